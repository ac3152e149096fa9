"""This module reads a frame's partitions so that each is coded as pandas would code the whole.

A survey of each partition finds what they must agree on. The surveys make one `Codebook`, with
which each partition turns into plain floats and codes.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError
from ..basics.units import Units
from ..core.batch.arrays import Floats, Ints
from ..core.batch.observations import Codes
from ..findings.record import NO_FINDINGS, Findings
from .categories import common_dtype, recoded
from .columns import find_column
from .frame_source import FrameSource, read_event_column, read_variable, series_title
from .labels import MOST_PAIRS, Labels, Vocabulary, read_labels
from .legend import Legend
from .reader import Source
from .roles import Roles, title_of
from .schema import Column
from .suspicions import (
    Derivation,
    EventCounts,
    derivations,
    findings_on_derivation,
    findings_on_events,
)
from .text import means_missing, parse_number
from .values import ValueColumn, distinct, is_nominal
from .variables import Variables

SUBSET = "subset"
_ARM = "arm"


@dataclass(frozen=True, kw_only=True)
class GivenSeries:
    """This record says that a Series `name` was given as `argument`, and is now column `key`."""

    argument: str
    key: Hashable
    name: Hashable


def _event_titles(roles: Roles, series: Sequence[GivenSeries]) -> list[str]:
    of_series = {one.key for one in series}
    return [
        series_title(argument) if key in of_series else title_of(key)
        for argument, key in roles.indicators
    ]


def _read_indicators(part: pd.DataFrame, roles: Roles, titles: Sequence[str]) -> list[Floats]:
    return [
        read_event_column(find_column(part, key), title, argument, roles)
        for (argument, key), title in zip(roles.indicators, titles, strict=True)
    ]


@dataclass(frozen=True, kw_only=True)
class Survey:
    """A survey holds what one partition tells about how the whole frame must be read.

    `cells` has a few rows of each column: all that bear on how the whole is read.
    """

    cells: dict[Hashable, Column]
    n_rows: int
    n_labelled: int
    n_rows_in_no_subset: int
    n_gone_before_entry: int
    event_counts: list[EventCounts]
    derivations: list[Derivation]
    empty_columns: list[Hashable]

    @classmethod
    def of(cls, part: pd.DataFrame, roles: Roles, series: Sequence[GivenSeries]) -> "Survey":
        source = FrameSource(part, roles)
        if source.arms.count > MOST_PAIRS + 1:  # before an id column is sent to the client
            source.arms.vocabulary.require_comparable(source.arms.count - 1)
        source.check_labels()
        numbers = (*roles.values, *roles.ordered_others)
        cells = {key: _telling_cells(find_column(part, key), title_of(key)) for key in numbers}
        cells |= _first_spellings(part, [roles.by])
        cells |= _first_spellings(part, roles.per)
        for key in _ids_of(roles):
            if not _is_numeric(find_column(part, key)):
                cells |= _first_spellings(part, [key])
        for key, covariate in zip(roles.covariates, source.covariates, strict=True):
            if isinstance(covariate, Labels):
                cells |= _first_spellings(part, [key])
            else:
                cells[key] = _telling_cells(find_column(part, key), title_of(key))
        titles = _event_titles(roles, series)
        events = _read_indicators(part, roles, titles)[: len(roles.events)]
        made = [
            derivations(part, one.argument, find_column(part, one.key), [one.name])
            for one in series
        ]
        return cls(
            cells=cells,
            n_rows=len(part),
            n_labelled=source.n_labelled(),
            n_rows_in_no_subset=source.n_rows_in_no_subset(),
            n_gone_before_entry=source.n_gone_before_entry(),
            event_counts=[*map(EventCounts.of, events, titles)],
            derivations=[one for own in made for one in own],
            empty_columns=source.empty_columns(),
        )


def _ids_of(roles: Roles) -> list[Hashable]:
    """Return the columns that only say which rows belong together."""
    if roles.cluster is None or roles.cluster in roles.matching:
        return roles.matching
    return [*roles.matching, roles.cluster]


def _first_spellings(part: pd.DataFrame, keys: list[Hashable]) -> dict[Hashable, Column]:
    """Return the first row of each combination of raw cells that some columns have."""
    columns = [find_column(part, key) for key in keys]
    spellings = {at: pd.factorize(column)[0] for at, column in enumerate(columns)}
    firsts = np.flatnonzero(~pd.DataFrame(spellings).duplicated())
    return {key: column.iloc[firsts] for key, column in zip(keys, columns, strict=True)}


def _is_numeric(column: Column) -> bool:
    """Tell whether a column has a NumPy dtype of numbers or bools.

    Such ids need no codebook, which could be as long as the data.
    """
    return isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb"


def _telling_cells(column: Column, title: str) -> Column:
    """Return the few cells that decide how a whole column is read.

    They are the least and the greatest value, a number written in each style, and each gap's text.
    """
    column = column.dropna()
    if column.empty:
        return column.iloc[[]]
    if column.dtype.kind in "iufbmM":
        return column.iloc[[int(column.argmin()), int(column.argmax())]]
    codes, cells = distinct(column, title)
    styles = {}
    gaps = []
    numbers = {}
    for code, cell in enumerate(cells):
        if not isinstance(cell, str):
            numbers[code] = cell
            continue
        written = parse_number(cell)
        if written is not None:
            styles[written.style] = code
            numbers[code] = next(iter(written.by_mark.values()))
        elif means_missing(cell):
            gaps.append(code)
    try:
        extremes = [pick(numbers, key=numbers.__getitem__, default=0) for pick in (min, max)]
    except TypeError:  # cells of several kinds, which reading will refuse
        extremes = [0]
    telling_codes = {*extremes, *styles.values(), *gaps}
    first_rows = [int(np.argmax(codes == code)) for code in telling_codes]
    return column.iloc[first_rows]


@dataclass(frozen=True)
class _Spellings:
    """A table of spellings gives the code of each raw cell of a label column."""

    codes: dict[Hashable, int]

    @classmethod
    def of(cls, cells: Column, labels: Labels) -> "_Spellings":
        return cls(codes=dict(zip(cells.tolist(), labels.codes.tolist(), strict=True)))

    def look_up(self, column: Column) -> Ints:
        local, cells = pd.factorize(column)
        found = np.array([*(self.codes.get(cell, -1) for cell in cells.tolist()), -1], np.int32)
        return found.take(local)


class Census(Source):
    """A census joins the surveys of all partitions, which give the frame's legend but no rows."""

    def __init__(
        self,
        surveys: Sequence[Survey],
        roles: Roles,
        series: Sequence[GivenSeries],
        *,
        has_reference: bool,
    ) -> None:
        self.roles = roles
        self._series = series
        self._surveys = [survey for survey in surveys if survey.n_rows] or surveys[:1]
        self._cells: dict[Hashable, Column] = {}
        for key in dict.fromkeys(key for survey in self._surveys for key in survey.cells):
            if any(key not in survey.cells for survey in self._surveys):
                raise SmoothTestError(
                    f"{title_of(key)} holds numbers in some partitions only. Give it one dtype."
                )
            parts = [survey.cells[key] for survey in self._surveys]
            picks_reference = key == roles.by and not has_reference
            self._cells[key] = _joined(parts, key, picks_reference=picks_reference)
        ordered = [key for key in roles.covariates if not is_nominal(self._cells[key])]
        self._numbers = {
            key: read_variable(self._cells[key], key, roles)
            for key in (*roles.values, *ordered, *roles.ordered_others)
        }
        self._labels = {
            key: read_labels(cells, title_of(key))
            for key, cells in self._cells.items()
            if key not in self._numbers
        }

    @cached_property
    def arms(self) -> Labels:
        return self._labels[self.roles.by]

    @cached_property
    def per(self) -> list[Labels]:
        return [self._labels[key] for key in self.roles.per]

    @cached_property
    def matching(self) -> list[Labels]:
        return [self._labels[key] for key in self.roles.matching if key in self._labels]

    @cached_property
    def variables(self) -> Variables:
        return Variables.of([self._numbers[key] for key in self.roles.values])

    @cached_property
    def clusters(self) -> Labels | None:
        return self._labels.get(self.roles.cluster)

    @cached_property
    def covariates(self) -> list[Labels | ValueColumn]:
        return [self._labels.get(key) or self._numbers[key] for key in self.roles.covariates]

    @cached_property
    def others(self) -> dict[Hashable, ValueColumn]:
        return {key: self._numbers[key] for key in self.roles.ordered_others}

    def n_gone_before_entry(self) -> int:
        return sum(survey.n_gone_before_entry for survey in self._surveys)

    def findings(self) -> Findings:
        counts = zip(*(survey.event_counts for survey in self._surveys), strict=True)
        by_series: dict[tuple[str, Hashable], list[Derivation]] = {}
        for survey in self._surveys:
            for one in survey.derivations:
                by_series.setdefault((one.argument, one.key), []).append(one)
        return NO_FINDINGS.union(
            *map(findings_on_events, counts, self.roles.events),
            *(findings_on_derivation(parts, self.roles) for parts in by_series.values()),
        )

    def empty_columns(self) -> list[Hashable]:
        first, *others = (survey.empty_columns for survey in self._surveys)
        return [key for key in first if all(key in own for own in others)]

    def n_labelled(self) -> int:
        return sum(survey.n_labelled for survey in self._surveys)

    def n_rows_in_no_subset(self) -> int:
        return sum(survey.n_rows_in_no_subset for survey in self._surveys)

    def codebook(self, legend: Legend) -> "Codebook":
        assert self.subsets is not None
        firsts = np.unique(self.subsets.codes, return_index=True)[1][-self.subsets.count :]
        return Codebook(
            legend=legend,
            event_titles=_event_titles(self.roles, self._series),
            spellings={
                key: _Spellings.of(self._cells[key], labels) for key, labels in self._labels.items()
            },
            subsets=pd.MultiIndex.from_arrays([labels.codes[firsts] for labels in self.per]),
            telling_cells={key: self._cells[key] for key in self._numbers},
            units={key: column.units for key, column in self._numbers.items()},
            vocabularies={key: labels.vocabulary for key, labels in self._labels.items()},
        )


