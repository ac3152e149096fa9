"""What the engine needs of any batch of comparisons."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Self

from ...findings.column import FindingsColumn, no_findings
from .arrays import Floats, Ints
from .rows import HoldsRows


class Batch(HoldsRows, ABC):
    """Many comparisons in a few arrays, in the form that a test runs on."""

    @abstractmethod
    def __len__(self) -> int:
        """The number of comparisons."""

    @abstractmethod
    def n_values(self) -> Ints:
        """How many values each comparison has."""

    @abstractmethod
    def n_strata(self) -> Ints:
        """Over how many strata each comparison is summed."""

    @abstractmethod
    def n_censored(self) -> Floats:
        """How many values of each comparison are censored."""

    def findings(self) -> FindingsColumn:
        """For each comparison, those that no value and no shift can change."""
        return no_findings(len(self))

    @abstractmethod
    def take(self, comparisons: Ints) -> Self:
        """The given comparisons, in the given order. They may repeat."""

    @abstractmethod
    def shifted(self, shift: Floats) -> Self:
        """With each comparison's shift taken off."""

    @abstractmethod
    def under_null(self, null_shift: float) -> Self:
        """Shifted, but with the ties that rounding would break, as in 0.3 - 0.1 != 0.2."""

    @abstractmethod
    def gaps(self) -> Iterator[tuple[Ints, Floats]]:
        """Rows of the steps between neighbours that are compared, and each row's comparison."""

    @abstractmethod
    def nearest_difference(self, comparison: int, shift: float) -> float:
        """Of the finite differences that a comparison's values have; the shift if there is none."""
