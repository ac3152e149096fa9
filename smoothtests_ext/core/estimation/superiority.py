"""This module estimates P(group > reference) + P(tie) / 2, with variances for unequal shapes.

The default is the C² test of Schüürhuis, Konietschke and Brunner (arXiv:2504.01796), with floors
of our own under its variance. The t form is Brunner and Munzel's (Biometrical Journal 42, 2000).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ..batch.arrays import ArrayRecord, Bools, Floats, Ints, log_choose, pick, row_dot
from ..batch.rest import RankedArms
from ..batch.samples import Samples
from ..batch.tally import Tally

# With no more than this many values off its commonest one, a group cannot show its variance.
_FEW_OFF_THE_MODE = 10


@dataclass(frozen=True, kw_only=True)
class Superiority(ArrayRecord):
    """A superiority holds P(group > reference) + P(tie) / 2, and what its variance needs.

    It has one entry for each comparison, and each comparison has one stratum.

    A value's placement is the count of the other group below it, with ties as halves.
    """

    estimate: Floats
    tied: Floats  # the share of tied pairs
    n_group: Floats
    n_reference: Floats
    squares_group: Floats  # the sum of its placements' squared deviations
    squares_reference: Floats
    rank_variance: Floats  # of the pooled midranks
    n_off_mode: Floats  # the fewest values that either group has off its own commonest one
    log_least_greater: Floats  # the least one-sided p-value that any labelling has
    log_least_less: Floats

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, samples: Samples) -> "Superiority":
        blocks = list(samples.blocks())
        found = cls.join([cls._of_tally(Tally.of(block)) for block in blocks])
        return found.take(np.argsort(np.concatenate([block.cells for block in blocks])))

    @classmethod
    def _of_tally(cls, tally: Tally) -> "Superiority":
        counts = tally.pool.counts
        size = float(tally.pool.size)
        of_group = tally.of_group.astype(float)
        of_reference = counts - of_group
        n_group = tally.n_group.astype(float)
        n_reference = size - n_group
        wins, squares_group = _placements(of_group, of_reference, n_group)
        _, squares_reference = _placements(of_reference, of_group, n_reference)
        lost_to_ties = 0.0 if tally.pool.is_untied else row_dot(counts, counts**2 - 1.0)
        return cls(
            estimate=wins / (n_group * n_reference),
            tied=row_dot(of_group, of_reference) / (n_group * n_reference),
            n_group=n_group,
            n_reference=n_reference,
            squares_group=squares_group,
            squares_reference=squares_reference,
            rank_variance=np.full(n_group.size, size**3 - size - lost_to_ties) / (12 * (size - 1)),
            n_off_mode=np.minimum(
                n_group - of_group.max(axis=1), n_reference - of_reference.max(axis=1)
            ),
            log_least_greater=_log_chance_of_the_lowest(tally, tally.n_reference),
            log_least_less=_log_chance_of_the_lowest(tally, tally.n_group),
        )

    @classmethod
    def against_the_rest(cls, ranked: RankedArms) -> "Superiority":
        """Build the superiority of each arm over the rest.

        The rest's placements are level between the arm's own values.
        """
        n_group = ranked.sizes.astype(float)
        n_reference = ranked.n_others.astype(float)
        n_pairs = n_group * n_reference
        wins = ranked.wins()
        squares_group = ranked.own_at * (ranked.placements - (wins / n_group)[ranked.arm]) ** 2
        mean = (n_pairs - wins) / n_reference
        below = ranked.own_below - mean[ranked.arm]
        before = ranked.others_before()
        squares = before * below**2 + ranked.others_at * (below + ranked.own_at / 2) ** 2
        n_above = n_reference - ranked.total(before + ranked.others_at)
        counts = ranked.pooled_counts
        size = float(counts.sum())
        rank_variance = (size**3 - size - counts @ (counts**2 - 1.0)) / (12 * (size - 1))
        return cls(
            estimate=wins / n_pairs,
            tied=ranked.total(ranked.own_at * ranked.others_at) / n_pairs,
            n_group=n_group,
            n_reference=n_reference,
            squares_group=ranked.total(squares_group),
            squares_reference=ranked.total(squares) + n_above * (n_group - mean) ** 2,
            rank_variance=np.full(n_group.size, rank_variance),
            n_off_mode=np.minimum(
                n_group - np.maximum.reduceat(ranked.own_at, ranked.firsts),
                n_reference - ranked.most_tied_among_others(),
            ),
            log_least_greater=_log_chance_in_one_pool(counts, ranked.n_others),
            log_least_less=_log_chance_in_one_pool(counts, ranked.sizes),
        )

    @property
    def smaller_size(self) -> Floats:
        smaller: Floats = np.minimum(self.n_group, self.n_reference)
        return smaller

    @property
    def has_variance(self) -> Bools:
        """Tell which comparisons have placements that show a variance.

        Separated or constant samples have none, and nor has a group of one.
        """
        squares = self.squares_group + self.squares_reference
        has_variance: Bools = (squares > 1e-9) & (self.smaller_size > 1)
        return has_variance

    @cached_property
    @np.errstate(all="ignore")
    def _least_share(self) -> Floats:
        """Return the floor under κ, the variance over θ(1 - θ).

        It limits the precision that the data may claim, if they barely overlap or have few distinct
        values.
        """
        size = self.n_group + self.n_reference
        under_permutation = 4 * self.rank_variance / (self.n_group * self.n_reference * size)
        distrust = np.minimum(1, _FEW_OFF_THE_MODE / self.n_off_mode) ** 2
        least: Floats = np.maximum(distrust * under_permutation, (1 - self.tied) / size)
        return least

    @cached_property
    def _share(self) -> Floats:
        return self._share_of_rows()

    @np.errstate(all="ignore")
    def _share_of_rows(self) -> Floats:
        """Return κ, the unbiased variance over θ(1 - θ), raised to its floor."""
        product = self.estimate * (1 - self.estimate)
        n_pairs = self.n_group * self.n_reference
        variance = self.squares_group + self.squares_reference - n_pairs * (product - self.tied / 4)
        variance /= n_pairs * (self.n_group - 1) * (self.n_reference - 1)
        floored = np.fmax(variance / product, self._least_share)
        floored = np.where(self.has_variance, floored, self._least_share)
        says_nothing = (self.smaller_size == 1) | (self.tied == 1)
        return np.where(says_nothing, 1 / self.smaller_size, floored)

    @property
    def is_floored(self) -> Bools:
        is_floored: Bools = self._share == self._least_share
        return is_floored

    def least_tail(self, side: Ints) -> Floats:
        return np.exp(np.where(side > 0, self.log_least_greater, self.log_least_less))

    @cached_property
    def _largest_z(self) -> Floats:
        """Return the largest size of z against a half that counting the labellings allows.

        The count is taken on the estimate's side.
        """
        logs = np.where(self.estimate > 0.5, self.log_least_greater, self.log_least_less)
        largest: Floats = np.maximum(-scipy.special.ndtri_exp(logs), 0)
        return largest

    @np.errstate(all="ignore")
    def zvalues(self, nulls: Floats | float) -> Floats:
        """Return the z of the C² test at each null.

        Where counting the labellings cannot reject a half, no null nearer to the estimate is
        rejected.
        """
        errors = np.sqrt(self._share * nulls * (1 - nulls))
        zvalues = self._as_normal((self.estimate - nulls) / errors)
        is_up_to_a_half = (self.estimate - nulls) * (nulls - 0.5) >= 0
        held = np.clip(zvalues, -self._largest_z, self._largest_z)
        return np.where(self.estimate == nulls, 0.0, np.where(is_up_to_a_half, held, zvalues))

    def _as_normal(self, statistics: Floats) -> Floats:
        return statistics

    def _own_critical(self, normal_critical: float) -> Floats | float:
        return normal_critical

    def ends(self, critical: float) -> tuple[Floats, Floats]:
        """Return the nulls at which z passes the critical value and its negative."""
        pull = self._own_critical(critical) ** 2 * self._share
        centre = self.estimate + pull / 2
        reach = np.sign(critical) * np.sqrt(
            pull * self.estimate * (1 - self.estimate) + pull**2 / 4
        )
        low = np.where(self.estimate > 0, (centre - reach) / (1 + pull), 0.0)
        high = np.where(self.estimate < 1, (centre + reach) / (1 + pull), 1.0)
        holds_a_half = critical > self._largest_z
        return (
            np.where(holds_a_half, np.minimum(low, 0.5), low),
            np.where(holds_a_half, np.maximum(high, 0.5), high),
        )

    @np.errstate(all="ignore")
    def classical_error(self) -> tuple[Floats, Floats]:
        """Return Brunner and Munzel's standard error, and its degrees of freedom."""
        parts = self.classical_parts()
        variance = parts.sum(axis=0)
        freedoms = np.array([self.n_group, self.n_reference]) - 1
        return np.sqrt(variance), variance**2 / (parts**2 / freedoms).sum(axis=0)

    def classical_parts(self) -> Floats:
        """Return what each group adds to the classical variance, as two rows."""
        sizes = np.array([self.n_group, self.n_reference])
        squares = np.array([self.squares_group, self.squares_reference])
        parts: Floats = squares / (sizes * (sizes - 1) * sizes[::-1] ** 2)
        return parts


