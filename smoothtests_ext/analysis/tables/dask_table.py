"""This module runs a table on a Dask frame.

It surveys the partitions, shuffles the subsets, and gathers the rows.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.base import compute, tokenize
from dask.callbacks import Callback
from dask.delayed import delayed

from ...basics.errors import SmoothTestError
from ...basics.progress import Progress, progress_bar
from ...core.batch.arrays import Floats
from ...core.batch.contrasts import Contrasts
from ...core.batch.layout import Layout
from ...data.frame_source import FrameSource
from ...data.partitions import SUBSET, Census, Codebook, GivenSeries, PartitionSource, Survey
from ...data.reader import read_legend, read_observations
from ...data.roles import INDICATORS, ColumnArguments, Roles, name_for
from ...data.weights import checked_weights, needs_repeating, require_some_weight, times_to_keep
from .dask_series import with_series
from .table import Table
from .table_plan import TablePlan, TableRequest
from .table_rows import TableData

_EVENT = "__smoothtest_event__"


@dataclass(frozen=True, kw_only=True)
class _PartitionRunner:
    """A runner carries out a plan on encoded rows that hold whole subsets."""

    plan: TablePlan
    codebook: Codebook

    @property
    def _rows_a_subset(self) -> int:
        return math.prod(self.plan.shape[1:]) * self.plan.n_quantiles

    def rows(self, part: pd.DataFrame) -> pd.DataFrame | None:
        """Return a partition's rows of the table, indexed by their place in the whole table.

        An empty partition gives None.
        """
        if part.empty:
            return None
        source = PartitionSource(part, self.codebook)
        places = np.add.outer(source.numbers * self._rows_a_subset, np.arange(self._rows_a_subset))
        data = TableData(self.plan, read_observations(source))
        return data.rows(lambda done: None).set_axis(places.ravel())

    def fetch(self, encoded: Any, row: int) -> tuple[Layout, Contrasts]:
        subset, number = divmod(row, self._rows_a_subset)
        source = PartitionSource(encoded[encoded[SUBSET] == subset].compute(), self.codebook)
        return TableData(self.plan, read_observations(source)).locate(number)


def _with_series_as_columns(
    frame: Any, columns: ColumnArguments
) -> tuple[Any, ColumnArguments, list[GivenSeries]]:
    added: dict[GivenSeries, Any] = {}
    entries = []
    for at, (argument, entry) in enumerate(columns.made()):
        if isinstance(entry, pd.Series):
            raise SmoothTestError(
                f"With a Dask frame, {argument} must be a column's name or a Dask Series, such as "
                "ddf['status'] == 2, and not a pandas Series."
            )
        if not isinstance(entry, dd.Series):
            entries.append(entry)
        elif argument not in INDICATORS and _is_a_column(frame, entry):
            entries.append(entry.name)
        else:
            entries.append(_key_for(entry.name, argument, at, frame, added))
            added[GivenSeries(argument=argument, key=entries[-1], name=entry.name)] = entry
    return with_series(frame, added), columns.with_made(entries), [*added]


def _key_for(
    name: Hashable, argument: str, number: int, frame: Any, added: Iterable[GivenSeries]
) -> Hashable:
    """Return the key under which a Series joins the frame. Reports show all but an event's."""
    if argument not in INDICATORS:
        taken = frame._meta.assign(**{str(one.key): 0 for one in added})
        return str(name_for(name, argument, taken))
    n_levels = frame._meta.columns.nlevels
    return (f"{_EVENT}{number}",) * n_levels if n_levels > 1 else f"{_EVENT}{number}"


def _is_a_column(frame: Any, series: Any) -> bool:
    is_named_once = list(frame.columns).count(series.name) == 1
    return is_named_once and tokenize(frame[series.name]) == tokenize(series)


def _needed_columns(frame: Any, roles: Roles, series: list[GivenSeries]) -> Any:
    if frame._meta.columns.nlevels > 1:  # Dask cannot select from the columns of a MultiIndex
        return frame
    keys = [key for _, key in roles.named()]
    keys += [one.name for one in series]
    return frame[[key for key in dict.fromkeys(keys) if key in frame.columns]]


def _counts_in(part: pd.DataFrame, roles: Roles) -> Floats:
    return checked_weights(FrameSource(part, roles).others[roles.freq_weights], roles)


def _total_count(part: pd.DataFrame, roles: Roles) -> float:
    return float(np.nansum(_counts_in(part, roles)))


def _kept_rows(part: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    times = times_to_keep(_counts_in(part, roles), repeats=roles.rows_are_repeated)
    return part.take(np.arange(len(part)).repeat(times))


def _with_counts_settled(frame: Any, roles: Roles) -> tuple[Any, Roles]:
    """Repeat the rows by their counts where pandas would, which takes a pass for their total."""
    totals = map(delayed(partial(_total_count, roles=roles)), frame.to_delayed())
    total = sum(_compute(totals, progress=False))
    require_some_weight(total, roles)
    roles = replace(roles, rows_are_repeated=needs_repeating(total, roles))
    return frame.map_partitions(partial(_kept_rows, roles=roles), meta=frame._meta), roles


def _compute(tasks: Iterable[Any], *, progress: Progress) -> list[Any]:
    """Run the tasks on whichever scheduler is in force.

    A Dask cluster shows progress on its own dashboard.
    """
    tasks = list(tasks)
    keys = {task.key for task in tasks}
    with (
        progress_bar(progress, len(tasks), "partition") as advance,
        Callback(posttask=lambda key, *_: advance(key in keys)),
    ):
        return list(compute(*tasks))


def table_of_partitions(frame: Any, columns: ColumnArguments, request: TableRequest) -> Table:
    frame, columns, series = _with_series_as_columns(frame, columns)
    roles = Roles.of(frame._meta, columns)
    if not roles.per:
        raise SmoothTestError(
            "On a Dask frame, compare needs per=, because each comparison runs in one worker. "
            "Name the grouping column, or call .compute() first if the data fit in memory."
        )
    frame = _needed_columns(frame, roles, series)
    if roles.freq_weights is not None:
        frame, roles = _with_counts_settled(frame, roles)

    survey = delayed(partial(Survey.of, roles=roles, series=series))
    surveys = _compute(map(survey, frame.to_delayed()), progress=False)
    census = Census(surveys, roles, series, has_reference=request.names_references)
    legend = read_legend(census)
    census.refuse_ids()
    plan = TablePlan.of(request, legend, census.variables.stored)
    codebook = census.codebook(legend)

    encoded = frame.map_partitions(
        codebook.encode, meta=codebook.encode(frame._meta), enforce_metadata=False
    ).clear_divisions()
    runner = _PartitionRunner(plan=plan, codebook=codebook)
    shuffled = encoded.shuffle(on=SUBSET, ignore_index=True).to_delayed()
    parts = _compute(map(delayed(runner.rows), shuffled), progress=request.progress)
    rows = pd.concat([part for part in parts if part is not None]).sort_index()
    return Table.of(plan, rows.reset_index(drop=True), partial(runner.fetch, encoded))
