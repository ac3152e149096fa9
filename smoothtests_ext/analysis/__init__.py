"""From a request to computed comparisons, for pandas and Dask."""
