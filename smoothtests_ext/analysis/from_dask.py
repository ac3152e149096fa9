"""A table from a Dask frame: survey the partitions, shuffle the groups, gather the rows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.base import compute
from dask.callbacks import Callback
from dask.delayed import delayed

from ..basics.errors import SmoothTestError, warn_once
from ..basics.progress import progress_bar
from ..core.batch.arrays import Ints
from ..core.batch.layout import Codes, Counts, Layout
from ..core.batch.samples import Samples
from ..data.measurements import Measurements, Roles
from ..data.partitions import GROUP, LABEL, Census, EventSeries, Survey, decode
from ..results.table import ComparisonResults, assemble
from .from_pandas import TableRequest, refuse_ids, rows_of, subjects_of
from .table_plan import TablePlan

_EVENT = "__smoothtest_event__"


@dataclass(frozen=True)
class _Reader:
    """Reads encoded rows that hold whole groups."""

    plan: TablePlan
    whole: Measurements

    def layouts(self, part: pd.DataFrame) -> tuple[list[Layout], Ints]:
        codes, groups = pd.factorize(part[GROUP].to_numpy(), sort=True)
        labels = Codes(part[LABEL].to_numpy(dtype=np.intp), len(self.plan.labels))
        layouts = decode(part, self.whole).layouts(
            labels, self.plan.pairs, Codes(codes, len(groups))
        )
        return layouts, np.asarray(groups, dtype=np.intp)

    def rows(self, part: pd.DataFrame) -> pd.DataFrame | None:
        return None if part.empty else rows_of(self.plan, *self.layouts(part), lambda done: None)


@dataclass(frozen=True)
class _DaskSource:
    encoded: Any
    reader: _Reader

    def fetch(self, variable: int, group: int, pair: int) -> tuple[Samples, Counts]:
        layouts, _ = self.reader.layouts(self.encoded[self.encoded[GROUP] == group].compute())
        layout, comparison = layouts[variable], np.array([pair])
        return layout.samples(comparison), layout.counts(comparison)


def _with_column(part: pd.DataFrame, column: "pd.Series[Any]", key: Any) -> pd.DataFrame:
    part = part.copy(deep=False)
    part[key] = column
    return part


def _needed_columns(frame: Any, request: TableRequest) -> tuple[Any, Roles, EventSeries | None]:
    if isinstance(request.event, pd.Series):
        raise SmoothTestError(
            "With a Dask frame, event must be a column's name or a Dask Series, such as "
            "ddf['status'] == 2, and not a pandas Series."
        )
    series = None
    n_levels = frame._meta.columns.nlevels
    if isinstance(request.event, dd.Series):
        series = EventSeries((_EVENT,) * n_levels if n_levels > 1 else _EVENT, request.event.name)
        if n_levels > 1:
            meta = _with_column(frame._meta, request.event._meta, series.key)
            frame = frame.map_partitions(_with_column, request.event, key=series.key, meta=meta)
        else:
            frame = frame.assign(**{_EVENT: request.event})
        request = replace(request, event=series.key)
    roles = request.roles(frame._meta)
    if not roles.per:
        raise SmoothTestError(
            "On a Dask frame, compare needs per=, because each comparison runs in one worker. "
            "Name the grouping column, or call .compute() first if the data fit in memory."
        )
    if n_levels == 1:  # Dask cannot select from the columns of a MultiIndex
        keys = [key for _, key in roles.named()] + ([] if series is None else [series.name])
        frame = frame[[key for key in dict.fromkeys(keys) if key in frame.columns]]
    return frame, roles, series


def _compute(tasks: Iterable[Any], progress: object) -> list[Any]:
    """Run on whichever scheduler is in force. A cluster shows progress on its own dashboard."""
    tasks = list(tasks)
    keys = {task.key for task in tasks}
    with (
        progress_bar(progress, len(tasks), "partition") as advance,
        Callback(posttask=lambda key, *_: advance(key in keys)),
    ):
        return list(compute(*tasks))


def compare_partitioned(frame: Any, request: TableRequest) -> ComparisonResults:
    frame, roles, series = _needed_columns(frame, request)
    survey = partial(Survey.of, roles=roles, series=series)
    surveys = _compute(map(delayed(survey), frame.to_delayed()), False)
    census = Census(surveys, roles, series, request.reference is not None)
    refuse_ids(census.labels, census.n_labelled)
    subjects = subjects_of(roles, census.labels, census.measurements)
    plan, groups, warnings = request.plan(
        roles, census.labels, census.per, subjects, census.n_ungrouped
    )
    assert groups is not None
    codebook = census.codebook(groups)
    encoded = frame.map_partitions(
        codebook.encode, meta=codebook.encode(frame._meta), enforce_metadata=False
    ).clear_divisions()
    reader = _Reader(replace(plan, per={}), census.measurements)
    shuffled = encoded.shuffle(on=GROUP, ignore_index=True).to_delayed()
    parts = _compute(map(delayed(reader.rows), shuffled), request.progress)
    rows = pd.concat([part for part in parts if part is not None])
    table, from_rows = assemble(plan, rows, _DaskSource(encoded, reader))
    warn_once([*census.measurements.warnings, *warnings, *from_rows])
    return table
