"""This folder runs a table of many comparisons, from pandas or from Dask."""
