"""The Brunner–Munzel test asks whether a group tends to exceed the other, whatever the shapes.

With Y the compared group (n values) and X the reference (m values), θ is the share of pairs in
which Y is the larger, where a tie counts half. A value's placement is that share among its own
pairs. The classical statistic is

    t = (θ − 1/2) / √(Var(placements of Y) / n + Var(placements of X) / m)

`core.estimation.superiority` gets the placements from a sort. It also has the default form, which
holds its level in small groups.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ..core.batch.arrays import Bools, Floats, Ints
from ..core.batch.rest import RankedArms
from ..core.batch.samples import Samples
from ..core.contract.abilities import HasInfluences, RanksAllArms
from ..core.contract.accepted import AcceptedArguments
from ..core.contract.definition import Definition, Estimation, Options
from ..core.contract.effects import PROBABILITY, Effect
from ..core.contract.outcome import METHOD_NAMES, Interval, Outcome
from ..core.contract.phrasing import Phrasing
from ..core.contract.population import Population
from ..core.estimation.hodges_lehmann import hodges_lehmann
from ..core.estimation.quantile_difference import normal_pvalues
from ..core.estimation.regressed_superiority import (
    RegressedSuperiority,
    placement_values,
    superiority_in_any_design,
)
from ..core.estimation.superiority import Superiority
from ..core.null.student import normal_deviate
from ..core.scoring.tails import fill_normal_tail, fill_smallest_pvalue
from ..findings.column import holds, no_findings
from ..findings.designs import COVARIATES_UNBALANCED, SUPERIORITY_NEEDS_BALANCE
from ..findings.pvalues import CLASSICAL_FORM_FAILS, TOO_FEW_FOR_VARIANCE, VARIANCE_IS_ZERO
from ..results.single import CatalogEntry, SmoothedResult


def plain_brunner_munzel(group: Floats, reference: Floats) -> tuple[float, float]:
    """Compute θ and the classical t from every pair, as the formula has them."""
    wins = (np.sign(np.subtract.outer(group, reference)) + 1) / 2
    superiority = wins.mean()
    of_group = wins.mean(axis=1).var(ddof=1) / group.size
    of_reference = wins.mean(axis=0).var(ddof=1) / reference.size
    return float(superiority), float((superiority - 0.5) / math.sqrt(of_group + of_reference))


_FEWEST_FOR_THE_LEVEL = 8


_WORDS = Phrasing(
    title="Brunner–Munzel test",
    estimate="chance that {group} exceeds {reference}, ties counting half",
    null="{group} is as likely to exceed {reference} as to fall below it",
    tails={"approximate": "{tail} of the C² test", "asymptotic": "classical t tail"},
)
_ACCEPTS = AcceptedArguments(
    test_name="brunner-munzel",
    names=frozenset({"strata", "cluster", "covariates", "weights"}),
    methods=("auto", "asymptotic"),
)


class BrunnerMunzel(Definition, RanksAllArms, HasInfluences):
    """This test asks whether the chance that the group exceeds the reference is a half.

    It is after Brunner and Munzel, Biometrical Journal 42 (2000); see `Superiority`.
    """

    words = _WORDS
    accepts = _ACCEPTS

    def effect(self, scale: str) -> Effect:
        return PROBABILITY

    def run(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        found = superiority_in_any_design(samples)
        outcome = self._outcome(found, options, side)
        if isinstance(found, RegressedSuperiority):
            outcome.variance_removed[:] = found.variance_removed
            is_unbalanced = holds(samples.findings(), COVARIATES_UNBALANCED)
            outcome.mark(is_unbalanced, SUPERIORITY_NEEDS_BALANCE)
        if samples.portion_numbers is None:  # too few clusters have a finding of their own
            _mark_small_groups(outcome, found)
        return outcome

    @np.errstate(all="ignore")
    def run_against_the_rest(self, ranked: RankedArms, options: Options) -> Outcome:
        side = np.full(ranked.sizes.size, options.side)
        found = Superiority.against_the_rest(ranked)
        outcome = self._outcome(found, options, side)
        _mark_small_groups(outcome, found)
        return outcome

    def _outcome(self, found: Superiority, options: Options, side: Ints) -> Outcome:
        outcome = Outcome.blank(side.size)
        outcome.side[:] = side
        zvalues = _zvalues(found, options, 0.5)
        fill_normal_tail(outcome, zvalues, np.where(found.tied < 1, 1.0, 0.0), "approximate")
        if options.method == "asymptotic":
            rows = found.has_variance
            outcome.zvalue[rows] = ((found.estimate - 0.5) / found.classical_error()[0])[rows]
            outcome.method[rows] = METHOD_NAMES.index("asymptotic")
            outcome.mark(rows & _overstates(zvalues, found), CLASSICAL_FORM_FAILS)
        else:
            least_tail = found.least_tail(outcome.side)
            fill_smallest_pvalue(outcome, least_tail, side == 0, found.tied < 1, options.alpha)
            # z is held to what counting allows, but on its own side a tail is at most a half.
            is_below = outcome.pvalue < outcome.smallest_pvalue
            outcome.pvalue[is_below] = outcome.smallest_pvalue[is_below]
            outcome.log_pvalue[is_below] = np.log(outcome.pvalue[is_below])
        outcome.statistic[:] = outcome.zvalue
        outcome.mark(~found.has_variance & (found.tied < 1), VARIANCE_IS_ZERO)
        return outcome

    def estimation(self, samples: Samples, options: Options, outcome: Outcome) -> Estimation:
        return _SuperiorityEstimation(batch=samples, options=options, outcome=outcome)

    def influences(self, samples: Samples, estimate: Floats, options: Options) -> Floats:
        return placement_values(samples)

    def freedom_of_width(self, sizes: Ints) -> Floats:
        """Return the degrees of freedom of an error that is read off the interval's width.

        The width falls as the estimate leaves a half. The exponent was set by simulation.
        """
        freedom: Floats = sizes ** (2 / 3)
        return freedom

    def shift_between(self, group: Population, reference: Population, options: Options) -> float:
        return hodges_lehmann(group.grid, reference.grid)


@np.errstate(all="ignore")
def _zvalues(found: Superiority, options: Options, nulls: Floats | float) -> Floats:
    """Return z at each null, which for the t form is the normal deviate with the same tail."""
    if options.method != "asymptotic":
        return found.zvalues(nulls)
    error, freedom = found.classical_error()
    deviates = normal_deviate((found.estimate - nulls) / error, freedom)
    return np.where(found.has_variance, deviates, found.zvalues(nulls))


def _mark_small_groups(outcome: Outcome, found: Superiority) -> None:
    outcome.mark(found.smaller_size < _FEWEST_FOR_THE_LEVEL, TOO_FEW_FOR_VARIANCE)


def _overstates(deviates: Floats, found: Superiority) -> Bools:
    """Tell where a floor holds the default form back, and the t form's tail is far smaller.

    That means under a fifth of the default form's tail.
    """
    classical = scipy.special.log_ndtr(-np.abs(deviates))
    default = scipy.special.log_ndtr(-np.abs(found.zvalues(0.5)))
    overstates: Bools = (classical < default - math.log(5)) & found.is_floored
    return overstates


class _SuperiorityEstimation(Estimation):
    """This estimation gives P(group > reference) + P(tie) / 2 and its interval."""

    @cached_property
    def _found(self) -> Superiority:
        return superiority_in_any_design(self.batch)

    @cached_property
    def estimate(self) -> Floats:
        return self._found.estimate

    @cached_property
    @np.errstate(all="ignore")
    def balancing_shift(self) -> Floats:
        starts = np.column_stack([starts for _, starts in self.batch.segments()]).ravel()
        arms = np.split(self.batch.values, starts)  # the first piece is empty
        pairs = zip(arms[1::2], arms[2::2], strict=True)
        shifts = np.array([hodges_lehmann(group, reference) for group, reference in pairs])
        weights = self.batch.n_group * self.batch.n_reference / self.batch.sizes
        weights /= self.batch.total(weights)[self.batch.owner]
        shift: Floats = self.batch.total(weights * shifts)
        return shift

    def interval(self, alpha: float) -> Interval:
        side = self.options.side
        ends = np.array(self._found.ends(self.options.critical_z(alpha)))
        if self.options.method == "asymptotic":
            error, freedom = self._found.classical_error()
            reach = scipy.special.stdtrit(freedom, alpha if side else alpha / 2) * error
            classical = np.clip([self.estimate + reach, self.estimate - reach], 0, 1)
            ends = np.where(self._found.has_variance, classical, ends)
        if side > 0:
            ends[1] = 1.0
        elif side < 0:
            ends[0] = 0.0
        return Interval(low=ends[0], high=ends[1], findings=no_findings(len(self.batch)))

    def pvalues_at(self, nulls: Floats, side: int) -> Floats:
        return normal_pvalues(_zvalues(self._found, self.options, nulls), side)


@dataclass(frozen=True, eq=False, repr=False)
class BrunnerMunzelResult(SmoothedResult):
    """This class holds the result of a Brunner–Munzel test.

    Its ``estimate``, ``conf_int()`` and ``tost()`` are for P(group > reference) + P(tie) / 2. Make
    one with ``df.smoothtest.brunner_munzel`` or `brunner_munzel_test`.

    Examples
    --------
    >>> from smoothtests_ext import brunner_munzel_test
    >>> brunner_munzel_test([3, 4, 4, 5, 5, 5, 2, 4], [1, 2, 2, 3, 3, 4, 2, 5]).estimate
    0.7734375
    """


BRUNNER_MUNZEL = CatalogEntry(test=BrunnerMunzel(), result=BrunnerMunzelResult)
