"""This module turns a frame, arrays or a partition into observations and their legend.

It is the only reader.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..basics.errors import SmoothTestError, quote
from ..core.batch.arrays import Bools, Floats
from ..core.batch.matrix import dense
from ..core.batch.observations import Codes, Observations
from ..core.batch.rows import Covariate, SharedColumns
from ..findings.reading import LEAVE_BEFORE_ENTERING, TIMES_ARE_DATES
from ..findings.record import NO_FINDINGS, Findings
from .labels import MOST_PAIRS, Labels, combine, findings_on_labels, findings_on_order, keys_of
from .legend import Legend, Subsets
from .roles import Roles, title_of, value_title
from .values import ValueColumn
from .variables import Variables
from .weights import as_sampling_weights, checked_weights, require_some_weight

_FEWEST_IDS = 20
MOST_NOMINAL_LABELS = 50


class Source(ABC):
    """A source gives the reader its columns.

    Each is read on first use, so the labels can be checked first.
    """

    roles: Roles
    owns_values = False  # whether no user can reach the memory of the `variables`

    @cached_property
    @abstractmethod
    def arms(self) -> Labels: ...

    @cached_property
    @abstractmethod
    def variables(self) -> Variables: ...

    @cached_property
    def indicators(self) -> list[Floats]:
        """Return the columns of events, and then any of competing events."""
        return []

    @property
    def events(self) -> list[Floats]:
        """Return the event columns: none, one for all the variables, or one for each."""
        return self.indicators[: len(self.indicators) - len(self.roles.competing)]

    @cached_property
    def others(self) -> dict[Hashable, ValueColumn]:
        """Return the columns of `Roles.ordered_others`, by their keys."""
        return {}

    def n_gone_before_entry(self) -> int:
        """Count the values that are no later than their row's entry."""
        if self.roles.entry is None:
            return 0
        entries = self.others[self.roles.entry].floats
        return sum(int(np.count_nonzero(dense(own) <= entries)) for own in self.variables.stored)

    @cached_property
    def per(self) -> list[Labels]:
        return []

    @cached_property
    def matching(self) -> list[Labels]:
        """Return the labels of the strata's columns, or those of the subjects' column."""
        return []

    @cached_property
    def clusters(self) -> Labels | None:
        return None

    @cached_property
    def covariates(self) -> list[Labels | ValueColumn]:
        """Return the covariates, as labels if they are nominal and otherwise as values."""
        return []

    @cached_property
    def subsets(self) -> Codes | None:
        return combine(self.per) if self.per else None

    @cached_property
    def strata(self) -> Codes | None:
        return combine(self.matching) if self.matching else None

    def findings(self) -> Findings:
        """Return the doubts that only this kind of source can have."""
        return NO_FINDINGS

    def findings_on_levels(self, key: Hashable, levels: Sequence[Hashable]) -> Findings:
        """Return the doubts on a variable whose values are named levels."""
        title = value_title(key)
        return findings_on_order(levels, title) | findings_on_labels(levels, title)

    def empty_columns(self) -> list[Hashable]:
        """Return those of the design's columns that have no value at all."""
        return []

    def n_labelled(self) -> int:
        return int(np.count_nonzero(self.arms.codes >= 0))

    def n_rows_in_no_subset(self) -> int:
        return 0 if self.subsets is None else int(np.count_nonzero(self.subsets.codes < 0))

    def refuse_ids(self) -> None:
        if _FEWEST_IDS <= self.arms.count == self.n_labelled():
            raise SmoothTestError(
                f"{self.arms.vocabulary.title} has {self.arms.count:,} labels with one row each, "
                f"so it is an id. Pass the column of groups as by=. The limit is {MOST_PAIRS:,} "
                "pairs of labels."
            )


@dataclass(frozen=True, kw_only=True)
class Reading:
    """A reading holds observations with their legend."""

    observations: Observations
    legend: Legend

    def of_variables(self, variables: Sequence[int]) -> "Reading":
        return Reading(
            observations=self.observations.of_variables(variables),
            legend=self.legend.of_variables(variables),
        )

    def of_arms(self, is_kept: Bools) -> "Reading":
        """Return a reading of the kept arms, with the rows of the others as unlabelled."""
        assert isinstance(self.observations.arms, Labels)
        arms = self.observations.arms.only(is_kept)
        return Reading(
            observations=replace(self.observations, arms=arms),
            legend=replace(self.legend, arms=arms.vocabulary),
        )

    def with_findings(self, more: Findings) -> "Reading":
        return replace(self, legend=replace(self.legend, findings=self.legend.findings | more))

    def owned(self) -> "Reading":
        return replace(self, observations=self.observations.owned())


def read(source: Source) -> Reading:
    observations = read_observations(source)
    if observations.shared.weights is not None:
        require_some_weight(np.nansum(observations.shared.weights), source.roles)
    return Reading(observations=observations, legend=read_legend(source))


def read_observations(source: Source) -> Observations:
    values = source.variables.stored
    events = source.events
    if len(events) > 1:  # a gap in one variable's events must not cost the others a row
        is_gap = [np.isnan(own) for own in events]
        values = [
            np.where(gaps, np.nan, dense(own)) for gaps, own in zip(is_gap, values, strict=True)
        ]
        events = [np.nan_to_num(own) for own in events]
    entries = None
    if source.roles.entry is not None:
        entries = source.others[source.roles.entry].floats.copy()
        values = [np.where(own > entries, own, np.nan) for own in map(dense, values)]
    if source.roles.rows_are_repeated:
        lacks_count = np.isnan(source.others[source.roles.freq_weights].floats)
        if lacks_count.any():
            values = [np.where(lacks_count, np.nan, dense(own)) for own in values]
    weights = _weights(source)
    return Observations(
        arms=source.arms,
        subsets=source.subsets,
        values=values,
        events=events,
        strata=source.strata,
        shared=SharedColumns(
            clusters=None if source.clusters is None else source.clusters.codes,
            weights=weights,
            repeats=weights if source.roles.has_counts else None,
            entries=entries,
            competing=_competing(source),
            covariates=tuple(map(_covariate, source.roles.covariates, source.covariates)),
        ),
        owns_values=source.owns_values,
    )


