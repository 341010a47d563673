"""Apply rules to NumPy and dask arrays. Private: nothing here knows of labels."""
