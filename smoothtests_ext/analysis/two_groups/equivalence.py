"""This module tests equivalence and non-inferiority, by one-sided tests at the bounds."""

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from ...basics.errors import SmoothTestError, quote
from ...core.contract.definition import SIDES
from ...core.descriptive.ties import MOST_STEPS_OF_RATINGS, are_strays
from ...findings.values import TWO_VALUES, ZERO_OVER_ZERO
from .comparison import Comparison

_CURE_FOR_TIMES = "Use the tost of rmst, whose bounds are times too, or that of logrank."


@dataclass(frozen=True, kw_only=True)
class _AtBound:
    """This record holds the p-value and the warnings of the one-sided test at a bound."""

    pvalue: float
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Equivalence:
    """An equivalence test holds the one-sided tests at a lower and an upper bound.

    `pvalues` are against the lower and the upper bound; 0 against an infinite one.

    The `comparison` has the alternative whose interval gives the verdict.
    """

    comparison: Comparison
    bounds: tuple[float, float]
    pvalues: tuple[float, float]
    alpha: float
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, comparison: Comparison, low: object, high: object, alpha: float) -> "Equivalence":
        lowest = _bound(comparison, "low", low)
        highest = _bound(comparison, "high", high)
        if not lowest < highest or (math.isinf(lowest) and math.isinf(highest)):
            raise SmoothTestError(
                f"low={quote(low)} and high={quote(high)} must be in ascending order, and one at "
                "least must bound the estimate. For non-inferiority, pass one infinite bound."
            )
        if alpha >= 0.5:
            raise SmoothTestError("alpha is the error rate of each side, and must be under 0.5.")
        if math.isnan(comparison.estimate) and ZERO_OVER_ZERO in comparison.findings(alpha):
            raise SmoothTestError(
                "Both groups have so many zeros that they have no ratio to bound. Use "
                "scale='difference', or the Brunner–Munzel test."
            )
        alternative = "two-sided"
        if math.isinf(lowest) or math.isinf(highest):
            side = comparison.options.effect.polarity * (-1 if math.isinf(lowest) else 1)
            alternative = "greater" if side > 0 else "less"
        if alternative != comparison.options.alternative:
            options = replace(comparison.options, alternative=alternative)
            comparison = comparison.with_options(options)
        _refuse_if_ties_decide(comparison, (lowest, highest), alpha)
        at_lowest = _test_by_interval(comparison, lowest, "greater", alpha)
        at_highest = _test_by_interval(comparison, highest, "less", alpha)
        return cls(
            comparison=comparison,
            bounds=(lowest, highest),
            pvalues=(at_lowest.pvalue, at_highest.pvalue),
            alpha=alpha,
            warnings=(*at_lowest.warnings, *at_highest.warnings),
        )

    @property
    def pvalue(self) -> float:
        return max(self.pvalues)

    def matching_interval(self) -> tuple[Comparison, float]:
        """Return the comparison and level whose interval is within the bounds if p <= alpha."""
        return self.comparison, self.alpha if self.comparison.options.side else 2 * self.alpha


def _bound(comparison: Comparison, name: str, bound: object) -> float:
    units = comparison.units.estimate
    if isinstance(bound, Real) and (math.isinf(bound) or (units.is_ratio and bound == 0)):
        return math.inf if bound == math.inf else -math.inf
    found = units.read(name, bound)
    least, most = comparison.options.effect.limits
    if not least <= found <= most:
        what = (
            "a difference of proportions, not of percents," if units.is_share else "a probability"
        )
        raise SmoothTestError(f"{name} bounds {what} here. Pass one from {least:g} to {most:g}.")
    if found == least:
        return -math.inf
    return math.inf if found == most else found


def _refuse_if_ties_decide(
    comparison: Comparison, bounds: tuple[float, float], alpha: float
) -> None:
    """Refuse a verdict that the data could not have denied, however the groups differ within it."""
    tied = comparison.estimation.tied_levels()
    if tied is None:
        return
    ends = comparison.ends(alpha if comparison.options.side else 2 * alpha)
    is_shown = all(
        math.isinf(bound) or inwards * end > inwards * bound
        for end, bound, inwards in zip(ends, bounds, (1, -1), strict=True)
    )
    is_yes_or_no = TWO_VALUES in comparison.findings_without_interval
    whole_step = _step_of_ratings(comparison)
    bandwidth = float(comparison.outcome.bandwidth[0])
    for end, bound in zip(ends, bounds, strict=True):
        if not 0 < abs(bound) < whole_step:
            continue
        is_decided = is_shown and tied.decide(
            estimate=comparison.estimate, end=end, bound=bound, bandwidth=bandwidth
        )
        if is_yes_or_no or is_decided:
            raise SmoothTestError(_why_ties_decide(comparison))


def _step_of_ratings(comparison: Comparison) -> float:
    """Return a little under the step of values that have few steps in all, and else infinity."""
    values = np.concatenate([arm.values for arm in comparison.arms()])
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if comparison.options.effect.is_ratio or levels.size == 0:
        return math.inf
    levels = levels[~are_strays(counts)]
    step = float(np.diff(levels).min()) if levels.size > 1 else 1.0
    return 0.999 * step if np.ptp(levels) <= MOST_STEPS_OF_RATINGS * step else math.inf


def _why_ties_decide(comparison: Comparison) -> str:
    return (
        "Ties would decide this verdict: so many values are equal that the estimate cannot move "
        "by as little as the bound, even if the groups differ by more on average. "
        + (_CURE_FOR_TIMES if comparison.is_censored else comparison.design.words.cure_for_ties)
    )


def _test_by_interval(
    comparison: Comparison, bound: float, alternative: str, alpha: float
) -> _AtBound:
    """Return the one-sided test at the bound, with a p that agrees with the interval.

    The `alternative` is about the estimate.
    On coarse data the ends move to differences that the data can have. The verdict must follow
    them, so p is then taken at the shift from which an end would move clear of the bound.
    """
    if math.isinf(bound):
        return _AtBound(pvalue=0.0)
    low, high = comparison.ends(alpha if comparison.options.side else 2 * alpha)
    is_clear = low > bound if alternative == "greater" else high < bound
    test = _test_at(comparison, bound, alternative)
    if (test.pvalue <= alpha) == is_clear:
        return test
    side = SIDES[alternative]
    turning_point = comparison.estimation.turning_point(bound, side)
    pvalue = float(comparison.estimation.pvalues_at(np.array([turning_point]), side)[0])
    if is_clear:
        return replace(test, pvalue=min(pvalue, alpha))
    if alpha * (1 - 1e-3) < pvalue <= alpha:  # the bound is the end, but for a search's tolerance
        return replace(test, pvalue=math.nextafter(alpha, 1))
    # An end that was moved to hold the estimate clears the bound at no level.
    return replace(test, pvalue=pvalue if pvalue > alpha else 0.5)


def _test_at(comparison: Comparison, bound: float, alternative: str) -> _AtBound:
    estimation = comparison.estimation
    if estimation.is_of_medians[0] or not comparison.options.effect.moves_values:
        pvalues = estimation.pvalues_at(np.array([bound]), SIDES[alternative])
        return _AtBound(pvalue=float(pvalues[0]))
    options = replace(comparison.options, null_shift=bound, alternative=alternative)
    at_bound = comparison.with_options(options)
    warnings = at_bound.run()
    return _AtBound(pvalue=float(at_bound.outcome.pvalue[0]), warnings=tuple(warnings))
