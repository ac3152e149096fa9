"""This module plans for a mean or a rate, by giving the observed contrast other sizes."""

import math
from dataclasses import replace

import numpy as np
import scipy

from ..basics.errors import SmoothTestError
from ..core.averages.arm_fit import ArmWeights
from ..core.averages.means import TwoMeans
from ..core.averages.paired_rates import PairedRates
from ..core.averages.rates import Rates
from ..core.batch.arrays import Floats
from ..core.batch.samples import Samples
from ..core.contract.definition import Estimation
from ..core.null.student import LEAST_FREEDOM, t_critical
from ..core.scoring.average_test import AverageEstimation
from .formula_study import FormulaStudy

_SMALL_PILOT = 20
_FEW_OUTCOMES = 10
_LEAST_EFFECTIVE = 0.7  # of an arm's rows
_SURE = 8.0  # a z that is rejected at any usual level
_LEVELS = (np.arange(200) + 0.5) / 200
_MOST_SKEWNESS = 0.15  # of the planned estimate


class ContrastStudy(FormulaStudy):
    """This study knows how many independent units the pilot had: rows, clusters or pairs."""

    def __init__(self, estimation: Estimation) -> None:
        super().__init__(estimation.options)
        assert isinstance(estimation, AverageEstimation)
        self._contrast = estimation.contrast
        samples: Samples = estimation.batch
        self._n_observed = np.array(samples.n_independent())
        n_units = float(self._n_observed.sum())
        portions = samples.portions
        if portions is not None and portions.is_in_mixed_cluster.mean() > 2 / 3:
            self._paired_ratio = float(self._n_observed[1, 0] / self._n_observed[0, 0])
        if not samples.are_plain and _are_allocated_unequally(samples):
            self.warnings.append(
                "The groups differ much in their strata or covariates, so a part of the rows "
                "decides the estimate. The plan is then rough, and can overstate the power by 0.2."
            )
        if n_units < _SMALL_PILOT:
            self.warnings.append(
                f"The pilot has only {n_units:.0f} {self._options.design.words.counted}, so power "
                "and sample size are rough."
            )

    def _growth(self, n_group: float, n_reference: float) -> Floats:
        growth: Floats = np.array([[n_group], [n_reference]]) / self._n_observed
        return growth


def _are_allocated_unequally(samples: Samples) -> bool:
    rows = np.array([samples.n_group.sum(), samples.n_reference.sum()])
    return bool((ArmWeights.of(samples).effective_rows()[:, 0] < _LEAST_EFFECTIVE * rows).any())


class MeansStudy(ContrastStudy):
    """A like study keeps each arm's variance, or for a ratio its coefficient of variation."""

    rests_on = "the observed variances"
    _contrast: TwoMeans

    def __init__(self, estimation: Estimation) -> None:
        super().__init__(estimation)
        if not self._contrast.has_variance[0] or self._n_observed.min() < 2:
            raise SmoothTestError(
                "A plan needs the variance of the values, and these data give none. Use a larger "
                "pilot."
            )

    def _planned(self, shift: float, n_group: float, n_reference: float) -> TwoMeans:
        seen = self._contrast
        means = seen.means.copy()
        variances = seen.variances / self._growth(n_group, n_reference)
        if seen.form.is_ratio:
            means[0] = means[1] * math.exp(shift)
            variances[0] *= (means[0] / seen.means[0]) ** 2
        else:
            means[0] = means[1] + shift / seen.unit
        more_freedom = (np.array([[n_group], [n_reference]]) - 1) / (self._n_observed - 1)
        return replace(
            seen,
            means=means,
            polynomial=None,
            variances=variances,
            sizes=seen.sizes * self._growth(n_group, n_reference),
            freedoms=seen.freedoms * more_freedom,
        )

    def _power(self, shift: float, n_group: float, n_reference: float, alpha: float) -> float:
        planned = self._planned(shift, n_group, n_reference)
        zvalue = float(np.clip(planned.zvalues(0.0)[0], -_SURE, _SURE))
        mean = math.copysign(t_critical(abs(zvalue), planned.freedom())[0], zvalue)
        return self._power_of_t(mean, max(float(planned.freedom()[0]), 1), alpha)

    def warnings_at(self, shifts: Floats, sizes: tuple[int, int]) -> list[str]:
        planned = (self._planned(shift, *sizes) for shift in shifts.ravel().tolist())
        if all(one.skewness_of_estimate()[0] < _MOST_SKEWNESS for one in planned):
            return self.warnings
        return [
            *self.warnings,
            "The values are so skewed that a few of them would decide the means at these sizes, "
            "so power and sample size are rough.",
        ]


