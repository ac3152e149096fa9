"""Importing this module registers ``df.smoothtest`` on Polars frames, lazy ones too.

Only the columns that a call names are collected. Results are those of the same data in pandas.

Examples
--------
>>> import polars as pl, smoothtests_ext.polars
>>> df = pl.DataFrame({"arm": [*"aaaaabbbbb"], "y": [1, 2, 3, 4, 6, 5, 7, 8, 9, 12]})
>>> df.lazy().smoothtest.median("y", by="arm").estimate
5.0
"""

try:
    from polars import api
except ImportError as error:
    raise ImportError(
        "smoothtests_ext.polars needs Polars. Install the extra: pip install "
        "'smoothtests-ext[polars]', or from a clone pip install '.[polars]'."
    ) from error

from .accessor import SmoothTestAccessor

__all__: list[str] = []

api.register_dataframe_namespace("smoothtest")(SmoothTestAccessor)
api.register_lazyframe_namespace("smoothtest")(SmoothTestAccessor)
