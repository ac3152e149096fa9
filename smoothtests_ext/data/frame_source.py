"""This module reads the columns of a pandas frame, and never changes the frame."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..core.batch.arrays import Floats
from ..core.batch.fit_limits import n_regressors, refuse_large_fit
from ..findings.record import NO_FINDINGS, Findings
from .columns import aligned, column_names, find_column
from .containers import plain
from .events import read_answers, read_events
from .labels import Labels, combine, read_labels
from .reader import MOST_NOMINAL_LABELS, Source
from .roles import INDICATORS, ColumnArguments, Roles, name_for, title_of
from .schema import Column, require_complete
from .suspicions import (
    Derivation,
    EventCounts,
    derivations,
    findings_on_derivation,
    findings_on_events,
    sources_of,
)
from .values import ValueColumn, is_nominal, read_values
from .variables import Variables, read_variables
from .weights import checked_weights, needs_repeating, require_some_weight, times_to_keep

_FEW_ROWS = 100_000


class FrameSource(Source):
    """A frame source reads the columns of a frame, and any Series that were given beside it."""

    def __init__(
        self,
        frame: pd.DataFrame,
        roles: Roles,
        event_series: "Sequence[Column | None]" = (),
        added: "Sequence[tuple[str, Column]]" = (),
    ) -> None:
        """Keep the frame and its Series, which must be in the frame's row order.

        In `event_series`, None stands for indicators that are a column. `added` has the Series that
        were made columns of the frame, each after its argument's name.
        """
        self.frame = frame
        self.roles = roles
        self._event_series = event_series or [None] * len(roles.indicators)
        self._added = added

    @classmethod
    def of(cls, frame: pd.DataFrame, given: ColumnArguments) -> "FrameSource":
        added = []
        entries = []
        for argument, entry in given.made():
            if isinstance(entry, pd.Series) and argument not in INDICATORS:
                added.append((argument, aligned(frame, entry, argument)))
                frame, name = _with_column(frame, added[-1][1], argument)
                entries.append(name)
            else:
                entries.append(entry)
        roles = Roles.of(frame, given.with_made(entries))
        event_series = [
            aligned(frame, one, argument) if isinstance(one, pd.Series) else None
            for argument, one in given.made()
            if argument in INDICATORS
        ]
        source = cls(frame, roles, event_series, added)
        return source if roles.freq_weights is None else source.with_counts_settled()

    def with_counts_settled(self) -> "FrameSource":
        """Return a source of the repeated rows or, if those are too many, of those that count."""
        roles = self.roles
        counts = checked_weights(self.others[roles.freq_weights], roles)
        require_some_weight(np.nansum(counts), roles)
        repeats = needs_repeating(np.nansum(counts), roles)
        rows = np.arange(counts.size).repeat(times_to_keep(counts, repeats=repeats))
        return FrameSource(
            self.frame.take(rows),
            replace(roles, rows_are_repeated=repeats),
            [None if one is None else one.take(rows) for one in self._event_series],
            [(argument, one.take(rows)) for argument, one in self._added],
        )

    @cached_property
    def arms(self) -> Labels:
        return self.labels(self.roles.by)

    @cached_property
    def per(self) -> list[Labels]:
        return [self.labels(key) for key in self.roles.per]

    @cached_property
    def matching(self) -> list[Labels]:
        return [self.labels(key) for key in self.roles.matching]

    @cached_property
    def clusters(self) -> Labels | None:
        return None if self.roles.cluster is None else self.labels(self.roles.cluster)

    @cached_property
    def covariates(self) -> list[Labels | ValueColumn]:
        covariates: list[Labels | ValueColumn] = []
        n_labels = []
        for key in self.roles.covariates:
            column = find_column(self.frame, key)
            read = (
                self.labels(key) if is_nominal(column) else read_variable(column, key, self.roles)
            )
            covariates.append(read)
            n_labels.append(min(read.count, MOST_NOMINAL_LABELS) if isinstance(read, Labels) else 0)
            if len(self.frame) > _FEW_ROWS:  # before the other columns take seconds to read
                refuse_large_fit(self._n_rows_compared, n_regressors(n_labels))
        return covariates

    @cached_property
    def _n_rows_compared(self) -> int:
        """Return the number of rows in the two largest arms of any subsets.

        No comparison of two arms has more.
        """
        keys = combine([*self.per, self.arms])
        sizes = np.bincount(keys.codes[keys.codes >= 0])
        return int(np.sort(sizes)[-2:].sum())

    def check_labels(self) -> None:
        """Read every column that may hold labels now, for its errors."""
        _ = self.arms, self.per, self.matching, self.clusters, self.covariates

    def labels(self, key: Hashable) -> Labels:
        column = find_column(self.frame, key)
        labels = read_labels(column, title_of(key))
        if not self.roles.allow_missing:
            require_complete(np.where(labels.codes < 0, np.nan, 0.0), column, title_of(key))
        return labels

    @cached_property
    def variables(self) -> Variables:
        def read_one(key: Hashable) -> ValueColumn:
            return read_variable(find_column(self.frame, key), key, self.roles)

        if self.roles.is_yes_or_no:
            return Variables.of([*map(read_one, self.roles.values)])
        return read_variables(
            self.frame,
            self.roles.values,
            read_one,
            allow_missing=self.roles.allow_missing,
            allow_negative=not self.roles.has_events,
        )

    @cached_property
    def _titles(self) -> list[str]:
        """Return how messages name each column of indicators."""
        return [
            series_title(argument) if key is None else title_of(key)
            for argument, key in self.roles.indicators
        ]

    @cached_property
    def indicators(self) -> list[Floats]:
        found = []
        for (argument, key), series, title in zip(
            self.roles.indicators, self._event_series, self._titles, strict=True
        ):
            column = find_column(self.frame, key) if series is None else plain(series)
            found.append(read_event_column(column, title, argument, self.roles))
        return found

    @cached_property
    def others(self) -> dict[Hashable, ValueColumn]:
        keys = self.roles.ordered_others
        return {key: read_variable(find_column(self.frame, key), key, self.roles) for key in keys}

    def event_counts(self) -> list[EventCounts]:
        return [*map(EventCounts.of, self.events, self._titles)]

    def derivations(self) -> list[Derivation]:
        arguments = (argument for argument, _ in self.roles.indicators)
        given = [*self._added, *zip(arguments, self._event_series, strict=True)]
        return [
            derivation
            for argument, series in given
            if series is not None
            for derivation in derivations(self.frame, argument, series, sources_of(series))
        ]

    def findings(self) -> Findings:
        of_events = map(
            findings_on_events, ([one] for one in self.event_counts()), self.roles.events
        )
        of_series = (findings_on_derivation([one], self.roles) for one in self.derivations())
        return NO_FINDINGS.union(*of_events, *of_series)

    def empty_columns(self) -> list[Hashable]:
        roles = self.roles
        columns = [
            *zip(roles.matching, self.matching, strict=True),
            (roles.cluster, self.clusters),
            *zip(roles.covariates, self.covariates, strict=True),
            *self.others.items(),
        ]
        is_empty = {key: _is_empty(column) for key, column in columns if column is not None}
        if len(roles.events) == 1 and roles.events[0] is not None:
            is_empty[roles.events[0]] = bool(np.isnan(self.events[0]).all())
        return [key for key in is_empty if is_empty[key] and len(self.frame)]


def _is_empty(column: Labels | ValueColumn) -> bool:
    if isinstance(column, Labels):
        return column.count == 0
    return bool(np.isnan(column.floats).all())


def _with_column(
    frame: pd.DataFrame, series: Column, argument: str
) -> tuple[pd.DataFrame, Hashable]:
    """Return a view of the frame that has the Series as a column, and that column's name."""
    if column_names(frame).count(series.name) == 1 and series.equals(frame[series.name]):
        return frame, series.name
    name = name_for(series.name, argument, frame)
    view = frame.copy(deep=False)
    view.columns = view.columns.to_flat_index()
    view[name] = series.array
    return view, name


def read_variable(column: Column, key: Hashable, roles: Roles) -> ValueColumn:
    title = title_of(key)
    if roles.is_yes_or_no and key in roles.values:
        values = ValueColumn(floats=read_answers(column, title))
    else:
        values = read_values(column, title)
    if not roles.allow_missing:
        require_complete(values.floats, column, title)
    is_time_to_event = roles.has_events and key in roles.values
    if is_time_to_event and values.units.origin == 0 and (values.floats < 0).any():
        note = f"{title} has negative times, which were used as they are. Check for swapped dates."
        return replace(values, notes=(*values.notes, note))
    return values


def series_title(argument: str) -> str:
    return f"The {argument} Series"


def read_event_column(column: Column, title: str, argument: str, roles: Roles) -> Floats:
    events = read_events(column, title, argument)
    if not roles.allow_missing:
        require_complete(events, column, title)
    return events
