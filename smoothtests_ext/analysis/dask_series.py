"""Add a Dask Series to its frame as a column, with the right rows.

Dask's own ``assign`` matches rows by index, which restarts in each file that ``read_csv`` reads.
"""

from collections.abc import Hashable
from typing import Any

import dask.dataframe as dd
import pandas as pd
from dask.base import compute
from dask.dataframe.api import are_co_aligned
from dask.delayed import delayed

from ..basics.errors import SmoothTestError
from ..data.schema import Column


def with_series(frame: Any, series: Any, key: Hashable, argument: str) -> Any:
    meta = _with_column(frame._meta, series._meta, key)
    has_flat_names = frame._meta.columns.nlevels == 1
    if are_co_aligned(frame.expr, series.expr):  # both come from the same partitions
        if has_flat_names:
            return frame.assign(**{str(key): series})
        return frame.map_partitions(_with_column, series, key=key, meta=meta)
    parts, columns = frame.to_delayed(), series.to_delayed()
    if len(parts) == len(columns) and all(compute(*map(delayed(_holds_the_rows), parts, columns))):
        joined = [delayed(_with_column)(*pair, key) for pair in zip(parts, columns, strict=True)]
        return dd.from_delayed(joined, meta=meta, verify_meta=False)
    if has_flat_names and _can_match_by_index(frame, series):
        return frame.assign(**{str(key): series})
    raise SmoothTestError(
        f"The Dask Series given as {argument} cannot be matched to the frame's rows: their "
        "partitions differ, and their index repeats. Build it from this very frame, after any "
        "repartition or shuffle, or add it as a column first."
    )


def _holds_the_rows(part: pd.DataFrame, column: Column) -> bool:
    """Whether it has the partition's rows in their order, and at most some that were filtered."""
    if column.index.equals(part.index):
        return True
    if not (column.index.is_unique and part.index.is_unique):
        return False
    places = pd.Index(column.index.get_indexer(part.index))
    return places.is_monotonic_increasing and -1 not in places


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