def _placements(own: Floats, other: Floats, size: Floats) -> tuple[Floats, Floats]:
    """Return the sum of one group's placements, and the sum of their squared deviations.

    `own` and `other` are the two groups' counts at each pooled value.
    """
    placements = other.cumsum(axis=1) - other / 2
    total = row_dot(placements, own)
    placements -= (total / size)[:, None]
    return total, row_dot(np.square(placements, out=placements), own)


def _log_chance_of_the_lowest(tally: Tally, n_drawn: Ints) -> Floats:
    """Return the log chance that `n_drawn` values, drawn at random, are the pool's lowest."""
    log_splits = log_choose(np.full(n_drawn.size, tally.pool.size), n_drawn)
    if tally.pool.is_untied:
        return -log_splits
    up_to = tally.pool.counts.cumsum(axis=1)
    border = (up_to >= n_drawn[:, None]).argmax(axis=1)
    n_tied = pick(tally.pool.counts, border)
    logs: Floats = log_choose(n_tied, n_drawn - (pick(up_to, border) - n_tied)) - log_splits
    return logs


def _log_chance_in_one_pool(counts: Ints, n_drawn: Ints) -> Floats:
    """Return the log chance that a random draw holds a pool's lowest values, for many draws.

    All draws are from one pool, which has the given `counts`.
    """
    up_to = counts.cumsum()
    border = up_to.searchsorted(n_drawn)
    n_tied = counts[border]
    log_splits = log_choose(np.full(n_drawn.size, up_to[-1]), n_drawn)
    logs: Floats = log_choose(n_tied, n_drawn - (up_to[border] - n_tied)) - log_splits
    return logs
