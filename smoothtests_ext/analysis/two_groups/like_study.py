"""This module finds power and sample size for a study like a comparison that was run."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from ...basics import checks
from ...basics.errors import SmoothTestError
from ...core.batch.arrays import Floats
from ...core.contract.abilities import PlansItself
from ...power.study import USUAL_SIMULATIONS, Study
from ..common.keywords import Seed
from .comparison import Comparison

PowerMethod = Literal["auto", "asymptotic", "simulation"]


class PowerRequest:
    """A request holds the arguments of ``power``, checked once for all the rows of a table."""

    def __init__(
        self,
        *,
        alpha: float | None = None,
        sizes: tuple[int, int] | None = None,
        method: PowerMethod = "auto",
        n_simulations: int = USUAL_SIMULATIONS,
        rng: Seed = None,
    ) -> None:
        self.method = checks.choice("method", method, get_args(PowerMethod))
        self.alpha = None if alpha is None else checks.probability("alpha", alpha)
        self.runs = checks.count("n_simulations", n_simulations)
        self.seed = 0 if rng is None and method == "auto" else checks.seed(rng)
        self.sizes = None if sizes is None else checks.group_sizes(sizes)


@dataclass(frozen=True)
class LikeStudy:
    """This class plans further studies, with a comparison that was run as their pilot."""

    comparison: Comparison

    @cached_property
    def _observed_shift(self) -> float:
        """Return the shift that makes the groups alike.

        A difference of censored medians need not do so.
        """
        estimation = self.comparison.estimation
        estimate = self.comparison.estimate
        is_a_shift = self.comparison.options.effect.moves_values
        if estimation.is_of_medians[0] or not (is_a_shift and math.isfinite(estimate)):
            return float(estimation.balancing_shift[0])
        return estimate

    @cached_property
    def study(self) -> Study:
        observed = self.comparison
        observed.design.check_plans()
        if observed.pools_ranks:
            raise SmoothTestError(
                "Dunn's test depends on all the groups, so a pair has no power of its own. Plan "
                "from pairwise() with ranks='pair'."
            )
        test = observed.options.test
        if isinstance(test, PlansItself):
            own: Study = test.own_study(observed.estimation)
            return own
        alignment = float(np.nan_to_num(self._observed_shift, posinf=0, neginf=0))
        return observed.design.study(observed.estimation, alignment)

    @property
    def sizes(self) -> tuple[int, int]:
        """Return the observed sizes, counted as a plan counts them."""
        return self.comparison.design.planned_sizes(self.comparison.counts)

    def shifts(self, shift: object) -> Floats:
        """Return the user's shifts in the core's units, in their own shape.

        Without any, return the observed shift.
        """
        if shift is not None:
            shifts, shape = checks.each(shift)
            return np.reshape([self.comparison.units.shift.read("shift", s) for s in shifts], shape)
        if not math.isfinite(self.comparison.estimate + self._observed_shift):
            raise SmoothTestError(
                "There is no finite estimate to use as the shift, for example because a median "
                "is not reached, or a group has no events. Pass the effect that matters to you."
            )
        return np.array(self._observed_shift)

    def power(self, shifts: Floats, request: PowerRequest) -> Floats:
        level = request.alpha or self.comparison.options.alpha
        sizes = request.sizes or self.sizes
        listed = shifts.ravel().tolist()
        if request.method == "asymptotic":
            return self.study.asymptotic_power(listed, level, sizes).reshape(shifts.shape)
        find = self.study.auto_power if request.method == "auto" else self.study.simulated_power
        return find(listed, level, sizes, request.runs, request.seed).reshape(shifts.shape)
