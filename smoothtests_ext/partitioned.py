"""A table from a Dask frame: survey the labels, shuffle the groups, gather the rows."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.base import compute
from dask.callbacks import Callback
from dask.delayed import delayed

from .comparing import TableRequest, refuse_ids, rows_of, subjects_of
from .core.arrays import Ints
from .core.layout import Codes, Counts, Layout
from .core.samples import Samples
from .data.columns import find_column
from .data.frame import Measurements, Roles, read_label_column, read_measurements, title_of
from .data.labels import MOST_PAIRS, Labels, count_ungrouped, read_labels
from .data.schema import Column
from .data.text import one_of_each_style, parse_number
from .data.values import distinct
from .errors import SmoothTestError, warn_once
from .progress import progress_bar
from .results.plan import TablePlan
from .results.table import ComparisonResults, assemble
from .units import Units

_GROUP, _LABEL, _EVENT = (f"__smoothtest_{name}__" for name in ("group", "label", "event"))


@dataclass(frozen=True)
class _Survey:
    """What one partition holds that all must agree on."""

    labels: Column
    keys: pd.DataFrame
    texts: dict[Hashable, list[str]]
    n_labelled: int
    n_ungrouped: int


def _survey(part: pd.DataFrame, roles: Roles) -> _Survey:
    labels, *per = (
        read_label_column(part, key, roles.allow_missing) for key in (roles.by, *roles.per)
    )
    if labels.count > MOST_PAIRS + 1:
        labels.pairs(labels.names[0])  # refuses, before an id column is sent to the client
    texts = {}
    for key in roles.values:
        column = find_column(part, key)
        cells = distinct(column, title_of(key))[1].tolist() if column.dtype.kind in "OU" else []
        written = (parse_number(cell) for cell in cells if isinstance(cell, str))
        texts[key] = list(one_of_each_style(filter(None, written)).values())
    return _Survey(
        find_column(part, roles.by).drop_duplicates().reset_index(drop=True),
        _keys(part, roles).drop_duplicates(),
        texts,
        int(np.count_nonzero(labels.codes >= 0)),
        count_ungrouped(labels, per),
    )


def _keys(part: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    return pd.DataFrame({at: find_column(part, key).array for at, key in enumerate(roles.per)})


@dataclass(frozen=True)
class _Codebook:
    """The whole frame's codes for labels and `per` keys, by their raw spellings."""

    roles: Roles
    labels: pd.DataFrame
    groups: pd.DataFrame

    def encode(self, part: pd.DataFrame) -> pd.DataFrame:
        roles = self.roles
        kept = [key for role, key in roles.named() if role not in ("by", "per")]
        columns = {key: find_column(part, key).array for key in kept}
        by = pd.DataFrame({0: find_column(part, roles.by).array})
        codes = {
            _LABEL: _look_up(by, self.labels),
            _GROUP: _look_up(_keys(part, roles), self.groups),
        }
        coded: pd.DataFrame = pd.DataFrame(columns | codes, index=part.index)
        return coded[coded[_GROUP].to_numpy() >= 0]


def _look_up(raw: pd.DataFrame, book: pd.DataFrame) -> Ints:
    present = raw.notna().all(axis=1).to_numpy()
    codes = np.full(len(raw), -1, dtype=np.int32)
    if present.any():
        codes[present] = (
            raw[present].merge(book, how="left", on=list(raw.columns))["code"].fillna(-1)
        )
    return codes


def _book(raw: pd.DataFrame, codes: Ints) -> pd.DataFrame:
    return raw.assign(code=codes)[codes >= 0].drop_duplicates()


@dataclass(frozen=True)
class _Reader:
    """Reads coded rows that hold whole groups."""

    roles: Roles
    plan: TablePlan
    texts: dict[Hashable, list[str]]

    def read(self, part: pd.DataFrame) -> tuple[Measurements, list[Layout], Ints]:
        measurements = read_measurements(part, self.roles, self.texts)
        codes, groups = pd.factorize(part[_GROUP].to_numpy(), sort=True)
        labels = Codes(part[_LABEL].to_numpy(dtype=np.intp), len(self.plan.labels))
        layouts = measurements.layouts(labels, self.plan.pairs, Codes(codes, len(groups)))
        return measurements, layouts, np.asarray(groups, dtype=np.intp)

    def rows(self, part: pd.DataFrame) -> tuple[pd.DataFrame, list[tuple[str, ...]]] | None:
        """The partition's rows, and its notes on each variable."""
        if part.empty:
            return None
        measurements, layouts, groups = self.read(part)
        rows = rows_of(self.plan, measurements, layouts, groups, lambda done: None)
        shared = (*measurements.notes, *measurements.warnings)
        return rows, [(*variable.notes, *shared) for variable in measurements.variables]


