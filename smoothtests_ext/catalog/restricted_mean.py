"""The restricted mean test asks whether one group lives longer on average, up to a horizon τ.

A group's mean is the area under its Kaplan–Meier curve. At each time t of an event, r rows are at
risk and d have the event, and A(t) is the area from t to τ:

    μ = A(0)          Var μ = Σ A(t)² d / (r (r − d))

The classical z is the difference of the means, over the root of the two variances' sum.
`core.survival.restricted_means` does this for many comparisons, and corrects it for small groups.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ..core.batch.arrays import Bools, Floats, Ints
from ..core.batch.samples import Samples
from ..core.contract.abilities import PlansItself
from ..core.contract.accepted import AcceptedArguments
from ..core.contract.definition import Definition, Estimation, Options
from ..core.contract.effects import MEAN_DIFFERENCE, MEAN_RATIO, Effect
from ..core.contract.outcome import Interval, Outcome
from ..core.contract.phrasing import Phrasing
from ..core.estimation.quantile_difference import normal_pvalues
from ..core.null.student import normal_deviate
from ..core.scoring.tails import fill_normal_tail
from ..core.survival.restricted_means import PairOfAreas
from ..findings.column import no_findings
from ..findings.survival import FEW_EVENTS, HORIZON_TOO_LATE, MEAN_IS_ZERO
from ..power.mean_study import MeanStudy
from ..results.single import CatalogEntry, SmoothedResult


def plain_restricted_mean(times: Floats, observed: Bools, horizon: float) -> tuple[float, float]:
    """Compute one group's mean and its variance, as the formula has them."""
    steps, n_events = np.unique(times[observed & (times < horizon)], return_counts=True)
    n_at_risk = np.array([np.sum(times >= step) for step in steps])
    survival = np.cumprod(1 - n_events / n_at_risk)
    widths = np.diff([0, *steps, horizon])
    areas = widths * np.array([1, *survival])
    later_areas = areas.sum() - np.cumsum(areas)[:-1]
    n_survivors = np.maximum(n_at_risk - n_events, 1)  # with none, no area is left either
    variance = np.sum(later_areas**2 * n_events / (n_at_risk * n_survivors))
    return float(areas.sum()), float(variance)


_FEWEST_EVENTS = 10

_WORDS = Phrasing(
    title="Restricted mean test",
    estimate="{difference} of restricted means up to {horizon}",
    censored_estimate="{difference} of restricted means up to {horizon}",
    position="restricted mean",
    null="{group} and {reference} have the same mean time without the event, up to {horizon}",
    alternative="{group} has a {larger} mean time up to then than {reference}",
    tails={"approximate": "Welch's t tail, on the numbers of events"},
)
_USE_LOG_RANK = "only the tests that sum scores allow for that, such as logrank"
_ACCEPTS = AcceptedArguments(
    test_name="rmst",
    names=frozenset({"horizon", "event", "scale"}),
    methods=("auto", "asymptotic"),
    needs_events=True,
    why_not={
        "cluster": _USE_LOG_RANK,
        "covariates": _USE_LOG_RANK,
        "null_shift": "to test another difference or ratio than none, use tost()",
    },
)


