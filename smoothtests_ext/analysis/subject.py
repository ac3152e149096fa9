"""What a comparison is about, in the user's own names."""

from collections.abc import Hashable
from dataclasses import dataclass

from ..basics.units import Units


@dataclass(frozen=True)
class Subject:
    """`variable` and `by` are None for samples given as arrays."""

    variable: Hashable
    by: Hashable
    units: Units
    has_events: bool
    strata: tuple[Hashable, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def value_name(self) -> str:
        return "value" if self.variable is None else str(self.variable)

    def arm(self, label: Hashable) -> str:
        return str(label) if self.by is None else f"{self.by} = {label}"

    def short_arm(self, label: Hashable) -> str:
        """In a sentence, a word can stand alone, but a number needs its column's name."""
        is_word = isinstance(label, str) and not label.isdigit()
        return str(label) if is_word or self.by is None else f"{self.by} {label}"
