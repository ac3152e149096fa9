"""What a comparison is about, in the user's own names."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..basics.errors import SmoothTestError
from ..basics.units import Units
from ..core.batch.arrays import Ints
from ..core.definition import Definition, Options
from ..data.labels import Labels
from ..data.measurements import Measurements, Roles, title_of
from ..data.values import ValueColumn, require_ratios
from ..data.variables import Variables
from .keywords import Keywords


@dataclass(frozen=True)
class Topic:
    """`variable` and `by` are None for samples given as arrays."""

    variable: Hashable
    by: Hashable
    units: Units
    has_events: bool
    strata: tuple[Hashable, ...] = ()
    notes: tuple[str, ...] = ()
    paired_by: Hashable = None  # a column, or for arrays "position"

    @property
    def matching_columns(self) -> tuple[Hashable, ...]:
        """Those of the strata, or of the subjects."""
        return self.strata if self.paired_by is None else (self.paired_by,)

    @property
    def value_name(self) -> str:
        return "value" if self.variable is None else str(self.variable)

    def arm(self, label: Hashable) -> str:
        return str(label) if self.by is None else f"{self.by} = {label}"

    def short_arm(self, label: Hashable) -> str:
        """In a sentence, a word can stand alone, but a number needs its column's name."""
        is_word = isinstance(label, str) and not label.isdigit()
        return str(label) if is_word or self.by is None else f"{self.by} {label}"


@dataclass(frozen=True)
class Subjects:
    """One for each value column. A wide table has too many to build them all."""

    keys: list[Hashable]
    units: list[Units]
    own_notes: list[tuple[str, ...]]
    shared: Topic

    @classmethod
    def of(cls, roles: Roles, labels: Labels, measurements: Measurements) -> "Subjects":
        notes = (*labels.notes, *measurements.notes, *measurements.warnings, labels.look_alikes())
        shared = Topic(
            None,
            roles.by,
            Units(),
            roles.event is not None,
            () if roles.paired else tuple(roles.strata),
            tuple(filter(None, notes)),
            roles.strata[0] if roles.paired else None,
        )
        variables = measurements.variables
        return cls(roles.values, variables.units, variables.notes, shared)

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, at: int) -> Topic:
        notes = (*self.own_notes[at], *self.shared.notes)
        return replace(self.shared, variable=self.keys[at], units=self.units[at], notes=notes)

    @cached_property
    def kinds(self) -> tuple[list[Units], Ints]:
        """The distinct units, and each variable's place among them."""
        if self.units.count(self.units[0]) == len(self):  # quick, where they are one object
            return self.units[:1], np.zeros(len(self), np.intp)
        places = {units: at for at, units in enumerate(dict.fromkeys(self.units))}
        return list(places), np.array([places[units] for units in self.units])

    def options(self, variables: Variables, test: Definition, keywords: Keywords) -> Options:
        """A shift or a bandwidth must suit the units of every variable, and is then one float."""
        kinds = {units.is_time: units for units in self.kinds[0]}.values()
        options, *_ = [_parse(replace(self.shared, units=one), test, keywords) for one in kinds]
        for at, key in enumerate(self.keys) if options.effect.takes_logarithms else []:
            require_ratios(variables[at], title_of(key))
        return options


def options_for_arrays(
    subject: Topic, values: ValueColumn, test: Definition, keywords: Keywords
) -> Options:
    options = _parse(subject, test, keywords)
    if options.effect.takes_logarithms:
        require_ratios(values, "The input")
    return options


def _parse(subject: Topic, test: Definition, keywords: Keywords) -> Options:
    test = test if subject.paired_by is None else test.for_pairs()
    options = keywords.parse(test, subject.units)
    if subject.strata:
        test.accepts.require("strata")
    if subject.has_events:
        test.accepts.require("event")
    if subject.strata and options.bandwidth == "bootstrap":
        raise SmoothTestError(
            "bandwidth='bootstrap' is defined without strata only. Use bandwidth='auto'."
        )
    return options
