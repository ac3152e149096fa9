"""Read the columns that a test or a table needs. The frame is never changed."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from ..basics import checks
from ..basics.errors import SmoothTestError, quote
from ..core.batch.arrays import Bools, Floats, Ints
from ..core.batch.layout import Codes, Layout
from .columns import (
    aligned,
    any_hides_zeros,
    column_key,
    column_list,
    column_names,
    find_column,
    spelling_in,
    twin_warnings,
)
from .containers import NAN_FILL_WARNING, may_hide_zeros, plain
from .events import count_hidden_gaps, hidden_gap_warnings, read_events
from .labels import Labels, combine, read_labels
from .schema import Column, require_complete
from .values import ValueColumn, read_values
from .variables import Variables, read_variables

Keys: TypeAlias = Hashable | Sequence[Hashable]
KeyOrSeries: TypeAlias = "Hashable | Column"
NanPolicy = Literal["omit", "raise"]

EVENT_SERIES = "The event Series"


def title_of(key: Hashable) -> str:
    return f"Column {quote(key)}"


def allows_missing(nan_policy: NanPolicy) -> bool:
    return checks.choice("nan_policy", nan_policy, get_args(NanPolicy)) == "omit"


@dataclass(frozen=True)
class ColumnArguments:
    """The arguments that say which rows are compared, as the user gave them."""

    by: KeyOrSeries
    reference: Hashable
    nan_policy: NanPolicy
    per: Keys = None
    strata: Keys = None
    event: KeyOrSeries = None
    subject: Hashable = None


def name_for(name: Hashable, frame: pd.DataFrame) -> Hashable:
    """A name for a Series of labels that no column has."""
    name = "group" if name is None else name
    while name in frame.columns or name in frame.index.names:
        name = f"{name}'"
    return name


def with_labels(
    frame: pd.DataFrame, given: ColumnArguments
) -> tuple[pd.DataFrame, ColumnArguments]:
    """Where `by` is a Series, a view of the frame that has it as a column."""
    if not isinstance(given.by, pd.Series):
        return frame, given
    labels, name = aligned(frame, given.by, "by"), given.by.name
    if column_names(frame).count(name) != 1 or not labels.equals(frame[name]):
        name, frame = name_for(name, frame), frame.copy(deep=False)
        frame.columns = frame.columns.to_flat_index()
        frame[name] = labels.array
    return frame, replace(given, by=name)


@dataclass(frozen=True)
class Roles:
    """Which column plays which part."""

    values: list[Hashable]
    by: Hashable
    per: list[Hashable]
    strata: list[Hashable]
    event: KeyOrSeries
    allow_missing: bool
    warnings: tuple[str, ...]
    paired: bool  # the one column of `strata` holds subjects

    @classmethod
    def of(cls, frame: pd.DataFrame, values: list[Hashable], given: ColumnArguments) -> "Roles":
        event = given.event
        if not values:
            raise SmoothTestError("value names no column. Pass the name of at least one.")
        if isinstance(event, list | np.ndarray):
            raise SmoothTestError(
                "event must be a column's name or a Series, so that its rows can be matched. "
                "Add the indicators to the frame as a column."
            )
        paired, strata = given.subject is not None, column_list(frame, "strata", given.strata)
        if paired and (strata or event is not None):
            raise SmoothTestError(
                "subject= goes with neither strata= nor event=: subjects are strata already, and "
                "censored times have no differences. For censored pairs, use strata=."
            )
        warnings, names = [], set(column_names(frame))

        def spelt(key: Hashable) -> Hashable:
            found = key if key in names else spelling_in(frame, key)
            if found is not key:
                warnings.append(f"There is no column {quote(key)}, so {quote(found)} was used.")
            return found

        roles = cls(
            [*map(spelt, values)],
            spelt(column_key("by", given.by)),
            [*map(spelt, column_list(frame, "per", given.per))],
            [*map(spelt, [column_key("subject", given.subject)] if paired else strata)],
            plain(event) if isinstance(event, pd.Series) else spelt(column_key("event", event)),
            allows_missing(given.nan_policy),
            (),
            paired,
        )
        seen: dict[Hashable, str] = {}
        has_repeats = not frame.columns.is_unique
        for role, key in roles.named():
            if has_repeats or key not in names:
                find_column(frame, key)
            if key in seen:
                raise SmoothTestError(
                    f"{title_of(key)} is given as both {seen[key]} and {role}. "
                    "Each needs its own column."
                )
            seen[key] = role
        if any_hides_zeros(frame, seen) or may_hide_zeros(event):
            warnings.append(NAN_FILL_WARNING)
        return replace(roles, warnings=(*warnings, *twin_warnings(names, list(seen))))

    @property
    def event_key(self) -> Hashable:
        """None unless the events are a column."""
        return None if isinstance(self.event, pd.Series) else self.event

    def named(self) -> list[tuple[str, Hashable]]:
        events = [] if self.event_key is None else [self.event_key]
        parts = {"value": self.values, "by": [self.by], "per": self.per}
        parts["subject" if self.paired else "strata"] = self.strata
        return [(role, key) for role, keys in (parts | {"event": events}).items() for key in keys]


@dataclass(frozen=True)
class Measurements:
    """The value columns, with the events and strata that they share."""

    variables: Variables
    events: Floats | None
    strata: Codes | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    paired: bool

    def labels_in_use(self, labels: Codes, variable: int = 0) -> Bools:
        """Which labels have a row that lacks nothing."""
        is_usable = (labels.codes >= 0) & ~np.isnan(self.variables[variable].floats)
        if self.events is not None:
            is_usable &= ~np.isnan(self.events)
        if self.strata is not None:
            is_usable &= self.strata.codes >= 0
        in_use: Bools = np.bincount(labels.codes[is_usable], minlength=labels.count) > 0
        return in_use

    def layout(self, labels: Codes, pairs: Ints, per: Codes | None) -> Layout:
        stored = self.variables.stored
        return Layout(stored, self.events, labels, pairs, per, self.strata, self.paired)


def read_label_column(frame: pd.DataFrame, key: Hashable, allow_missing: bool) -> Labels:
    column = find_column(frame, key)
    labels = read_labels(column, title_of(key))
    if not allow_missing:
        require_complete(np.where(labels.codes < 0, np.nan, 0.0), column, labels.title)
    return labels


def _note_negative_times(times: ValueColumn, title: str) -> ValueColumn:
    if times.units.origin != 0 or not (times.floats < 0).any():
        return times
    note = f"{title} has negative times, which were used as they are. Check for swapped dates."
    return replace(times, notes=(*times.notes, note))


def read_variable(column: Column, key: Hashable, roles: Roles) -> ValueColumn:
    values = read_values(column, title_of(key))
    if not roles.allow_missing:
        require_complete(values.floats, column, title_of(key))
    return values if roles.event is None else _note_negative_times(values, title_of(key))


def read_event_column(column: Column, title: str, allow_missing: bool) -> Floats:
    events = read_events(column, title)
    if not allow_missing:
        require_complete(events, column, title)
    return events


def remarks_on_strata(strata: Sequence[Labels]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Notes and warnings."""
    notes = tuple(note for labels in strata for note in labels.notes)
    return notes, tuple(filter(None, (labels.look_alikes() for labels in strata)))


def read_measurements(frame: pd.DataFrame, roles: Roles) -> Measurements:
    variables = read_variables(
        frame,
        roles.values,
        lambda key: read_variable(find_column(frame, key), key, roles),
        roles.allow_missing,
        allow_negative=roles.event is None,
    )
    events, warnings = None, list(roles.warnings)
    if isinstance(roles.event, pd.Series):
        column = aligned(frame, roles.event, "event")
        warnings += hidden_gap_warnings(column.name, count_hidden_gaps(frame, column, column.name))
        events = read_event_column(column, EVENT_SERIES, roles.allow_missing)
    elif roles.event is not None:
        column = find_column(frame, roles.event)
        events = read_event_column(column, title_of(roles.event), roles.allow_missing)
    strata = [read_label_column(frame, key, roles.allow_missing) for key in roles.strata]
    notes, alike = remarks_on_strata(strata)
    return Measurements(
        variables,
        events,
        combine(strata) if strata else None,
        notes,
        (*warnings, *alike),
        roles.paired,
    )
