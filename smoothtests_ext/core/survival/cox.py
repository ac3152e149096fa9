"""This module fits the partial likelihood of Cox (JRSS B 34, 1972) for two arms, in any strata.

Tied events follow Efron (JASA 72, 1977). β is the log hazard ratio, group over reference.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ..batch.arrays import ArrayRecord, Bools, Floats, Ints, starts_of
from ..batch.samples import Block, Samples
from .life_table import LifeTable

_LONGEST_STEP = 3.0
_FARTHEST = 40.0  # a log hazard ratio at which the likelihood has reached its limit
_MOST_STEPS = 100
# Newton's method squares its error, so far less than this is left after such a step.
_LAST_STEP = 1e-5
_FEW_EVENTS = 10  # in an arm
_ENTRIES_A_TIE = 32  # for repeated rows, whose events can be too many to list
_SPARSE = 12  # events in a comparison
_NEAR_THE_ESTIMATE = 1e-3  # a signed root so small that its correction is lost in rounding


@dataclass(frozen=True, kw_only=True)
class _Events(ArrayRecord):
    """This record has an entry for each event at which both arms are at risk.

    No other event tells anything.
    """

    owner: Ints  # its comparison
    odds: Floats  # the group's number at risk over the reference's
    in_group: Floats  # tied events share the group's count evenly
    progress: Floats  # the pooled distribution function just before it
    weight: Floats  # tied events share their weights evenly too

    @classmethod
    def of(
        cls, table: LifeTable, owner: Ints, n_tied: Floats | None, most_listed: float
    ) -> "_Events":
        """Collect the events of a life table at which both arms are at risk.

        `owner` has the comparison of each row of the table. If the table has weights, `n_tied`
        counts the rows that have an event at each time.
        """
        group = table.group
        reference = table.reference
        tells = (table.pooled.events > 0) & (group.at_risk > 0) & (reference.at_risk > 0)
        places = np.flatnonzero(tells)
        n_tied = (table.pooled.events if n_tied is None else n_tied).take(places)
        weight = table.pooled.events.take(places)
        gone = np.zeros(1)  # the share of an event's ties that is taken to have left already
        if n_tied.max(initial=1) > 1:
            # Beyond `most_listed` in a tie, an entry stands for several events.
            n_listed = np.minimum(n_tied, most_listed).astype(np.intp)
            earlier = np.arange(n_listed.sum()) - starts_of(n_listed).repeat(n_listed)
            gone = earlier / n_listed.repeat(n_listed)
            gone += ((1 / n_listed - 1 / n_tied) / 2).repeat(n_listed)
            places = places.repeat(n_listed)
            weight = (weight / n_listed).repeat(n_listed)
        of_group = group.events.take(places)
        of_reference = reference.events.take(places)
        odds = group.at_risk.take(places) - gone * of_group
        odds /= reference.at_risk.take(places) - gone * of_reference
        return cls(
            owner=owner.take(places // tells.shape[1]),
            odds=odds,
            in_group=of_group / (of_group + of_reference),
            progress=1 - table.pooled.survival_before.take(places),
            weight=weight,
        )


def rows_with_events(block: Block) -> Floats | None:
    """Count the rows that have an event at each time, if a life table would weigh them."""
    if not block.rows.has_sampling_weights:
        return None
    return LifeTable.of_unsorted(block.rows.unweighted(), block.n_group, 2).pooled.events


class PartialLikelihood:
    """This is Cox's partial likelihood of the log hazard ratio, for each comparison of a batch."""

    def __init__(
        self, samples: Samples, table_of: Callable[[Block], LifeTable] = LifeTable.of
    ) -> None:
        self._length = len(samples)
        most_listed = np.inf if samples.rows.repeats is None else _ENTRIES_A_TIE
        self._events = _Events.join(
            [
                _Events.of(
                    table_of(one), samples.owner[one.cells], rows_with_events(one), most_listed
                )
                for one in samples.blocks()
            ]
        )
        self._n_in_group = self._total(self._events.in_group)
        self._n_events = self._n_in_group + self._total(1 - self._events.in_group)
        if not samples.rows.has_sampling_weights:
            self._n_in_group = np.rint(self._n_in_group)
            self._n_events = np.rint(self._n_events)

    def _total(self, per_event: Floats) -> Floats:
        weighted = self._events.weight * per_event
        return np.bincount(self._events.owner, weighted, self._length).astype(float)

    def _odds(self, log_ratios: Floats) -> Floats:
        """Return for each event the odds that it falls in the group."""
        odds: Floats = self._events.odds * np.exp(log_ratios).take(self._events.owner)
        return odds

    def _chances(self, log_ratios: Floats) -> Floats:
        odds = self._odds(log_ratios)
        chances: Floats = odds / (1 + odds)
        return chances

    def _log_likelihood(self, log_ratios: Floats) -> Floats:
        logs: Floats = self._n_in_group * log_ratios - self._total(np.log1p(self._odds(log_ratios)))
        return logs

    @cached_property
    @np.errstate(all="ignore")
    def estimate(self) -> Floats:
        """Return the log hazard ratio at which each comparison's likelihood is highest.

        It is infinite where all the events are in one arm, and NaN where there are none.
        """
        n_in_reference = self._n_events - self._n_in_group
        expected = self._total(self._chances(np.zeros(self._length)))
        guess = np.log(self._n_in_group / expected * (self._n_events - expected) / n_in_reference)

        def step(log_ratios: Floats) -> Floats:
            chances = self._chances(log_ratios)
            score: Floats = self._n_in_group - self._total(chances)
            return score / self._total(chances * (1 - chances))

        return _by_newton(step, guess)

    @cached_property
    @np.errstate(all="ignore")
    def error(self) -> Floats:
        """Return Wald's standard error of each estimate, which is not finite if that is not."""
        chances = self._chances(self.estimate)
        error: Floats = self._total(chances * (1 - chances)) ** -0.5
        return error

    @cached_property
    @np.errstate(all="ignore")
    def _highest(self) -> Floats:
        """Return the log likelihood at the estimate, or its limit there."""
        highest = np.where(np.isfinite(self.estimate), self._log_likelihood(self.estimate), 0.0)
        if (self.estimate == np.inf).any():
            limit = -self._total(np.log(self._events.odds))
            highest = np.where(self.estimate == np.inf, limit, highest)
        return highest

    def _root(self, log_likelihood: Floats) -> Floats:
        """Return the square root of the likelihood-ratio statistic at that log likelihood."""
        root: Floats = np.sqrt(2 * np.maximum(self._highest - log_likelihood, 0))
        return root

    @np.errstate(all="ignore")
    def deviance(self, log_ratios: Floats) -> Floats:
        """Return the likelihood-ratio statistic against each comparison's ratio."""
        return self._root(self._log_likelihood(log_ratios)) ** 2

    def is_sparse(self) -> Bools:
        """Tell which comparisons have too few events for their deviance to have a χ² law."""
        return self._n_events < _SPARSE

    @np.errstate(all="ignore")
    def expected_deviance(self, log_ratios: Floats) -> Floats:
        """Return the deviance's mean under each ratio, with the group's events as binomial."""
        shares = self._total(self._chances(log_ratios)) / self._n_events
        counts = np.arange(self._n_events.max() + 1)
        n_events = self._n_events[:, None]
        expected = n_events * shares[:, None]
        others = np.maximum(n_events - counts, 0)
        halves = scipy.special.rel_entr(counts, expected)
        halves += scipy.special.rel_entr(others, n_events - expected)
        chances = scipy.stats.binom.pmf(counts, n_events, shares[:, None])
        means: Floats = 2 * np.sum(chances * halves, axis=1, where=chances > 0)
        return means

    def _overstatement(self, log_ratios: Floats, root: Floats) -> Floats:
        """Return how far the root exceeds the normal deviate of a mid-p, if an arm has few events.

        That deviate is the r* of Barndorff-Nielsen (Biometrika 73, 1986). For an arm without
        events, the likelihood is itself the chance of seeing none.
        """
        has_few = np.minimum(self._n_in_group, self._n_events - self._n_in_group) < _FEW_EVENTS
        wald = np.abs(self.estimate - log_ratios) / self.error
        with_events = np.log(root / wald) / root
        without = root + scipy.special.ndtri_exp(-(root**2) / 2 - np.log(2))
        excess = np.where(np.isfinite(self.estimate), with_events, without)
        return np.where(has_few & (root > _NEAR_THE_ESTIMATE), np.fmax(excess, 0), 0.0)

    @np.errstate(all="ignore")
    def signed_root(self, log_ratios: Floats) -> Floats:
        """Return a normal deviate against each ratio, positive where the estimate is above it."""
        root = self._root(self._log_likelihood(log_ratios))
        root = root - self._overstatement(log_ratios, root)
        return np.where(root > 0, np.sign(self.estimate - log_ratios) * root, 0.0)

    @np.errstate(all="ignore")
    def profile_end(self, deviate: float) -> Floats:
        """Return the log ratio at which the signed root is minus `deviate`.

        It lies above the estimate if `deviate` is positive.
        """
        if deviate == 0:
            return self.estimate
        far_side = np.copysign(np.inf, deviate)
        guess = np.where(self.estimate == -far_side, 0.0, self.estimate + deviate * self.error)
        guess[np.isnan(guess)] = far_side

        def step(log_ratios: Floats) -> Floats:
            reached = self._log_likelihood(log_ratios)
            root = abs(deviate) + self._overstatement(log_ratios, self._root(reached))
            score = self._n_in_group - self._total(self._chances(log_ratios))
            step: Floats = (self._highest - root**2 / 2 - reached) / score
            return step

        return _by_newton(step, guess)

    @np.errstate(all="ignore")
    def drift(self) -> tuple[Floats, Floats]:
        """Return how far the log hazard ratio moves over the follow-up, and the χ² of that.

        It is the score test of Grambsch and Therneau (Biometrika 81, 1994), on the scale of the
        Kaplan–Meier curve. Both are NaN where the estimate is not finite.
        """
        events = self._events
        chances = self._chances(self.estimate)
        weights = chances * (1 - chances)
        information = self._total(weights)
        mean = self._total(weights * events.progress) / information
        centred = events.progress - mean.take(events.owner)
        score = self._total(centred * (events.in_group - chances))
        variance = self._total(weights * centred**2)
        variance[variance < 1e-12 * information] = np.nan
        span = np.sqrt(12 * variance / information)  # of an even spread with that variance
        return span * score / variance, score**2 / variance


