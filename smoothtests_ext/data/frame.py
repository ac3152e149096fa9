"""Read the columns that a test or a table needs. The frame is never changed."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .. import checks
from ..core.arrays import Floats, Ints
from ..core.layout import Codes, Layout
from ..errors import SmoothTestError, quote
from .columns import column_key, column_list, find_column, twin_warnings
from .events import align_events, hidden_gap_warnings, read_events
from .labels import Labels, combine, read_labels
from .schema import Column, require_complete
from .values import Values, read_values


def title_of(key: Hashable) -> str:
    return f"Column {quote(key)}"


def allows_missing(nan_policy: object) -> bool:
    return checks.choice("nan_policy", nan_policy, ("omit", "raise")) == "omit"


@dataclass(frozen=True)
class Roles:
    """Which column plays which part."""

    values: list[Hashable]
    by: Hashable
    per: list[Hashable]
    strata: list[Hashable]
    event: "Hashable | Column | None"
    allow_missing: bool

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        values: list[Hashable],
        by: object,
        per: object,
        strata: object,
        event: object,
        nan_policy: object,
    ) -> "Roles":
        if not values:
            raise SmoothTestError("value names no column. Pass the name of at least one.")
        if isinstance(event, list | np.ndarray):
            raise SmoothTestError(
                "event must be a column's name or a Series, so that its rows can be matched. "
                "Add the indicators to the frame as a column."
            )
        roles = cls(
            values,
            column_key("by", by),
            column_list(frame, "per", per),
            column_list(frame, "strata", strata),
            event if event is None or isinstance(event, pd.Series) else column_key("event", event),
            allows_missing(nan_policy),
        )
        seen: dict[Hashable, str] = {}
        for role, key in roles.named():
            find_column(frame, key)
            if seen.setdefault(key, role) != role:
                raise SmoothTestError(
                    f"{title_of(key)} is given as both {seen[key]} and {role}. "
                    "Each needs its own column."
                )
        return roles

    def named(self) -> list[tuple[str, Hashable]]:
        events = [] if self.event is None or isinstance(self.event, pd.Series) else [self.event]
        parts = {"value": self.values, "by": [self.by], "per": self.per, "strata": self.strata}
        return [(role, key) for role, keys in (parts | {"event": events}).items() for key in keys]


@dataclass(frozen=True)
class Measurements:
    """The value columns, with the events and strata that they share."""

    variables: list[Values]
    events: Floats | None
    strata: Codes | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def layouts(self, labels: Codes, pairs: Ints, per: Codes | None) -> list[Layout]:
        return [
            Layout(variable.floats, self.events, labels, pairs, per, self.strata)
            for variable in self.variables
        ]


def read_label_column(frame: pd.DataFrame, key: Hashable, allow_missing: bool) -> Labels:
    column = find_column(frame, key)
    labels = read_labels(column, title_of(key))
    if not allow_missing:
        require_complete(np.where(labels.codes < 0, np.nan, 0.0), column, labels.title)
    return labels


def _note_negative_times(times: Values, title: str) -> Values:
    if times.units.origin != 0 or not (times.floats < 0).any():
        return times
    note = f"{title} has negative times, which were used as they are. Check for swapped dates."
    return replace(times, notes=(*times.notes, note))


def read_measurements(
    frame: pd.DataFrame, roles: Roles, other_texts: Mapping[Hashable, Sequence[str]] | None = None
) -> Measurements:
    variables = []
    for key in roles.values:
        column = find_column(frame, key)
        variables.append(read_values(column, title_of(key), (other_texts or {}).get(key, ())))
        if not roles.allow_missing:
            require_complete(variables[-1].floats, column, title_of(key))
        if roles.event is not None:
            variables[-1] = _note_negative_times(variables[-1], title_of(key))

    events, warnings = None, twin_warnings(frame, [key for _, key in roles.named()])
    if roles.event is not None:
        if isinstance(roles.event, pd.Series):
            column, title = align_events(frame, roles.event), "The event Series"
            warnings += hidden_gap_warnings(frame, column)
        else:
            column, title = find_column(frame, roles.event), title_of(roles.event)
        events = read_events(column, title)
        if not roles.allow_missing:
            require_complete(events, column, title)

    strata = [read_label_column(frame, key, roles.allow_missing) for key in roles.strata]
    warnings += filter(None, (labels.look_alikes() for labels in strata))
    notes = tuple(note for labels in strata for note in labels.notes)
    return Measurements(
        variables, events, combine(strata) if strata else None, notes, tuple(warnings)
    )
