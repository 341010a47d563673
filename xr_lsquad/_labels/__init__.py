"""Coordinates, times, units and attributes. Private: turns xarray objects into jobs and back."""
