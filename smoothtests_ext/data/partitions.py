"""Read a frame that comes in partitions, so that all of them code it as pandas would the whole.

A survey of each partition finds what they must agree on. The surveys make one `Codebook`, with
which each partition turns into plain floats and codes.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError
from ..basics.units import Units
from ..core.batch.arrays import Floats, Ints
from .categories import common_dtype, recoded
from .columns import find_column
from .events import count_hidden_gaps, hidden_gap_warnings
from .labels import MOST_PAIRS, LabelColumns, Labels, combine, read_labels
from .measurements import (
    EVENT_SERIES,
    Measurements,
    Roles,
    read_event_column,
    read_label_column,
    read_variable,
    remarks_on_strata,
    title_of,
)
from .schema import Column
from .text import parse_number
from .values import distinct
from .variables import Variables

GROUP, LABEL = "group", "label"


@dataclass(frozen=True)
class EventSeries:
    """Indicators that were given as a Series of that `name`, and now stand in column `key`."""

    key: Hashable
    name: Hashable


@dataclass(frozen=True)
class Survey:
    """`cells` has a few rows of each column: all that bear on how the whole is read."""

    cells: dict[Hashable, Column]
    n_rows: int
    n_labelled: int
    n_ungrouped: int
    n_hidden_gaps: int

    @classmethod
    def of(cls, part: pd.DataFrame, roles: Roles, series: EventSeries | None) -> "Survey":
        keys = [roles.by, *roles.per, *roles.strata]
        read = {key: read_label_column(part, key, roles.allow_missing) for key in keys}
        labels = read[roles.by]
        if labels.count > MOST_PAIRS + 1:
            labels.pairs(labels.names[0])  # refuses, before an id column is sent to the client
        cells = {key: _telling_cells(find_column(part, key), title_of(key)) for key in roles.values}
        coded_strata = [key for key in roles.strata if not _is_numeric(find_column(part, key))]
        for together in ([roles.by], roles.per, *([key] for key in coded_strata)):
            columns = [find_column(part, key) for key in together]
            spellings = {at: pd.factorize(column)[0] for at, column in enumerate(columns)}
            firsts = np.flatnonzero(~pd.DataFrame(spellings).duplicated())
            cells |= {key: one.iloc[firsts] for key, one in zip(together, columns, strict=True)}
        n_hidden_gaps = 0
        if series is not None:
            n_hidden_gaps = count_hidden_gaps(part, find_column(part, series.key), series.name)
        counted = LabelColumns.of(labels, *(read[key] for key in roles.per))
        return cls(cells, len(part), counted.n_labelled, counted.n_ungrouped, n_hidden_gaps)


def _is_numeric(column: Column) -> bool:
    """Such strata need no codebook, which could be as long as the data."""
    return isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb"


def _telling_cells(column: Column, title: str) -> Column:
    """The least and the greatest value, and a number written in each style."""
    column = column.dropna()
    if column.empty or column.dtype.kind in "iufbmM":
        return column.iloc[[int(column.argmin()), int(column.argmax())] if len(column) else []]
    codes, cells = distinct(column, title)
    styles, numbers = {}, {}
    for code, cell in enumerate(cells):
        if not isinstance(cell, str):
            numbers[code] = cell
        elif written := parse_number(cell):
            styles[written.style], numbers[code] = code, next(iter(written.by_mark.values()))
    try:
        extremes = [pick(numbers, key=numbers.__getitem__, default=0) for pick in (min, max)]
    except TypeError:  # cells of several kinds, which reading will refuse
        extremes = [0]
    return column.iloc[[int(np.argmax(codes == code)) for code in {*extremes, *styles.values()}]]


@dataclass(frozen=True)
class _Spellings:
    """The code of each raw cell of a label column."""

    codes: dict[Hashable, int]

    @classmethod
    def of(cls, cells: Column, labels: Labels) -> "_Spellings":
        return cls(dict(zip(cells.tolist(), labels.codes.tolist(), strict=True)))

    def look_up(self, column: Column) -> Ints:
        local, cells = pd.factorize(column)
        found = np.array([*(self.codes.get(cell, -1) for cell in cells.tolist()), -1], np.int32)
        return found.take(local)


class Census:
    """What the surveys say of the whole frame."""

    def __init__(
        self,
        surveys: Sequence[Survey],
        roles: Roles,
        series: EventSeries | None,
        has_reference: bool,
    ) -> None:
        surveys = [survey for survey in surveys if survey.n_rows] or surveys[:1]
        self._roles, self._series = roles, series
        self._cells: dict[Hashable, Column] = {}
        for key in dict.fromkeys(key for survey in surveys for key in survey.cells):
            if any(key not in survey.cells for survey in surveys):
                raise SmoothTestError(
                    f"{title_of(key)} holds numbers in some partitions only. Give it one dtype."
                )
            parts = [survey.cells[key] for survey in surveys]
            self._cells[key] = _joined(parts, key, key == roles.by and not has_reference)
        self._labels = {
            key: read_labels(cells, title_of(key))
            for key, cells in self._cells.items()
            if key not in roles.values
        }
        self.columns = LabelColumns(
            self._labels[roles.by],
            [self._labels[key] for key in roles.per],
            sum(survey.n_labelled for survey in surveys),
            sum(survey.n_ungrouped for survey in surveys),
        )
        notes, alike = remarks_on_strata(
            [self._labels[k] for k in roles.strata if k in self._labels]
        )
        n_gaps = sum(survey.n_hidden_gaps for survey in surveys)
        gaps = [] if series is None else hidden_gap_warnings(series.name, n_gaps)
        variables = Variables.of(
            [read_variable(self._cells[key], key, roles) for key in roles.values]
        )
        self.measurements = Measurements(
            variables, None, None, notes, (*roles.warnings, *gaps, *alike), roles.paired
        )

    def codebook(self) -> "Codebook":
        roles, groups = self._roles, combine(self.columns.per)
        firsts = np.unique(groups.codes, return_index=True)[1][-groups.count :]
        return Codebook(
            roles,
            title_of(roles.event_key) if self._series is None else EVENT_SERIES,
            {key: _Spellings.of(self._cells[key], read) for key, read in self._labels.items()},
            pd.MultiIndex.from_arrays([labels.codes[firsts] for labels in self.columns.per]),
            [self._cells[key] for key in roles.values],
            self.measurements.variables.units,
            {key: self._labels[key].names for key in roles.strata if key in self._labels},
        )


def _joined(parts: list[Column], key: Hashable, picks_reference: bool) -> Column:
    dtypes: list[Any] = [part.dtype for part in parts if part.dtype == "category"]
    if dtypes:
        order_matters = picks_reference or any(dtype.ordered for dtype in dtypes)
        dtypes = [part.astype("category").dtype for part in parts]
        dtype = common_dtype(dtypes, title_of(key), order_matters)
        parts = [recoded(part, dtype) for part in parts]
    return pd.concat([part for part in parts if len(part)] or parts[:1])


@dataclass(frozen=True)
class Codebook:
    roles: Roles
    event_title: str
    spellings: dict[Hashable, _Spellings]
    groups: pd.MultiIndex
    telling_cells: list[Column]
    units: list[Units]
    strata_names: dict[Hashable, "pd.Index[Any]"]

    def encode(self, part: pd.DataFrame) -> pd.DataFrame:
        """Only numbers, under plain names, which any shuffle can carry."""
        roles = self.roles
        codes = {key: book.look_up(find_column(part, key)) for key, book in self.spellings.items()}
        groups = self.groups.get_indexer(pd.MultiIndex.from_arrays([codes[k] for k in roles.per]))
        columns = {GROUP: groups.astype(np.int32), LABEL: codes[roles.by]}
        for at, key in enumerate(roles.values):
            columns[f"value {at}"] = self._floats(find_column(part, key), at)
        for at, key in enumerate(roles.strata):
            columns[f"stratum {at}"] = (
                np.where(codes[key] < 0, np.nan, codes[key])
                if key in codes
                else find_column(part, key).to_numpy()
            )
        if roles.event is not None:
            column = find_column(part, roles.event_key)
            columns["event"] = read_event_column(column, self.event_title, roles.allow_missing)
        return pd.DataFrame({name: cells[groups >= 0] for name, cells in columns.items()})

    def _floats(self, column: Column, at: int) -> Floats:
        """Read beside the telling cells, a partition gets the whole column's units and marks."""
        key, telling = self.roles.values[at], self.telling_cells[at]
        if column.empty:
            return np.empty(0)
        if isinstance(telling.dtype, pd.CategoricalDtype):
            column = recoded(column, telling.dtype)
        together = pd.concat([column, telling]) if len(telling) else column
        values, origin = read_variable(together, key, self.roles), self.units[at].origin
        floats = values.floats[: len(column)]
        if isinstance(origin, int) and isinstance(values.units.origin, int):
            moved: Floats = floats + float(values.units.origin - origin)
            if values.units.origin != origin and np.unique(moved).size < np.unique(floats).size:
                raise SmoothTestError(
                    f"{title_of(key)} has integers too large to be told apart as floats. Rescale "
                    "them, or test their ranks."
                )
            return moved
        return floats

    def decode(self, part: pd.DataFrame, whole: Measurements) -> Measurements:
        """The measurements in encoded rows."""
        stored = [part[f"value {at}"].to_numpy() for at in range(len(whole.variables))]
        strata = [self._strata(part, at) for at in range(len(self.roles.strata))]
        return replace(
            whole,
            variables=replace(whole.variables, stored=list(stored)),
            events=part["event"].to_numpy() if "event" in part else None,
            strata=combine(strata) if strata else None,
        )

    def _strata(self, part: pd.DataFrame, at: int) -> Labels:
        key = self.roles.strata[at]
        labels = read_labels(part[f"stratum {at}"], title_of(key))
        if key not in self.strata_names:
            return labels
        return replace(labels, names=self.strata_names[key].take(labels.names.to_numpy(np.intp)))
