"""Equivalence and non-inferiority, by one-sided tests at the bounds."""

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from ..basics.errors import SmoothTestError, quote, warn_once
from ..core.definition import SIDES
from ..core.outcome import Finding
from .comparison import Comparison

# Findings on the test of no effect, which are beside the point at other bounds.
ON_THE_USUAL_NULL = (
    Finding.INTERVAL_TOUCHES_NULL
    | Finding.NULL_IN_A_GAP
    | Finding.MEDIANS_DISAGREE
    | Finding.CANNOT_REJECT
    | Finding.FAMILY_CANNOT_REJECT
)


@dataclass(frozen=True, eq=False)
class Equivalence:
    """`pvalues` are against the lower and the upper bound; 0 against an infinite one.

    The `comparison` has the alternative whose interval gives the verdict.
    """

    comparison: Comparison
    bounds: tuple[float, float]
    pvalues: tuple[float, float]
    alpha: float

    @classmethod
    def of(cls, comparison: Comparison, low: object, high: object, alpha: float) -> "Equivalence":
        lowest, highest = (_bound(comparison, *one) for one in (("low", low), ("high", high)))
        if not lowest < highest or (math.isinf(lowest) and math.isinf(highest)):
            raise SmoothTestError(
                f"low={quote(low)} and high={quote(high)} must be in ascending order, and one at "
                "least must bound the estimate. For non-inferiority, pass one infinite bound."
            )
        if alpha >= 0.5:
            raise SmoothTestError("alpha is the error rate of each side, and must be under 0.5.")
        if math.isnan(comparison.estimate) and comparison.findings(alpha) & Finding.ZERO_OVER_ZERO:
            raise SmoothTestError(
                "Both groups have so many zeros that they have no ratio to bound. Use "
                "scale='difference', or the Brunner–Munzel test."
            )
        alternative = "two-sided"
        if math.isinf(lowest) or math.isinf(highest):
            alternative = "less" if math.isinf(lowest) else "greater"
        if alternative != comparison.options.alternative:
            options = replace(comparison.options, alternative=alternative)
            comparison = replace(comparison, options=options)
        pvalues = (
            _pvalue_by_interval(comparison, lowest, "greater", alpha),
            _pvalue_by_interval(comparison, highest, "less", alpha),
        )
        return cls(comparison, (lowest, highest), pvalues, alpha)

    @property
    def pvalue(self) -> float:
        return max(self.pvalues)

    def matching_interval(self) -> tuple[Comparison, float]:
        """The comparison, and the level, whose interval lies within the bounds if p <= alpha."""
        return self.comparison, self.alpha if self.comparison.options.side else 2 * self.alpha


def _bound(comparison: Comparison, name: str, bound: object) -> float:
    units = comparison.units.estimate
    if isinstance(bound, Real) and (math.isinf(bound) or (units.is_ratio and bound == 0)):
        return math.inf if bound == math.inf else -math.inf
    found = units.read(name, bound)
    if comparison.options.test.estimates_a_shift or 0 < found < 1:
        return found
    if found not in (0, 1):
        raise SmoothTestError(f"{name} bounds a probability here. Pass one from 0 to 1.")
    return math.inf if found else -math.inf


def _pvalue_by_interval(
    comparison: Comparison, bound: float, alternative: str, alpha: float
) -> float:
    """The test's p at the bound, unless the interval says otherwise.

    On coarse data the ends move to differences that the data can have. The verdict must follow
    them, so p is then taken at the shift from which an end would move clear of the bound.
    """
    if math.isinf(bound):
        return 0.0
    low, high = comparison.ends(alpha if comparison.options.side else 2 * alpha)
    is_clear = low > bound if alternative == "greater" else high < bound
    pvalue = _pvalue(comparison, bound, alternative)
    if (pvalue <= alpha) == is_clear:
        return pvalue
    side = SIDES[alternative]
    turning_point = comparison.estimation.turning_point(bound, side)
    pvalue = float(comparison.estimation.pvalues_at(np.array([turning_point]), side)[0])
    if is_clear:
        return min(pvalue, alpha)
    # An end that was moved to hold the estimate clears the bound at no level.
    return pvalue if pvalue > alpha else 0.5


def _pvalue(comparison: Comparison, bound: float, alternative: str) -> float:
    options, estimation = comparison.options, comparison.estimation
    if estimation.is_of_medians[0] or not options.test.estimates_a_shift:
        return float(estimation.pvalues_at(np.array([bound]), SIDES[alternative])[0])
    at_bound = replace(
        comparison, options=replace(options, null_shift=bound, alternative=alternative)
    )
    warn_once(at_bound.run())
    return float(at_bound.outcome.pvalue[0])
