"""The columns of a pandas frame. The frame is never changed."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..core.batch.arrays import Floats
from .columns import aligned, column_names, find_column
from .containers import plain
from .events import count_hidden_gaps, hidden_gap_warnings, read_events
from .labels import Labels, read_labels
from .reader import Source
from .roles import ColumnArguments, Roles, name_for, title_of
from .schema import Column, require_complete
from .values import ValueColumn, is_nominal, read_values
from .variables import Variables, read_variables

EVENT_SERIES = "The event Series"


class FrameSource(Source):
    """A frame, with any Series that were given beside it."""

    def __init__(self, frame: pd.DataFrame, roles: Roles, event: "Column | None" = None) -> None:
        self.frame = frame
        self.roles = roles
        self._event = event

    @classmethod
    def of(
        cls, frame: pd.DataFrame, values: list[Hashable], given: ColumnArguments
    ) -> "FrameSource":
        if isinstance(given.by, pd.Series):
            frame, name = _with_labels(frame, given.by)
            given = replace(given, by=name)
        event = given.event if isinstance(given.event, pd.Series) else None
        return cls(frame, Roles.of(frame, values, given), event)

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
        columns = {key: find_column(self.frame, key) for key in self.roles.covariates}
        return [
            self.labels(key) if is_nominal(column) else read_variable(column, key, self.roles)
            for key, column in columns.items()
        ]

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
        return read_variables(
            self.frame,
            self.roles.values,
            lambda key: read_variable(find_column(self.frame, key), key, self.roles),
            allow_missing=self.roles.allow_missing,
            allow_negative=not self.roles.has_events,
        )

    @cached_property
    def _aligned_event(self) -> "Column | None":
        return None if self._event is None else aligned(self.frame, plain(self._event), "event")

    @cached_property
    def events(self) -> Floats | None:
        if self._aligned_event is not None:
            return read_event_column(self._aligned_event, EVENT_SERIES, self.roles)
        if self.roles.event is None:
            return None
        column = find_column(self.frame, self.roles.event)
        return read_event_column(column, title_of(self.roles.event), self.roles)

    def warnings(self) -> list[str]:
        event = self._aligned_event
        if event is None:
            return super().warnings()
        n_gaps = count_hidden_gaps(self.frame, event, event.name)
        return [*super().warnings(), *hidden_gap_warnings(event.name, n_gaps)]


def _with_labels(frame: pd.DataFrame, series: Column) -> tuple[pd.DataFrame, Hashable]:
    """A view of the frame that has the Series as a column, and that column's name."""
    labels = aligned(frame, series, "by")
    if column_names(frame).count(series.name) == 1 and labels.equals(frame[series.name]):
        return frame, series.name
    name = name_for(series.name, frame)
    view = frame.copy(deep=False)
    view.columns = view.columns.to_flat_index()
    view[name] = labels.array
    return view, name


def read_variable(column: Column, key: Hashable, roles: Roles) -> ValueColumn:
    title = title_of(key)
    values = read_values(column, title)
    if not roles.allow_missing:
        require_complete(values.floats, column, title)
    is_time_to_event = roles.has_events and key not in roles.covariates
    if is_time_to_event and values.units.origin == 0 and (values.floats < 0).any():
        note = f"{title} has negative times, which were used as they are. Check for swapped dates."
        return replace(values, notes=(*values.notes, note))
    return values


def read_event_column(column: Column, title: str, roles: Roles) -> Floats:
    events = read_events(column, title)
    if not roles.allow_missing:
        require_complete(events, column, title)
    return events
