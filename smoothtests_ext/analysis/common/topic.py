"""This module says what a comparison is about, in the user's own names."""

from collections.abc import Hashable
from dataclasses import dataclass

from ...basics.label_text import label_text
from ...basics.units import Units
from ...data.labels import Vocabulary
from ...data.legend import Legend
from ...designs.base import Design
from ...findings.record import Findings


@dataclass(frozen=True, kw_only=True)
class Topic:
    """A topic names one variable of a study, with its labels, units and design.

    `variable` and `by` are None for samples given as arrays.
    """

    variable: Hashable
    by: Hashable
    labels: Vocabulary
    units: Units
    has_events: bool
    has_competing: bool
    is_weighted: bool
    design: Design
    notes: tuple[str, ...]
    findings: Findings  # on the input

    @classmethod
    def of(cls, legend: Legend, design: Design, variable: int = 0) -> "Topic":
        return cls(
            variable=legend.roles.values[variable],
            by=legend.roles.by,
            labels=legend.arms,
            units=legend.units[variable],
            has_events=legend.roles.has_events,
            has_competing=bool(legend.roles.competing),
            is_weighted=legend.roles.weights is not None,
            design=design,
            notes=(*legend.value_notes[variable], *legend.notes),
            findings=legend.findings,
        )

    @property
    def count_names(self) -> tuple[str, ...]:
        """Name the fields of `ArmCounts` that are reported for each arm, besides its rows."""
        of_times = {"events": self.has_events, "competing": self.has_competing}
        return (*(name for name in of_times if of_times[name]), *self.design.count_names)

    @property
    def value_name(self) -> str:
        return "value" if self.variable is None else str(self.variable)

    def arm(self, label: Hashable) -> str:
        return label_text(label) if self.by is None else f"{self.by} = {label_text(label)}"

    def short_arm(self, label: Hashable) -> str:
        """Return an arm's name for use in a sentence.

        A word can stand alone, but a number needs its column's name.
        """
        is_word = isinstance(label, str) and not label.isdigit()
        text = label_text(label)
        return text if is_word or self.by is None else f"{self.by} {text}"
