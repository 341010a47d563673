"""Integrals of values at points.

`samples` lays each column's distinct positions end to end, and `coverage` finds the spans of them
that count towards each row. `source` has the method turn those into an `operator`.
"""