def _joined(parts: list[Column], key: Hashable, *, picks_reference: bool) -> Column:
    dtypes: list[Any] = [part.dtype for part in parts if part.dtype == "category"]
    if dtypes:
        order_matters = picks_reference or any(dtype.ordered for dtype in dtypes)
        dtypes = [part.astype("category").dtype for part in parts]
        dtype = common_dtype(dtypes, title_of(key), order_matters=order_matters)
        parts = [recoded(part, dtype) for part in parts]
    return pd.concat([part for part in parts if len(part)] or parts[:1])


@dataclass(frozen=True, kw_only=True)
class Codebook:
    """A codebook holds all that a partition needs to code its rows as every other does."""

    legend: Legend
    event_titles: list[str]
    spellings: dict[Hashable, _Spellings]
    subsets: pd.MultiIndex  # the codes of each subset's labels
    telling_cells: dict[Hashable, Column]
    units: dict[Hashable, Units]
    vocabularies: dict[Hashable, Vocabulary]

    @property
    def roles(self) -> Roles:
        return self.legend.roles

    def encode(self, part: pd.DataFrame) -> pd.DataFrame:
        """Return a partition's rows as numbers under plain names, which any shuffle can carry.

        Rows that belong to no subset are left out.
        """
        roles = self.roles
        codes = {key: book.look_up(find_column(part, key)) for key, book in self.spellings.items()}
        subsets = self.subsets.get_indexer(pd.MultiIndex.from_arrays([codes[k] for k in roles.per]))
        columns = {SUBSET: subsets.astype(np.int32), _ARM: codes[roles.by]}
        for at, key in enumerate(roles.values):
            columns[f"value {at}"] = self._floats(find_column(part, key), key)
        for at, key in enumerate(_ids_of(roles)):
            if key in codes:
                columns[f"id {at}"] = np.where(codes[key] < 0, np.nan, codes[key])
            else:
                columns[f"id {at}"] = find_column(part, key).to_numpy()
        for at, key in enumerate(roles.covariates):
            if key in codes:
                columns[f"covariate {at}"] = codes[key]
            else:
                columns[f"covariate {at}"] = self._floats(find_column(part, key), key)
        for at, key in enumerate(roles.ordered_others):
            columns[f"other {at}"] = self._floats(find_column(part, key), key)
        for at, indicators in enumerate(_read_indicators(part, roles, self.event_titles)):
            columns[f"event {at}"] = indicators
        return pd.DataFrame({name: cells[subsets >= 0] for name, cells in columns.items()})

    def _floats(self, column: Column, key: Hashable) -> Floats:
        """Return a partition's column as floats, in the units of the whole column.

        It is read beside the telling cells, so that it gets the whole column's units and marks.
        """
        telling = self.telling_cells[key]
        if column.empty:
            return np.empty(0)
        if isinstance(telling.dtype, pd.CategoricalDtype):
            column = recoded(column, telling.dtype)
        together = pd.concat([column, telling]) if len(telling) else column
        values = read_variable(together, key, self.roles)
        origin = self.units[key].origin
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


