"""This module makes a model of an observed paired study."""

from functools import cached_property

import numpy as np

from ..basics.errors import SmoothTestError
from ..core.batch.differences import Differences
from ..core.contract.abilities import power_formula_of
from ..core.contract.definition import Definition
from ..core.contract.population import Population
from ..core.descriptive.skewness import are_skewed
from .models import PairedModel
from .pilot import THIN_SIZE, Pilot
from .populations import from_pilot, judge_pilot

_FEWEST_PAIRS = 5


class PairedPilot(Pilot):
    """A paired pilot makes the differences' distribution symmetric, as the null has it."""

    def __init__(self, differences: Differences, alignment: float) -> None:
        """Judge the observed differences, and centre them by the shift `alignment`."""
        known = differences.known(0)
        n_pairs = int(differences.n_pairs[0])
        self.sizes = n_pairs, n_pairs
        self.warnings = judge_pilot([known], _FEWEST_PAIRS)
        if are_skewed(differences)[0]:
            self.warnings.append(
                "The differences are skewed, but power is planned for symmetric ones, so it can "
                "be far from what a study delivers. Simulate the test on a model of your own."
            )
        self._residuals = known - alignment
        self._void_share = 1 - known.size / n_pairs

    @cached_property
    def _population(self) -> Population:
        return from_pilot(np.concatenate([self._residuals, -self._residuals]))

    def model(self, sizes: tuple[int, int]) -> PairedModel:
        return self._model_of(_n_pairs(sizes))

    def thinned_model(self, sizes: tuple[int, int]) -> tuple[PairedModel, float]:
        n_kept = min(_n_pairs(sizes), THIN_SIZE)
        return self._model_of(n_kept), sizes[0] / n_kept

    def _model_of(self, n_pairs: int) -> PairedModel:
        return PairedModel(
            population=self._population, n_pairs=n_pairs, void_share=self._void_share
        )

    def slope(self, test: Definition, sizes: tuple[int, int]) -> float:
        return power_formula_of(test).efficacy(self._population) * float(np.sqrt(_n_pairs(sizes)))


def _n_pairs(sizes: tuple[int, int]) -> int:
    if sizes[1] not in (0, sizes[0]):
        raise SmoothTestError("A paired study has equal sizes. Pass sizes=(n, n) for n pairs.")
    return sizes[0]