class RatesStudy(ContrastStudy):
    """A like study keeps the reference's rate, and the cost of the design and of any censoring.

    Its power is the share of the two counts' likely values at which the very test rejects.
    """

    rests_on = "the reference's rate"
    _contrast: Rates

    def __init__(self, estimation: Estimation) -> None:
        super().__init__(estimation)
        self._rate = float(self._contrast.rates[1, 0])
        n_rarer = min(self._rate, 1 - self._rate) * int(estimation.batch.n_reference.sum())
        if n_rarer < _FEW_OUTCOMES:
            self.warnings.append(
                f"The reference's rate rests on few rows with the rarer outcome ({n_rarer:.0f}), "
                "so power and sample size are rough."
            )

    def effect_limits(self) -> tuple[float, float]:
        if not self._contrast.form.is_ratio:
            return -self._rate, 1 - self._rate
        if self._rate == 0:
            raise SmoothTestError(
                "The reference's rate is 0, so no ratio gives the group another. Use a larger "
                "pilot, or scale='difference'."
            )
        return -math.inf, -math.log(self._rate)

    def _rate_of_group(self, shift: float) -> float:
        least, most = self.effect_limits()
        if not least - 1e-12 <= shift <= most + 1e-12:
            raise SmoothTestError(
                f"The reference's rate is {self._rate:.3g}, so that effect would put the group's "
                "outside 0 to 1. A difference is one of proportions: 0.05 for five points."
            )
        rate = self._rate * math.exp(shift) if self._contrast.form.is_ratio else self._rate + shift
        return min(max(rate, 0), 1)

    def _power(self, shift: float, n_group: float, n_reference: float, alpha: float) -> float:
        seen = self._contrast
        growth = self._growth(n_group, n_reference)
        planned = replace(seen, sizes=seen.sizes * growth, n_rows=seen.n_rows * growth.mean())
        n_draws = planned.sizes[:, 0]
        if seen.inflation is not None:
            planned = replace(planned, inflation=np.maximum(seen.inflation, 1))
            n_draws = n_draws / np.maximum(seen.inflation, 1)
        if seen.freedom is not None:
            freedom = np.maximum((seen.freedom + 1) * growth.min() - 1, LEAST_FREEDOM)
            planned = replace(planned, freedom=freedom)
        of_group, group_chances = _likely_rates(self._rate_of_group(shift), n_draws[0])
        of_reference, reference_chances = _likely_rates(self._rate, n_draws[1])
        rates = np.array(np.meshgrid(of_group, of_reference, indexing="ij")).reshape(2, -1)
        zvalues = replace(planned, rates=rates).zvalues(0.0)
        side = self._options.side
        rejects = (side * zvalues if side else np.abs(zvalues)) >= self._options.critical_z(alpha)
        return min(float(np.outer(group_chances, reference_chances).ravel() @ rejects), 1)


def _likely_rates(rate: float, size: float) -> tuple[Floats, Floats]:
    """Return the rates that so many rows may show, and their chances, thinned if they are many."""
    n_rows = max(round(size), 1)
    ends = np.concatenate([[1e-9], _LEVELS, [1 - 1e-9]])
    counts = np.unique(scipy.stats.binom.ppf(ends, n_rows, rate))
    if counts[-1] - counts[0] < _LEVELS.size:
        counts = np.arange(counts[0], counts[-1] + 1)
    borders = scipy.stats.binom.cdf((counts[1:] + counts[:-1]) / 2, n_rows, rate)
    return counts / n_rows, np.diff(borders, prepend=0, append=1)


class DiscordanceStudy(RatesStudy):
    """A like study keeps the product of the shares of pairs that disagree in each way.

    Its power is by the formula of Connor (Biometrics 43, 1987).
    """

    rests_on = "the share of pairs that disagree"
    _contrast: PairedRates

    def _power(self, shift: float, n_group: float, n_reference: float, alpha: float) -> float:
        gap = self._rate_of_group(shift) - self._rate
        product = float(np.prod(self._contrast.rates - self._contrast.both))
        discordant = math.sqrt(gap**2 + 4 * max(product, 0))
        if discordant <= 0:
            return 0.0
        side = self._options.side
        reach = self._options.critical_z(alpha) * math.sqrt(discordant)
        spread = math.sqrt(max(discordant - gap**2, 1e-12))
        means = [one * gap * math.sqrt(n_group) for one in ([side] if side else [1, -1])]
        return min(sum(float(scipy.special.ndtr((mean - reach) / spread)) for mean in means), 1)
