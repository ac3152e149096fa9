"""The restricted mean test asks whether one group lives longer on average, up to a horizon τ.

A group's mean is the area under its Kaplan–Meier curve. At each time t of an event, r rows are at
risk and d have the event, and A(t) is the area from t to τ:

    μ = A(0)          Var μ = Σ A(t)² d / (r (r − d))

The classical z is the difference of the means, over the root of the two variances' sum.
`core.survival.restricted_means` does this for many comparisons, and corrects it for small groups.
In any other design the rows' pseudo-values go to the test of means.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core.averages.contrast import AverageContrast
from ..core.averages.means import TwoMeans
from ..core.batch.arrays import Bools, Floats
from ..core.batch.samples import Samples
from ..core.contract.accepted import AcceptedArguments
from ..core.contract.definition import Estimation, Options
from ..core.contract.effects import MEAN_DIFFERENCE, MEAN_RATIO, Effect
from ..core.contract.outcome import Outcome
from ..core.contract.phrasing import Phrasing
from ..core.null.student import normal_deviate
from ..core.scoring.average_test import AverageTest
from ..core.survival.curve_values import area_up_to
from ..core.survival.restricted_means import PairOfAreas
from ..findings.survival import FEW_EVENTS, MEAN_IS_ZERO
from ..power.area_study import AreaStudy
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
    null_of_several="mean time without the event, up to {horizon}",
    tails={
        "approximate": "t tail of Welch's kind, with a guard for few events",
        "sandwich": "t or F tail of Welch's kind, never beyond the pooled test's",
        "asymptotic": "classical tail, with no guard for few events",
    },
)
_ACCEPTS = AcceptedArguments(
    test_name="rmst",
    names=frozenset(
        {"horizon", "event", "scale", "strata", "cluster", "covariates", "entry", "weights"}
    ),
    methods=("auto", "asymptotic"),
    needs_events=True,
    why_not={"null_shift": "to test another difference or ratio than none, use tost()"},
)


class RestrictedMean(AverageTest):
    """The restricted mean test compares the areas under two survival curves, up to a horizon.

    It assumes nothing of the two curves, which may cross.
    """

    words = _WORDS
    accepts = _ACCEPTS
    position_names = ("rmst_group", "rmst_reference")
    curve_figure = staticmethod(area_up_to)

    def effect(self, scale: str) -> Effect:
        return MEAN_RATIO if scale == "ratio" else MEAN_DIFFERENCE

    def new_contrast(self, samples: Samples, options: Options) -> AverageContrast:
        form = self.form_of_contrast(options)
        if not options.design.permutes_all_rows:
            return TwoMeans.of(samples, self.row_values(samples.as_cells(), options), form)
        areas = PairOfAreas.of(samples, options.horizon, is_ratio=form.is_ratio)
        return _PlainAreas(form=form, areas=areas)

    def mark_contrast(self, outcome: Outcome, samples: Samples, options: Options) -> None:
        assert samples.observed is not None
        is_counted = samples.observed & (samples.values <= options.horizon)
        n_events = is_counted * (1 if samples.rows.repeats is None else samples.rows.repeats)
        outcome.mark(samples.totals_by_arm(n_events).min(axis=0) < _FEWEST_EVENTS, FEW_EVENTS)
        outcome.mark(~np.isfinite(self.contrast(samples, options).estimate), MEAN_IS_ZERO)

    def own_study(self, estimation: Estimation) -> AreaStudy:
        return AreaStudy(estimation)


@dataclass(frozen=True, kw_only=True)
class _PlainAreas(AverageContrast):
    """This contrast serves two plain arms, by Student's law or else by the classical normal one."""

    areas: PairOfAreas

    @cached_property
    def _law(self) -> tuple[Floats, Floats | None]:
        """Return the standard error, and its degrees of freedom or None for the normal law."""
        if self.form.is_classical:
            return self.areas.classical_error(), None
        return self.areas.error_and_freedom()

    @property
    def estimate(self) -> Floats:
        return self.areas.estimate()

    @property
    def has_evidence(self) -> Bools:
        has_evidence: Bools = self._law[0] > 0
        return has_evidence

    @property
    def rough_error(self) -> Floats:
        return np.where(self.has_evidence, self._law[0], 1.0)

    @np.errstate(all="ignore")
    def zvalues(self, nulls: Floats | float) -> Floats:
        error, freedom = self._law
        ratios = np.where(error > 0, (self.estimate - nulls) / error, 0.0)
        return ratios if freedom is None else normal_deviate(ratios, freedom)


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
        return self._position("rmst_group")

    @property
    def rmst_reference(self) -> Any:
        """Return the reference group's mean time without the event, counted up to the horizon."""
        return self._position("rmst_reference")


RESTRICTED_MEAN = CatalogEntry(test=RestrictedMean(), result=RmstResult)
