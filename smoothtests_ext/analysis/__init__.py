"""This folder turns a request into computed comparisons, for pandas and Dask."""