@dataclass(frozen=True)
class _DaskSource:
    coded: Any
    reader: _Reader

    def fetch(self, variable: int, group: int, pair: int) -> tuple[Samples, Counts, Units]:
        measurements, layouts, _ = self.reader.read(
            self.coded[self.coded[_GROUP] == group].compute()
        )
        layout, comparison = layouts[variable], np.array([pair])
        return (
            layout.samples(comparison),
            layout.counts(comparison),
            measurements.variables[variable].units,
        )


def _needed_columns(frame: Any, request: TableRequest) -> tuple[Any, Roles]:
    if isinstance(request.event, pd.Series):
        raise SmoothTestError(
            "With a Dask frame, event must be a column's name or a Dask Series, such as "
            "ddf['status'] == 2, and not a pandas Series."
        )
    if isinstance(request.event, dd.Series):
        frame, request = frame.assign(**{_EVENT: request.event}), replace(request, event=_EVENT)
    roles = request.roles(frame._meta)
    if not roles.per:
        raise SmoothTestError(
            "On a Dask frame, compare needs per=, because each comparison runs in one worker. "
            "Name the grouping column, or call .compute() first if the data fit in memory."
        )
    frame = frame[[key for _, key in roles.named() if key in frame.columns]]
    # Partitions of a column with unknown categories could each order them their own way.
    unknown = [
        key
        for key, dtype in frame.dtypes.items()
        if dtype == "category" and not frame[key].cat.known
    ]
    return frame.categorize(unknown, index=False) if unknown else frame, roles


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
    frame, roles = _needed_columns(frame, request)
    empty = frame._meta
    shared = read_measurements(empty, roles)
    surveys = _compute((delayed(_survey)(part, roles) for part in frame.to_delayed()), False)
    surveys = [survey for survey in surveys if len(survey.keys)] or surveys[:1]
    spellings = pd.concat(
        [survey.labels for survey in surveys], ignore_index=True
    ).drop_duplicates()
    keys = pd.concat([survey.keys for survey in surveys], ignore_index=True).drop_duplicates()
    labels: Labels = read_labels(spellings, title_of(roles.by))
    refuse_ids(labels, sum(survey.n_labelled for survey in surveys))
    per = [read_labels(keys[at], title_of(key)) for at, key in enumerate(roles.per)]
    n_ungrouped = sum(survey.n_ungrouped for survey in surveys)
    subjects = subjects_of(roles, labels, shared)
    plan, groups, warnings = request.plan(roles, labels, per, subjects, n_ungrouped)
    assert groups is not None

    books = _book(spellings.to_frame(0), labels.codes), _book(keys, groups.codes)
    codebook = _Codebook(roles, *books)
    coded = frame.map_partitions(
        codebook.encode, meta=codebook.encode(empty), enforce_metadata=False
    )
    texts = {
        key: [*dict.fromkeys(t for survey in surveys for t in survey.texts[key])]
        for key in roles.values
    }
    reader = _Reader(replace(roles, by=_LABEL, per=[]), replace(plan, per={}), texts)
    tasks = (delayed(reader.rows)(part) for part in coded.shuffle(on=_GROUP).to_delayed())
    parts = [part for part in _compute(tasks, request.progress) if part is not None]

    noted = []
    for at, subject in enumerate(subjects):
        notes = [note for _, by_variable in parts for note in by_variable[at]]
        noted.append(replace(subject, notes=tuple(dict.fromkeys([*notes, *subject.notes]))))
    rows = pd.concat([rows for rows, _ in parts])
    table, from_rows = assemble(replace(plan, subjects=noted), rows, _DaskSource(coded, reader))
    warn_once([*shared.warnings, *warnings, *from_rows])
    return table
