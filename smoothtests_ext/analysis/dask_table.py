"""A table from a Dask frame: survey the partitions, shuffle the groups, gather the rows."""

import math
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

from ..basics.errors import SmoothTestError
from ..basics.progress import Progress, progress_bar
from ..core.batch.arrays import Ints
from ..core.batch.layout import Codes, Layout
from ..data.labels import Labels
from ..data.measurements import Measurements, Roles, name_for
from ..data.partitions import GROUP, LABEL, Census, Codebook, EventSeries, Survey
from .dask_series import with_series
from .table import Table
from .table_plan import TablePlan, TableRequest
from .table_rows import TableData

_EVENT = "__smoothtest_event__"


@dataclass(frozen=True)
class _Reader:
    """Reads encoded rows that hold whole groups."""

    plan: TablePlan
    whole: Measurements
    codebook: Codebook
    labels: Labels

    def _data(self, part: pd.DataFrame) -> tuple[TableData, Ints]:
        codes, groups = pd.factorize(part[GROUP].to_numpy(), sort=True)
        labels = replace(self.labels, codes=part[LABEL].to_numpy(dtype=np.intp))
        measured = self.codebook.decode(part, self.whole)
        data = TableData(self.plan, measured, labels, Codes(codes, len(groups)))
        return data, np.asarray(groups, dtype=np.intp)

    def rows(self, part: pd.DataFrame) -> pd.DataFrame | None:
        """Indexed by their place in the whole table."""
        if part.empty:
            return None
        (data, groups), in_group = self._data(part), math.prod(self.plan.shape[1:])
        places = np.add.outer(groups * in_group, np.arange(in_group)).ravel()
        return data.rows(lambda done: None).set_axis(places)

    def fetch(self, encoded: Any, row: int) -> tuple[Layout, int]:
        group, number = divmod(row, math.prod(self.plan.shape[1:]))
        return self._data(encoded[encoded[GROUP] == group].compute())[0].locate(number)


def _needed_columns(frame: Any, request: TableRequest) -> tuple[Any, Roles, EventSeries | None]:
    event: Any = request.grouping.event
    if isinstance(event, pd.Series):
        raise SmoothTestError(
            "With a Dask frame, event must be a column's name or a Dask Series, such as "
            "ddf['status'] == 2, and not a pandas Series."
        )
    by: Any = request.grouping.by
    if isinstance(by, pd.Series):
        raise SmoothTestError("With a Dask frame, by must be a column's name or a Dask Series.")
    if isinstance(by, dd.Series):
        name = str(name_for(by.name, frame._meta))
        frame = with_series(frame, by, name, "by")
        request = replace(request, grouping=replace(request.grouping, by=name))
    series = None
    n_levels = frame._meta.columns.nlevels
    if isinstance(event, dd.Series):
        series = EventSeries((_EVENT,) * n_levels if n_levels > 1 else _EVENT, event.name)
        frame = with_series(frame, event, series.key, "event")
        request = replace(request, grouping=replace(request.grouping, event=series.key))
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


def _compute(tasks: Iterable[Any], progress: Progress) -> list[Any]:
    """Run on whichever scheduler is in force. A cluster shows progress on its own dashboard."""
    tasks = list(tasks)
    keys = {task.key for task in tasks}
    with (
        progress_bar(progress, len(tasks), "partition") as advance,
        Callback(posttask=lambda key, *_: advance(key in keys)),
    ):
        return list(compute(*tasks))


def compare_partitioned(frame: Any, request: TableRequest) -> Table:
    frame, roles, series = _needed_columns(frame, request)
    survey = partial(Survey.of, roles=roles, series=series)
    surveys = _compute(map(delayed(survey), frame.to_delayed()), False)
    census = Census(
        surveys, roles, series, request.grouping.reference is not None or request.pairs is not None
    )
    plan, codebook = (
        TablePlan(request, roles, census.columns, census.measurements),
        census.codebook(),
    )
    encoded = frame.map_partitions(
        codebook.encode, meta=codebook.encode(frame._meta), enforce_metadata=False
    ).clear_divisions()
    reader = _Reader(plan, census.measurements, codebook, census.columns.by)
    shuffled = encoded.shuffle(on=GROUP, ignore_index=True).to_delayed()
    parts = _compute(map(delayed(reader.rows), shuffled), request.progress)
    rows = pd.concat([part for part in parts if part is not None]).sort_index()
    return Table(plan, rows.reset_index(drop=True), partial(reader.fetch, encoded))
