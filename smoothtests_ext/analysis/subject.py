"""What a comparison is about, in the user's own names."""

from collections.abc import Hashable
from dataclasses import dataclass

from ..basics.errors import SmoothTestError
from ..basics.units import Units
from ..core.definition import Definition, Options
from ..data.labels import Labels
from ..data.measurements import Measurements, Roles, title_of
from ..data.values import Values, require_ratios
from .keywords import Keywords, refuse_others


@dataclass(frozen=True)
class Subject:
    """`variable` and `by` are None for samples given as arrays."""

    variable: Hashable
    by: Hashable
    units: Units
    has_events: bool
    strata: tuple[Hashable, ...] = ()
    notes: tuple[str, ...] = ()
    paired_by: Hashable = None  # a column, or for arrays "position"

    @property
    def value_name(self) -> str:
        return "value" if self.variable is None else str(self.variable)

    def arm(self, label: Hashable) -> str:
        return str(label) if self.by is None else f"{self.by} = {label}"

    def short_arm(self, label: Hashable) -> str:
        """In a sentence, a word can stand alone, but a number needs its column's name."""
        is_word = isinstance(label, str) and not label.isdigit()
        return str(label) if is_word or self.by is None else f"{self.by} {label}"


def subjects_of(roles: Roles, labels: Labels, measurements: Measurements) -> list[Subject]:
    shared = (*labels.notes, *measurements.notes, *measurements.warnings, labels.look_alikes())
    return [
        Subject(
            key,
            roles.by,
            variable.units,
            roles.event is not None,
            () if roles.paired else tuple(roles.strata),
            tuple(filter(None, (*variable.notes, *shared))),
            roles.strata[0] if roles.paired else None,
        )
        for key, variable in zip(roles.values, measurements.variables, strict=True)
    ]


def options_for(
    subjects: list[Subject], variables: list[Values], test: Definition, keywords: Keywords
) -> Options:
    """A shift or a bandwidth must suit the units of every variable, and is then one float."""
    test = test if subjects[0].paired_by is None else test.for_pairs()
    kinds = {subject.units.is_time: subject.units for subject in subjects}
    options, *_ = [keywords.parse(test, units) for units in kinds.values()]
    refuse_others(test, strata=bool(subjects[0].strata), event=subjects[0].has_events)
    for subject, values in zip(subjects, variables, strict=True) if options.is_ratio else []:
        require_ratios(values, "The input" if subject.by is None else title_of(subject.variable))
    if subjects[0].strata and options.bandwidth == "bootstrap":
        raise SmoothTestError(
            "bandwidth='bootstrap' is defined without strata only. Use bandwidth='auto'."
        )
    return options
