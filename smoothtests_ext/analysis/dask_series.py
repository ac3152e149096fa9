"""Add a Dask Series to its frame as a column, with the right rows.

Dask's own ``assign`` matches rows by index, which restarts in each file that ``read_csv`` reads.
"""

from collections.abc import Hashable
from typing import Any

import pandas as pd
from dask.base import compute
from dask.dataframe.api import are_co_aligned

from ..basics.errors import SmoothTestError
from ..data.schema import Column


def with_series(frame: Any, series: Any, key: Hashable, argument: str) -> Any:
    shares_partitions = are_co_aligned(frame.expr, series.expr)
    shares_partitions |= frame.npartitions == series.npartitions == 1
    if frame._meta.columns.nlevels == 1:
        if shares_partitions or _can_match_by_index(frame, series):
            return frame.assign(**{str(key): series})
    elif shares_partitions:  # assign cannot add to the columns of a MultiIndex
        meta = _with_column(frame._meta, series._meta, key)
        return frame.map_partitions(_with_column, series, key=key, meta=meta)
    raise SmoothTestError(
        f"The Dask Series given as {argument} cannot be matched to the frame's rows: it comes from "
        "other partitions, and its index repeats. Build it from this very frame, after any "
        "persist, repartition or shuffle, or add it as a column first."
    )


def _with_column(part: pd.DataFrame, column: Column, key: Hashable) -> pd.DataFrame:
    part = part.copy(deep=False)
    part[key] = column
    return part


def _can_match_by_index(frame: Any, series: Any) -> bool:
    if frame.known_divisions and series.known_divisions:
        return True
    index = series.index.to_series()
    n_rows, n_distinct = compute(index.size, index.nunique())
    return bool(n_rows == n_distinct)
