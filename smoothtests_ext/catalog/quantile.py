"""The quantile test asks whether two groups have the same q-quantile, whatever their shapes.

Of n values, the k-th smallest is a limit L(z) for the quantile, where I_q(k, n + 1 − k) = Φ(−z)
and I is the regularised beta function. The compared group Y and the reference X share the normal
critical value c by an angle φ:

    low = L_Y(−c cos φ) − L_X(c sin φ)          high = L_Y(c cos φ) − L_X(−c sin φ)

The interval takes the outermost ends over a few angles, and z is the largest c at which it leaves
the null out. `core.estimation.quantile_difference` chooses the angles and searches for z.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ..core.batch.arrays import EPSILON, Floats, Ints
from ..core.batch.samples import Samples
from ..core.batch.weighing import as_if_repeated
from ..core.contract.abilities import ComparesQuantiles, HasInfluences
from ..core.contract.accepted import AcceptedArguments
from ..core.contract.definition import Definition, Estimation, Options, freedom_of_gaps
from ..core.contract.outcome import Interval, Outcome
from ..core.contract.phrasing import Phrasing
from ..core.descriptive.design_effect import influence_up_to
from ..core.descriptive.ties import MOST_JUDGED, TiedLevels
from ..core.estimation.quantile_difference import QuantileDifference
from ..core.scoring.tails import fill_normal_tail
from ..findings.column import findings_where, merged
from ..findings.intervals import POINT_INTERVAL
from ..findings.values import RANKS_SEE_MORE, TIES_AT_THE_QUANTILE
from ..results.single import CatalogEntry, SmoothedResult


def plain_quantile_limit(values: Floats, q: float, z: float) -> float:
    """Compute L(z) as the formula has it, for untied values that reach so far."""
    size = values.size

    def miss(rank: float) -> float:
        return float(scipy.special.betainc(rank, size + 1 - rank, q) - scipy.special.ndtr(-z))

    rank = scipy.optimize.brentq(miss, 1, size)
    return float(np.interp(rank, np.arange(1, size + 1), np.sort(values)))


def plain_quantile_interval(
    group: Floats, reference: Floats, q: float, critical: float, angle: float
) -> tuple[float, float]:
    """Compute the interval at one angle, as the formula has it."""
    of_group = critical * math.cos(angle)
    of_reference = critical * math.sin(angle)
    limit = plain_quantile_limit
    low = limit(group, q, -of_group) - limit(reference, q, of_reference)
    high = limit(group, q, of_group) - limit(reference, q, -of_reference)
    return low, high


_AMPLE_Z = 4

_WORDS = Phrasing(
    title="Quantile test",
    estimate="{difference} of {quantile}s",
    null="{group} and {reference} have the same {quantile}",
    alternative="{group} has a {larger} {quantile} than {reference}",
    censored_estimate="{difference} of Kaplan–Meier {quantile}s",
    tails={"approximate": "{tail}, from each group's own limits for its quantile"},
)
_ACCEPTS = AcceptedArguments(
    test_name="quantile",
    names=frozenset({"q", "cluster", "event", "null_shift", "scale", "weights"}),
)


class Quantile(Definition, ComparesQuantiles, HasInfluences):
    """The quantile test rejects the differences that the two groups' own limits leave out."""

    words = _WORDS
    accepts = _ACCEPTS
    position_names = ("quantile_group", "quantile_reference")

    def run(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        outcome = Outcome.blank(len(samples))
        difference = QuantileDifference(samples, options.q)
        zvalues = difference.zvalues()
        outcome.statistic[:] = zvalues
        outcome.side[:] = side
        lowest = np.minimum.reduceat(samples.values, samples.starts)
        highest = np.maximum.reduceat(samples.values, samples.starts)
        has_events = samples.n_censored() < samples.sizes
        has_evidence = (lowest < highest) & has_events
        fill_normal_tail(outcome, zvalues, np.where(has_evidence, 1.0, 0.0), "approximate")
        meets_ties = difference.meets_ties() & has_evidence
        outcome.mark(meets_ties, TIES_AT_THE_QUANTILE)
        if abs(options.q - 0.5) <= 0.25:  # further out, ranks say little of the quantile
            # This test is held back only while its z is modest.
            is_held_back = meets_ties & (np.abs(zvalues) < _AMPLE_Z) & (samples.n_censored() == 0)
            outcome.mark(is_held_back, RANKS_SEE_MORE)
        return outcome

    def estimation(self, samples: Samples, options: Options, outcome: Outcome) -> Estimation:
        return _QuantileEstimation(batch=samples, options=options, outcome=outcome)

    def influences(self, samples: Samples, estimate: Floats, options: Options) -> Floats:
        points = self.quantiles(samples, options)[:, 0]
        sizes = np.append(samples.n_group, samples.n_reference)
        by_arm = np.split(influence_up_to(points, samples.rows, sizes), samples.n_group)
        return -np.concatenate([(arm - arm.mean()) / (arm.std() or 1) for arm in by_arm])

    def freedom_of_width(self, sizes: Ints) -> Floats:
        return freedom_of_gaps(sizes)

    def positions(self, samples: Samples, options: Options) -> dict[str, Floats]:
        return dict(zip(self.position_names, self.quantiles(samples, options), strict=True))

    def quantiles(self, samples: Samples, options: Options) -> Floats:
        return QuantileDifference(samples, options.q).quantiles


class _QuantileEstimation(Estimation):
    """This estimation gives the difference of the two groups' quantiles, and its interval."""

    @cached_property
    def _difference(self) -> QuantileDifference:
        return QuantileDifference(self.batch, self.options.q)

    @cached_property
    def estimate(self) -> Floats:
        of_group, of_reference = self._difference.quantiles
        estimate = self._to_null(self._difference.estimate)
        estimate[(of_group == of_reference) & np.isinf(of_group)] = (
            self.options.effect.between_infinities
        )
        return estimate

    @np.errstate(all="ignore")
    def _to_null(self, differences: Floats) -> Floats:
        """Replace by the null each difference that misses it only by round-off.

        The test takes 0.3 - 0.1 for 0.2, so the figures must too.
        """
        rounding = 4 * EPSILON * np.abs(self._difference.quantiles).max(axis=0)
        is_null = (np.abs(differences - self.options.null) < rounding) & np.isfinite(rounding)
        return np.where(is_null & (self.options.null != 0), self.options.null, differences)

    def interval(self, alpha: float) -> Interval:
        found = self._difference.interval(self.options.critical_z(alpha), self.options.side)
        low = self._to_null(found.low)
        high = self._to_null(found.high)
        findings = merged(found.findings, findings_where({POINT_INTERVAL: low == high}))
        return Interval(low=low, high=high, findings=findings)

    def tied_levels(self) -> TiedLevels:
        return TiedLevels.at(
            float(np.nan_to_num(self._difference.quantiles[1, 0])),
            as_if_repeated(self.batch.rows, MOST_JUDGED),
        )

    def pvalues_at(self, nulls: Floats, side: int) -> Floats:
        return self._difference.pvalues_at(nulls, side)


@dataclass(frozen=True, eq=False, repr=False)
class QuantileResult(SmoothedResult):
    """This class holds the result of a quantile test.

    Its ``estimate`` is the difference of the two quantiles.

    Make one with ``df.smoothtest.quantile`` or `quantile_test`.

    Examples
    --------
    >>> from smoothtests_ext import quantile_test
    >>> result = quantile_test(range(0, 303, 3), range(101), q=0.9)
    >>> result.quantile_group, result.quantile_reference, result.estimate
    (270.0, 90.0, 180.0)
    """

    @property
    def quantile_group(self) -> Any:
        """Return the compared group's quantile.

        Under censoring it is Kaplan–Meier's, and NaN if the curve does not reach it.
        """
        return self._position("quantile_group")

    @property
    def quantile_reference(self) -> Any:
        """Return the reference group's quantile.

        Under censoring it is Kaplan–Meier's, and NaN if the curve does not reach it.
        """
        return self._position("quantile_reference")


QUANTILE = CatalogEntry(test=Quantile(), result=QuantileResult)