def deviance_of_one_ratio(likelihoods: Sequence[PartialLikelihood]) -> float:
    """Return the least total deviance that one ratio leaves in some separate comparisons."""

    def total(log_ratio: float) -> float:
        return sum(float(one.deviance(np.array([log_ratio]))[0]) for one in likelihoods)

    least = scipy.optimize.minimize_scalar(total, bounds=(-_FARTHEST, _FARTHEST))
    if sum(one.is_sparse()[0] for one in likelihoods) < 2:
        return float(least.fun)
    # With few events each deviance has a mean above 1. Bartlett's correction takes that out.
    means = [one.expected_deviance(np.array([least.x]))[0] for one in likelihoods]
    return float(least.fun / max(float(np.mean(means)), 1))


def _by_newton(step: Callable[[Floats], Floats], guess: Floats) -> Floats:
    """Take Newton steps from each guess until they are tiny, and return where they end.

    A guess that is not finite is the answer.
    """
    found = guess.copy()
    is_moving = np.isfinite(found)
    for _ in range(_MOST_STEPS):
        if not is_moving.any():
            break
        steps = np.nan_to_num(step(found)).clip(-_LONGEST_STEP, _LONGEST_STEP)
        found[is_moving] += steps[is_moving]
        is_moving &= np.abs(steps) > _LAST_STEP
    return found
