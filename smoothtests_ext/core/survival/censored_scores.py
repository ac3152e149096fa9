"""This module gives censored scores a permutation law that allows for unequal censoring."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..batch.arrays import Bools, Floats, Ints, pad, reorder, row_count, row_dot, suffix_sums
from ..null.scores import ScoreClasses
from .kaplan_meier import Curve
from .life_table import LifeTable

# A variance ratio under 1 counts only this many standard errors from it. Noise alone would carry
# the sum past the lump of labellings that tie with it, and make p too small.
_BEYOND_NOISE = 1.5
_MOST_TIMES = 2**16
_BINS = 2**13


@dataclass(frozen=True, kw_only=True)
class CensoredScores:
    """This record holds the score of an event and of a censoring at each pooled time.

    Neither reads the labels.

    A censored value scores the mean of the later events. Early events score high.
    """

    of_events: Floats
    of_censored: Floats

    @classmethod
    def of(cls, pooled: Curve, of_events: Floats, beyond: Floats | float = 0.0) -> "CensoredScores":
        """Build the scores of censored values from those of the events and the pooled curve.

        `beyond` is the score of what outlives the follow-up.
        """
        scored_jumps = of_events * pooled.jumps
        later = np.empty_like(scored_jumps)
        later[:, :-1] = suffix_sums(scored_jumps[:, 1:])
        later[:, -1] = 0
        later += pooled.survival[:, -1:] * beyond
        return cls(
            of_events=of_events,
            of_censored=np.where(pooled.survival > 0, later / pooled.survival, of_events),
        )

    @cached_property
    def weights(self) -> Floats:
        """Return the weights with which the sum of scores is a log-rank statistic."""
        weights: Floats = self.of_events - self.of_censored
        return weights

    def of_values(self, places: Ints, observed: Bools) -> Floats:
        """Return the scores of the values that stand at those places among the pooled times."""
        return np.where(
            observed, reorder(self.of_events, places), reorder(self.of_censored, places)
        )

    def classes(self, table: LifeTable) -> ScoreClasses:
        """Return the scores in classes of equal values, with the reference as the arm drawn."""
        pooled = table.pooled
        reference = table.reference
        total = row_dot(self.of_events, reference.events)
        total += row_dot(self.of_censored, reference.censored)
        values = []
        counts = []
        for scores, how_many in (
            (self.of_events, pooled.events),
            (self.of_censored, pooled.censored),
        ):
            if len(scores) == 1 and np.count_nonzero(how_many) > _MOST_TIMES:
                scores, how_many = _binned(scores, how_many)
            occurs = how_many > 0
            lengths = row_count(occurs)
            places = np.flatnonzero(occurs)
            values.append(pad(scores.take(places), lengths, 0)[:, ::-1])
            counts.append(pad(how_many.take(places).astype(np.intp), lengths, 0)[:, ::-1])
        drawn = reference.at_risk[:, 0].astype(np.intp)
        return ScoreClasses.of(np.hstack(values), np.hstack(counts), drawn, total)


@dataclass(frozen=True, kw_only=True)
class ScoredCurve:
    """This record holds what a test makes of the pooled curves alone, with a row for each cell."""

    scores: CensoredScores
    bandwidth: Floats
    falls_short_of_median: Bools  # for a test that needs it


@dataclass(frozen=True, kw_only=True)
class Moments:
    """This record holds each cell's statistic on censored times, with its deviation and variance.

    Deviations and variances add over strata.
    """

    statistic: Floats
    deviation: Floats
    variance: Floats
    bandwidth: Floats
    falls_short_of_median: Bools
    table: LifeTable
    scores: CensoredScores

    @classmethod
    def of_log_rank(
        cls, table: LifeTable, scored: ScoredCurve, sums: tuple[Floats, Floats]
    ) -> "Moments":
        """Build the moments from `sums`: a weighted log-rank statistic and its variance."""
        excess, variance = sums
        return cls(
            statistic=excess,
            deviation=excess,
            variance=variance,
            bandwidth=scored.bandwidth,
            falls_short_of_median=scored.falls_short_of_median,
            table=table,
            scores=scored.scores,
        )


def _binned(scores: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Merge neighbouring times at their mean score, which saves a sort."""
    edges = np.arange(_BINS) * scores.shape[1] // _BINS
    sums = np.add.reduceat(scores * counts, edges, axis=1)
    counts = np.add.reduceat(counts, edges, axis=1)
    return sums / counts, counts


def variance_excess(table: LifeTable, weights: Floats) -> tuple[Floats, Floats]:
    """Return what unequal censoring adds to the permutation variance, and that figure's variance.

    Each event's term is redone for the numbers in each group whose follow-up would have reached
    it. Both results add over strata, and are 0 for matched pairs.
    """
    pooled = table.pooled
    m = table.reference.at_risk[:, 0]
    n = table.group.at_risk[:, 0]
    survivors = pooled.at_risk - pooled.events
    terms = weights * weights  # from here on in place, which matters for a million times
    terms *= pooled.events
    terms *= survivors
    terms /= np.maximum(pooled.at_risk, 1)
    mixed_pairs = table.reference.followed()
    followed = table.group.followed()
    everyone = mixed_pairs + followed
    mixed_pairs *= followed
    np.subtract(everyone, 1, out=followed)
    followed *= everyone
    mixed_pairs /= np.maximum(followed, 1, out=followed)
    usual = m * n / ((m + n) * (m + n - 1))
    mixed_pairs -= usual[:, None]
    excess = row_dot(terms, mixed_pairs)

    # The delta method, to second order, for the log ratio of the two censoring curves.
    total = terms.sum(axis=1)
    share = m / (m + n)
    later = np.subtract(total[:, None], terms.cumsum(axis=1, out=terms), out=terms)
    later /= np.maximum(survivors, 1, out=survivors)
    later *= later
    noise = np.nan_to_num(row_dot(later, pooled.censored) / total**2) / share / (1 - share)
    return excess, (usual * total) ** 2 * noise * ((1 - 2 * share) ** 2 + noise / 8)


def variance_ratio(variance: Floats, excess: Floats, noise: Floats) -> Floats:
    """Return the sum's variance under each group's own censoring, over its permutation variance."""
    is_noise = (excess <= 1e-12 * variance) & (excess >= -_BEYOND_NOISE * np.sqrt(noise))
    return np.where(is_noise | (variance == 0), 1.0, np.maximum(1 + excess / variance, 1e-12))