class PartitionSource(Source):
    """A partition source reads encoded rows that hold whole subsets.

    `numbers` are those subsets' codes in the table.
    """

    def __init__(self, part: pd.DataFrame, codebook: Codebook) -> None:
        self.roles = codebook.roles
        self._part = part
        self._codebook = codebook
        self._subset_codes, numbers = pd.factorize(part[SUBSET].to_numpy(), sort=True)
        self.numbers = np.asarray(numbers, dtype=np.intp)

    @cached_property
    def arms(self) -> Labels:
        vocabulary = self._codebook.legend.arms
        codes = self._part[_ARM].to_numpy(dtype=np.intp)
        return Labels(codes=codes, count=len(vocabulary), vocabulary=vocabulary)

    @cached_property
    def subsets(self) -> Codes:
        return Codes(codes=self._subset_codes, count=self.numbers.size)

    @cached_property
    def variables(self) -> Variables:
        legend = self._codebook.legend
        return Variables(
            stored=[self._part[f"value {at}"].to_numpy() for at in range(legend.n_variables)],
            units=legend.units,
            notes=legend.value_notes,
        )

    @cached_property
    def indicators(self) -> list[Floats]:
        return [self._part[f"event {at}"].to_numpy() for at in range(len(self.roles.indicators))]

    @cached_property
    def others(self) -> dict[Hashable, ValueColumn]:
        keys = enumerate(self.roles.ordered_others)
        return {key: ValueColumn(floats=self._part[f"other {at}"].to_numpy()) for at, key in keys}

    @cached_property
    def matching(self) -> list[Labels]:
        return [self._ids(key) for key in self.roles.matching]

    @cached_property
    def clusters(self) -> Labels | None:
        return None if self.roles.cluster is None else self._ids(self.roles.cluster)

    @cached_property
    def covariates(self) -> list[Labels | ValueColumn]:
        return [self._covariate(at, key) for at, key in enumerate(self.roles.covariates)]

    def _covariate(self, at: int, key: Hashable) -> Labels | ValueColumn:
        cells = self._part[f"covariate {at}"].to_numpy()
        vocabulary = self._codebook.vocabularies.get(key)
        if vocabulary is None:
            return ValueColumn(floats=cells)
        return Labels(codes=cells, count=len(vocabulary), vocabulary=vocabulary)

    def _ids(self, key: Hashable) -> Labels:
        """Return this partition's ids, under the user's own names, which errors quote."""
        labels = read_labels(self._part[f"id {_ids_of(self.roles).index(key)}"], title_of(key))
        if key not in self._codebook.vocabularies:
            return labels
        codes = labels.vocabulary.names.to_numpy(np.intp)
        names = self._codebook.vocabularies[key].names.take(codes)
        return replace(labels, vocabulary=replace(labels.vocabulary, names=names))
