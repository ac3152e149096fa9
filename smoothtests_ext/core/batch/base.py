"""This module says what the engine needs of any batch of comparisons."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Self

from ...findings.column import FindingsColumn, no_findings
from .arrays import Floats, Ints
from .rows import HoldsRows


class Batch(HoldsRows, ABC):
    """A batch holds many comparisons in a few arrays, in the form that a test runs on."""

    @abstractmethod
    def __len__(self) -> int:
        """Return the number of comparisons."""

    @abstractmethod
    def n_values(self) -> Ints:
        """Return how many values each comparison has."""

    @abstractmethod
    def n_strata(self) -> Ints:
        """Return how many strata each comparison is summed over."""

    @abstractmethod
    def n_censored(self) -> Floats:
        """Return how many values of each comparison are censored."""

    def n_counted(self) -> Floats:
        """Count each comparison's values, each with its repeats."""
        return self.n_values().astype(float)

    def findings(self) -> FindingsColumn:
        """Return each comparison's findings that no value and no shift can change."""
        return no_findings(len(self))

    @abstractmethod
    def take(self, comparisons: Ints) -> Self:
        """Return a batch of the given comparisons, which may repeat, in the given order."""

    @abstractmethod
    def shifted(self, shift: Floats) -> Self:
        """Return the batch with each comparison's shift taken off."""

    @abstractmethod
    def under_null(self, null_shift: float) -> Self:
        """Return the batch with the null shift taken off, and with its ties kept.

        Rounding would break some of them, as in 0.3 - 0.1 != 0.2.
        """

    @abstractmethod
    def gaps(self) -> Iterator[tuple[Ints, Floats]]:
        """Yield each row's comparison, and rows of the steps between neighbouring values."""

    @abstractmethod
    def nearest_difference(self, comparison: int, shift: float) -> float:
        """Return the finite difference in a comparison's values that is nearest to `shift`.

        If there is none, return the shift itself.
        """
