"""Read samples that come as arrays, lists, Series or ``scipy.stats.CensoredData``."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Bools
from ..core.batch.layout import Counts
from ..core.batch.samples import Samples
from .containers import as_column
from .schema import Column, require_complete
from .values import ValueColumn, read_values

# Any one-dimensional container, or SciPy's CensoredData, which has no stubs.
Sample: TypeAlias = Any


def _split_censored(data: Any, name: str) -> tuple[Column, Bools | None]:
    stats = sys.modules.get("scipy.stats")  # whoever holds a CensoredData has imported it
    if stats is None or not isinstance(data, stats.CensoredData):
        return as_column(data, name), None
    # SciPy has no public way to read the values back.
    times = np.concatenate([data._uncensored, data._right])
    if times.size != len(data):
        raise SmoothTestError(
            f"{name} has left- or interval-censored values, and only right censoring is "
            "supported. Build it with CensoredData.right_censored."
        )
    return pd.Series(times, copy=False), np.arange(times.size) < data._uncensored.size


def read_pair(
    sample: Sample, reference: Sample, allow_missing: bool
) -> tuple[Samples, Counts, ValueColumn]:
    """The two are read as one column, so that they share an origin and a decimal mark."""
    names = ["sample", "reference"]
    columns, flags = zip(*map(_split_censored, (sample, reference), names), strict=True)
    values, size = _read_together(columns, names, allow_missing), len(columns[0])
    floats = values.floats
    observed = None
    if any(flag is not None for flag in flags):
        sides = zip(columns, flags, strict=True)
        observed = np.concatenate(
            [np.ones(len(c), bool) if flag is None else flag for c, flag in sides]
        )
    missing = np.isnan(floats)
    n_dropped = np.count_nonzero(missing)
    if n_dropped:
        size -= int(missing[:size].sum())
        floats, observed = floats[~missing], None if observed is None else observed[~missing]
    sizes = [size, floats.size - size]
    events = sizes if observed is None else [observed[:size].sum(), observed[size:].sum()]
    counts = Counts(*np.array([*sizes, *events, n_dropped, min(sizes) > 0, 0, 0], np.intp)[:, None])
    samples = Samples(floats, observed, counts.n_group, counts.n_reference, np.zeros(1, np.intp))
    return samples, counts, replace(values, floats=floats)


def _read_together(columns: Sequence[Column], names: list[str], allow_missing: bool) -> ValueColumn:
    if all(isinstance(column.dtype, np.dtype) and column.dtype.kind == "f" for column in columns):
        joined = pd.Series(np.concatenate([column.to_numpy() for column in columns]), copy=False)
    else:
        joined = _join(columns, names)
    values = read_values(joined, "The input")
    floats, size = values.floats, len(columns[0])
    if not allow_missing:
        for name, column, part in zip(names, columns, (floats[:size], floats[size:]), strict=True):
            require_complete(part, column, f"The {name}")
    return values


def read_matched(
    sample: Sample, reference: Sample, allow_missing: bool, no_effect: float
) -> tuple[Samples, Counts, ValueColumn]:
    """Without a reference, each value is paired with `no_effect`."""
    given = [sample] if reference is None else [sample, reference]
    names = ["sample", "reference"]
    columns = [*map(as_column, given, names)]
    if len(columns[0]) != len(columns[-1]):
        raise SmoothTestError(
            f"Pairs are matched by position, but sample has {len(columns[0]):,} values and "
            f"reference {len(columns[1]):,}. Give each a value or a NaN for every pair."
        )
    if all(isinstance(one, pd.Series) for one in given) and not sample.index.equals(
        given[-1].index
    ):
        raise SmoothTestError(
            "Pairs are matched by position, but the two Series have different indexes. Align them "
            "first with sample.align(reference), or pass their .to_numpy()."
        )
    if reference is None:
        values = read_values(columns[0], "The input")
        if values.units.origin != 0 or values.units.levels:
            raise SmoothTestError(
                "One sample is tested against 0, which dates, levels and huge integers lack. "
                "Pass the differences, or a reference."
            )
        if not allow_missing:
            require_complete(values.floats, columns[0], "The sample")
        rows = np.stack([values.floats, np.full(values.floats.size, no_effect)])
    else:
        values = _read_together(columns, names, allow_missing)
        rows = values.floats.reshape(2, -1)
    n_gaps = np.isnan(rows).sum(axis=0, dtype=np.int8)
    n_lost = np.count_nonzero(n_gaps)
    rows = rows[:, n_gaps == 0] if n_lost else rows
    sizes = [rows.shape[1], 0 if reference is None else rows.shape[1]]
    counts = [*sizes, *sizes, n_lost * len(given), sizes[0] > 0, n_lost, n_lost]
    n_pairs = np.array(sizes[:1])
    samples = Samples(rows.ravel(), None, n_pairs, n_pairs, np.zeros(1, np.intp), paired=True)
    return samples, Counts(*np.array(counts, np.intp)[:, None]), values


def _join(columns: Sequence[Column], names: list[str]) -> Column:
    first, second = (column.dtype for column in columns)
    if all(isinstance(dtype, np.dtype) and dtype.kind in "iufb" for dtype in (first, second)):
        arrays = [column.to_numpy() for column in columns]
        if first == second or not any(
            (np.abs(array.astype(float)) >= 2**53).any() for array in arrays
        ):
            return pd.Series(np.concatenate(arrays), copy=False)
    if first != second:
        if any(
            isinstance(dtype, pd.CategoricalDtype) and dtype.ordered for dtype in (first, second)
        ):
            raise SmoothTestError(
                "sample and reference must have the same ordered categories. "
                "Convert both with one pd.CategoricalDtype."
            )
        columns = [column.astype(object) for column in columns]
    return pd.concat([column.reset_index(drop=True) for column in columns], keys=names)