def _weights(source: Source) -> Floats | None:
    roles = source.roles
    if roles.weights is not None:
        return as_sampling_weights(checked_weights(source.others[roles.weights], roles))
    if roles.has_counts:
        return checked_weights(source.others[roles.freq_weights], roles).copy()
    return None


def _competing(source: Source) -> Floats | None:
    if not source.roles.competing:
        return None
    competing = source.indicators[-1]
    for events in source.events:
        n_both = np.count_nonzero((events == 1) & (competing == 1))
        if n_both:
            raise SmoothTestError(
                f"Some rows have both the event and a competing event ({n_both:,} at least), but "
                "only the first can end a time. If the event came first, leave it out of the "
                "other: competing=df['died'] & ~df['relapsed']."
            )
    return competing


def _check_entries(source: Source) -> None:
    if source.roles.entry is None:
        return
    title = title_of(source.roles.entry)
    own = source.others[source.roles.entry].units
    if any(units.origin != 0 or units.levels for units in (own, *source.variables.units)):
        raise SmoothTestError(
            f"{title} and the times must be numbers or durations since one origin, such as birth "
            "or diagnosis. Subtract each row's own origin from both dates first."
        )
    if any(units.is_time != own.is_time for units in source.variables.units):
        raise SmoothTestError(
            f"{title} must be on the scale of the times, but only one of them holds durations. "
            "Convert the other with pd.to_timedelta."
        )


def _covariate(key: Hashable, column: Labels | ValueColumn) -> Covariate:
    if isinstance(column, ValueColumn):
        return Covariate(values=column.floats.copy(), n_labels=0, name=quote(key))
    if column.count > MOST_NOMINAL_LABELS:
        raise SmoothTestError(
            f"{column.vocabulary.title} has {column.count:,} labels, and the limit for a "
            f"nominal covariate is {MOST_NOMINAL_LABELS}. Pass it as strata= instead."
        )
    codes = np.where(column.codes < 0, np.nan, column.codes)
    return Covariate(values=codes, n_labels=column.count, name=quote(key))


def read_legend(source: Source) -> Legend:
    for key in source.empty_columns():
        raise SmoothTestError(
            f"{title_of(key)} is missing in every row, so no row can be used. Check how it was "
            "read or joined, or leave it out."
        )
    _check_entries(source)
    others = [*source.matching, source.clusters, *source.covariates, *source.others.values()]
    vocabularies = [column.vocabulary for column in others if isinstance(column, Labels)]
    notes = [note for one in vocabularies for note in one.notes]
    notes += [note for one in others if isinstance(one, ValueColumn) for note in one.notes]
    # So many labels are ids that a machine made, and in which case can matter.
    alike = [one.look_alikes for one in vocabularies if len(one) <= MOST_PAIRS and one.look_alikes]
    return Legend(
        roles=source.roles,
        arms=source.arms.vocabulary,
        subsets=_subsets(source),
        units=source.variables.units,
        value_notes=source.variables.notes,
        column_notes=tuple(notes),
        covariate_labels=tuple(
            one.count if isinstance(one, Labels) else 0 for one in source.covariates
        ),
        plain_warnings=(*source.roles.warnings, *alike),
        findings=_doubts(source),
    )


def _doubts(source: Source) -> Findings:
    """Return the findings on columns that may not mean what they were read as."""
    roles = source.roles
    findings = source.findings()
    for column in (source.arms, *source.per, *source.matching, source.clusters, *source.covariates):
        if isinstance(column, Labels):
            findings |= column.vocabulary.findings
    for key, covariate in zip(roles.covariates, source.covariates, strict=True):
        if isinstance(covariate, ValueColumn):
            findings |= findings_on_order(covariate.units.levels, title_of(key))
    n_gone = source.n_gone_before_entry()
    if n_gone:
        findings |= {LEAVE_BEFORE_ENTERING.naming(count=f"{n_gone:,}", column=quote(roles.entry))}
    for key, units in zip(roles.values, source.variables.units, strict=True):
        if units.is_time and roles.has_events and units.origin != 0:
            findings |= {TIMES_ARE_DATES.naming(column=value_title(key))}
        if units.levels:
            findings |= source.findings_on_levels(key, units.levels)
    return findings


def _subsets(source: Source) -> Subsets:
    if source.subsets is None:
        return Subsets(count=1, labels={}, n_rows_in_none=0, notes=(), warnings=())
    vocabularies = [labels.vocabulary for labels in source.per]
    warnings = [one.look_alikes for one in vocabularies if one.look_alikes]
    n_rows = source.n_rows_in_no_subset()
    if n_rows:
        warnings.append(
            f"Rows that belong to no comparison, because a per key is missing: {n_rows:,}."
        )
    return Subsets(
        count=source.subsets.count,
        labels=dict(zip(source.roles.per, keys_of(source.per, source.subsets), strict=True)),
        n_rows_in_none=n_rows,
        notes=(*(note for one in vocabularies for note in one.notes), *warnings),
        warnings=tuple(warnings),
    )
