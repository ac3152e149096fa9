"""This module says what a comparison of two averages must offer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..batch.arrays import Bools, Floats


@dataclass(frozen=True, kw_only=True)
class Form:
    """A form says which contrast of two averages is wanted, and by which test."""

    is_ratio: bool
    is_classical: bool  # whether to leave out the corrections for small groups


@dataclass(frozen=True, kw_only=True)
class AverageContrast(ABC):
    """A contrast holds a few figures for each comparison, from which any null can be tested.

    A ratio's estimate, error and nulls are logarithms.
    """

    form: Form
    variance_removed: Floats | float = np.nan  # by covariates

    @property
    @abstractmethod
    def estimate(self) -> Floats: ...

    @property
    @abstractmethod
    def rough_error(self) -> Floats:
        """Return a positive and finite step, about as long as the estimate's standard error."""

    @property
    @abstractmethod
    def has_evidence(self) -> Bools: ...

    @abstractmethod
    def zvalues(self, nulls: Floats | float) -> Floats:
        """Return the normal deviate against each null, positive where the estimate is above it."""


def nearer_to_zero(first: Floats, second: Floats) -> Floats:
    """Return whichever deviate is the more modest, or 0 where the two point different ways."""
    nearer: Floats = np.clip(second, np.minimum(first, 0), np.maximum(first, 0))
    return nearer