class RestrictedMean(Definition, PlansItself):
    """The restricted mean test compares the areas under two survival curves, up to a horizon.

    It assumes nothing of the two curves, which may cross.
    """

    words = _WORDS
    accepts = _ACCEPTS
    position_names = ("rmst_group", "rmst_reference")

    def effect(self, scale: str) -> Effect:
        return MEAN_RATIO if scale == "ratio" else MEAN_DIFFERENCE

    def run(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        outcome = Outcome.blank(len(samples))
        outcome.side[:] = side
        found = _MeanEstimation(batch=samples, options=options, outcome=outcome)
        means = found.means
        method = "asymptotic" if options.method == "asymptotic" else "approximate"
        fill_normal_tail(outcome, found.zvalues(0.0), np.where(found.error > 0, 1.0, 0.0), method)
        outcome.statistic[:] = outcome.zvalue
        n_events = np.minimum(means.group.n_events, means.reference.n_events)
        outcome.mark(n_events < _FEWEST_EVENTS, FEW_EVENTS)
        outcome.mark(~means.is_followed, HORIZON_TOO_LATE)
        outcome.longest_horizon[~means.is_followed] = means.longest_horizon[~means.is_followed]
        outcome.mark(~np.isfinite(found.estimate), MEAN_IS_ZERO)
        return outcome

    def estimation(self, samples: Samples, options: Options, outcome: Outcome) -> Estimation:
        return _MeanEstimation(batch=samples, options=options, outcome=outcome)

    def positions(self, samples: Samples, options: Options) -> dict[str, Floats]:
        means = PairOfAreas.of(samples, options.horizon, is_ratio=False)
        areas = (means.group, means.reference)
        figures = [np.where(means.is_followed, area.mean, np.nan) for area in areas]
        return dict(zip(self.position_names, figures, strict=True))

    def own_study(self, estimation: Estimation) -> MeanStudy:
        return MeanStudy(estimation.batch, estimation.options)


class _MeanEstimation(Estimation):
    """This estimation gives the difference or ratio of restricted means, and its interval.

    The interval is by Student's law, or for method="asymptotic" by the normal one.
    """

    @cached_property
    def means(self) -> PairOfAreas:
        options = self.options
        return PairOfAreas.of(self.batch, options.horizon, is_ratio=options.effect.is_ratio)

    @cached_property
    def estimate(self) -> Floats:
        return self.means.estimate()

    @cached_property
    def _law(self) -> tuple[Floats, Floats | None]:
        """Return the standard error, and its degrees of freedom or None for the normal law."""
        if self.options.method == "asymptotic":
            return self.means.classical_error(), None
        return self.means.error_and_freedom()

    @property
    def error(self) -> Floats:
        return self._law[0]

    @np.errstate(all="ignore")
    def zvalues(self, nulls: Floats | float) -> Floats:
        """Return, for each null, the normal deviate that has the same tail as the statistic."""
        error, freedom = self._law
        ratios = np.where(error > 0, (self.estimate - nulls) / error, 0.0)
        return ratios if freedom is None else normal_deviate(ratios, freedom)

    def interval(self, alpha: float) -> Interval:
        side = self.options.side
        error, freedom = self._law
        critical = self.options.critical_z(alpha)
        if freedom is not None:
            critical = -scipy.special.stdtrit(freedom, alpha if side else alpha / 2)
        reach = np.where(error > 0, critical * error, np.inf)
        return Interval(
            low=self.estimate - (reach if side >= 0 else np.inf),
            high=self.estimate + (reach if side <= 0 else np.inf),
            findings=no_findings(len(self.batch)),
        )

    def pvalues_at(self, nulls: Floats, side: int) -> Floats:
        return normal_pvalues(self.zvalues(nulls), side)


@dataclass(frozen=True, eq=False, repr=False)
class RmstResult(SmoothedResult):
    """This class holds the result of a test of restricted mean survival times.

    Its ``estimate`` is their difference, or their ratio. Make one with ``df.smoothtest.rmst`` or
    `rmst_test`.

    Examples
    --------
    >>> from smoothtests_ext import rmst_test
    >>> result = rmst_test([2, 4, 9, 12], [1, 2, 3, 6], horizon=10)
    >>> result.rmst_group, result.rmst_reference, result.estimate
    (6.25, 3.0, 3.25)
    """

    @property
    def rmst_group(self) -> Any:
        """Return the compared group's mean time without the event, counted up to the horizon."""
        return self._units.position(self._comparison.positions["rmst_group"][0])

    @property
    def rmst_reference(self) -> Any:
        """Return the reference group's mean time without the event, counted up to the horizon."""
        return self._units.position(self._comparison.positions["rmst_reference"][0])


RESTRICTED_MEAN = CatalogEntry(test=RestrictedMean(), result=RmstResult)
