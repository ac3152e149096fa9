"""This module plans for a restricted mean.

It uses the reference's curve and the one that the effect implies.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from ..basics.errors import SmoothTestError
from ..core.averages.means import TwoMeans
from ..core.batch.arrays import Floats
from ..core.batch.samples import Samples
from ..core.contract.definition import Estimation
from ..core.survival.cox import PartialLikelihood
from ..core.survival.kaplan_meier import Curve
from ..core.survival.life_table import LifeTable
from ..core.survival.restricted_means import Area, PairOfAreas
from .average_studies import ContrastStudy

_FEW_EVENTS = 10
_CLEAR_CHI_SQUARE = 6.635  # p = 0.01
_LOG_POWERS = (-25.0, 25.0)
# Curves take their counts as whole, which these many rows make them as good as.
_MANY_ROWS = 1e12


class AreaStudy(ContrastStudy):
    """This study plans for a restricted mean, from the pilot's survival curves.

    A like study has the reference's survival curve, and the follow-up of both arms together.

    The compared group's curve is the reference's, raised to the power that gives the effect. Where
    the pilot's hazards are clearly not proportional, the group's own curve is raised instead.
    """

    rests_on = "the reference's survival curve"

    @np.errstate(all="ignore")
    def __init__(self, estimation: Estimation) -> None:
        super().__init__(estimation)
        options = self._options
        samples = estimation.batch.pooled()
        if samples.rows.entries is not None:
            raise SmoothTestError(
                "A restricted mean cannot be planned with entry=. Plan for the hazard ratio of "
                "logrank, or for the share of proportion."
            )
        self._rows_a_unit = np.array([samples.n_group, samples.n_reference]) / self._n_observed
        self._table = LifeTable.of(next(samples.blocks())).up_to(options.horizon)
        self._followed = self._table.pooled.followed() / samples.values.size
        self._reference = Area.under(self._table.reference, options.horizon)
        if not self._reference.variance[0] > 0:
            raise SmoothTestError(
                "A plan needs the reference's variance, and it has none before the horizon. Use a "
                "later horizon or a larger pilot, or make the other group the reference."
            )
        n_events = int(self._reference.n_events[0])
        if n_events < _FEW_EVENTS:
            self.warnings.append(
                f"The reference's curve rests on only {n_events} events, so power and sample size "
                "are rough."
            )
        self._shape = (
            self._table.group if _has_own_shape(samples, options.horizon) else self._table.reference
        )
        self._log_powers: dict[float, float] = {}

    def _curve(self, shape: Curve, log_power: float, n_rows: float = _MANY_ROWS) -> Curve:
        """Return the curve of counts that `n_rows` rows are expected to have.

        Their survival is that of `shape`, raised to the power exp(`log_power`).
        """
        before = shape.survival_before ** math.exp(log_power)
        after = shape.survival ** math.exp(log_power)
        followed = n_rows * self._followed
        return Curve(
            times=shape.times, events=followed * (before - after), at_risk=followed * before
        )

    @np.errstate(all="ignore")
    def _effect(self, log_power: float) -> float:
        mean = Area.under(self._curve(self._shape, log_power), self._options.horizon).mean[0]
        if self._options.effect.is_ratio:
            return float(np.log(mean / self._reference.mean[0]))
        return float(mean - self._reference.mean[0])

    def effect_limits(self) -> tuple[float, float]:
        return self._effect(_LOG_POWERS[1]), self._effect(_LOG_POWERS[0])

    def _log_power_for(self, effect: float) -> float:
        if effect not in self._log_powers:
            least, most = self.effect_limits()
            if not least < effect < most:
                raise SmoothTestError(self._why_out_of_reach(effect, is_gain=effect >= most))
            root = scipy.optimize.brentq(lambda x: self._effect(x) - effect, *_LOG_POWERS)
            self._log_powers[effect] = float(root)
        return self._log_powers[effect]

    def _why_out_of_reach(self, effect: float, *, is_gain: bool) -> str:
        limit = self.effect_limits()[is_gain]
        bound = "before the pilot's first event"
        if is_gain:
            bound = f"beyond the horizon of {self._options.horizon_name}"
            if self._shape.survival[0, -1] == 0:
                bound = "beyond the pilot's last event"
        return (
            f"That effect would put the compared group's restricted mean at or {bound}. This "
            f"pilot allows up to {abs(limit / effect):.0%} of it: plan for a smaller effect, or a "
            "later horizon."
        )

    def _plain_error(self, shift: float, n_units: Floats) -> tuple[Floats, Floats]:
        """Return the error and degrees of freedom of a plain trial with as many rows."""
        sizes = n_units * self._rows_a_unit
        share = float(sizes[0, 0] / sizes.sum())
        group = self._curve(self._shape, self._log_power_for(shift), share * _MANY_ROWS)
        reference = self._curve(self._table.reference, 0.0, (1 - share) * _MANY_ROWS)
        means = PairOfAreas.of_tables(
            [(np.zeros(1, np.intp), LifeTable.of_arms([group, reference]))],
            1,
            self._options.horizon,
            is_ratio=self._options.effect.is_ratio,
        )
        return means.error_and_freedom(sizes)

    @cached_property
    def _cost_of_design(self) -> Floats:
        """Return the pilot's own error, over that of a plain trial at the pilot's estimate."""
        least, most = self.effect_limits()
        seen = float(np.clip(self._contrast.estimate[0], 0.99 * least, 0.99 * most))
        cost: Floats = self._contrast.rough_error / self._plain_error(seen, self._n_observed)[0]
        return cost

    def _power(self, shift: float, n_group: float, n_reference: float, alpha: float) -> float:
        error, freedom = self._plain_error(shift, np.array([[n_group], [n_reference]]))
        if isinstance(self._contrast, TwoMeans):
            growth = self._growth(n_group, n_reference).min()
            freedom = np.minimum(freedom, np.maximum(self._contrast.freedom() * growth, 1))
            error *= self._cost_of_design
        return self._power_of_t(shift / float(error[0]), float(freedom[0]), alpha)


def _has_own_shape(samples: Samples, horizon: float) -> bool:
    """Tell whether the hazard ratio clearly changes before the horizon."""
    assert samples.observed is not None
    observed = samples.observed & (samples.values <= horizon)
    cut_off = replace(samples, rows=replace(samples.rows, observed=observed))
    return bool(PartialLikelihood(cut_off).drift()[1][0] > _CLEAR_CHI_SQUARE)
