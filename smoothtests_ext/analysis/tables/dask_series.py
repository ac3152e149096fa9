"""This module adds a Dask Series to its frame as a column, with the right rows.

Dask's own ``assign`` matches rows by index, which restarts in each file that ``read_csv`` reads.
"""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import pandas as pd
from dask.base import compute, tokenize
from dask.dataframe.api import are_co_aligned

from ...basics.errors import SmoothTestError
from ...data.columns import aligned
from ...data.partitions import GivenSeries
from ...data.schema import Column

_IS_PRESENT = "__smoothtest_is_present__"
# Steps after which a row's label no longer says which row it was.
_RENUMBERING = {"ResetIndex", "SetIndex", "Merge", "MapPartitions"}


def with_series(frame: Any, added: Mapping[GivenSeries, Any]) -> Any:
    """Return the frame with each Series as a column."""
    renumberings = _renumberings(frame)
    for given, series in added.items():
        keeps_labels = _renumberings(series) == renumberings
        frame = _with_one(frame, series, given.key, given.argument, keeps_labels=keeps_labels)
    return frame


def _with_one(frame: Any, series: Any, key: Hashable, argument: str, *, keeps_labels: bool) -> Any:
    shares_partitions = are_co_aligned(frame.expr, series.expr)
    shares_partitions |= frame.npartitions == series.npartitions == 1
    if shares_partitions:
        join = partial(_with_column, key=key, argument=argument, keeps_labels=keeps_labels)
        meta = join(frame._meta, series._meta)
        return frame.map_partitions(join, series, meta=meta, align_dataframes=False)
    if frame._meta.columns.nlevels == 1 and _can_match_by_index(frame, series):
        is_present = series.isna() | True
        joined = frame.assign(**{str(key): series, _IS_PRESENT: is_present})
        return joined.map_partitions(_with_all_rows, argument, meta=joined._meta)
    raise _unmatched(argument)


def _unmatched(argument: str) -> SmoothTestError:
    return SmoothTestError(
        f"The Dask Series given as {argument} cannot be matched to the frame's rows: it lacks "
        "some, or their index repeats or was reset. Build it from this very frame, after any "
        "filter, reset_index, persist, repartition or shuffle, or add it as a column first."
    )


def _renumberings(collection: Any) -> set[str]:
    """Name the steps behind a frame or a Series that may have given its rows new labels."""
    steps = collection.expr.walk()
    return {tokenize(step) for step in steps if type(step).__name__ in _RENUMBERING}


def _with_column(
    part: pd.DataFrame, column: Column, *, key: Hashable, argument: str, keeps_labels: bool
) -> pd.DataFrame:
    if not keeps_labels and not column.index.equals(part.index):
        raise _unmatched(argument)
    part = part.copy(deep=False)
    part[key] = aligned(part, column, argument).array
    return part


def _with_all_rows(part: pd.DataFrame, argument: str) -> pd.DataFrame:
    if part[_IS_PRESENT].isna().any():
        raise _unmatched(argument)
    return part


def _can_match_by_index(frame: Any, series: Any) -> bool:
    if frame.known_divisions and series.known_divisions:
        return True
    indexes = [one.index.to_series() for one in (frame, series)]
    counts = compute(*((index.size, index.nunique()) for index in indexes))
    return all(n_rows == n_distinct for n_rows, n_distinct in counts)
