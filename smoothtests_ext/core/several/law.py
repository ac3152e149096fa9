"""This module finds the permutation tail of a statistic of the arms' sums."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..batch.arrays import Floats
from ..contract.definition import Options
from ..null.tail_options import TailOptions
from .dealing import decks_of, enumerated_tail, log_cost_of_enumerating, random_hits
from .sums import ScoredStrata
from .targets import Target

_USUAL_STEPS = 2e6
_MOST_STEPS = 3.1e8  # enough for 6 + 6 + 6 untied values
_FIXED_RESAMPLES = 19_999
_FIXED_DRAWS = TailOptions(method="monte-carlo", n_resamples=_FIXED_RESAMPLES, seed=0)
_MOST_RESAMPLED = 2000
_MOST_WITH_STEPS = 600
_MOST_DRAWS_A_DEAL = 1000
_FEWEST_HITS = 10
_FEWEST_HITS_IF_LUMPY = 3
_CHUNK = 2**19
# Three moments describe the law from these numbers on.
_FEWEST_VALUES = 36
_FEWEST_IN_A_GROUP = 6
_FEWEST_TELLING = 12
_FEWEST_TELLING_IN_A_GROUP = 3


@dataclass(frozen=True, kw_only=True)
class FormTail:
    """This record holds the log tail of a statistic of the arms' sums, and how it was found.

    `log_pvalue` is NaN where "exact" is too costly.
    """

    log_pvalue: float
    method: str
    is_rough: bool = False


def upper_tail(
    strata: list[ScoredStrata], whitener: Floats, target: Target, options: Options
) -> FormTail:
    law = _FormLaw(strata, whitener, target)
    if options.method == "monte-carlo":
        hits = law.hits(options)
        return FormTail(
            log_pvalue=math.log((1 + hits) / (1 + options.n_resamples)), method="monte-carlo"
        )
    if options.method == "exact":
        return law.enumerated(_MOST_STEPS) or FormTail(log_pvalue=math.nan, method="exact")
    return law.default_tail()


class _FormLaw:
    """This is the law of the arms' sums over all relabellings within strata, read at one target."""

    def __init__(self, strata: list[ScoredStrata], whitener: Floats, target: Target) -> None:
        counts = np.vstack([part.counts for part in strata])
        varies = np.concatenate([part.scores.any(axis=1) for part in strata])
        log_factorial = scipy.special.gammaln
        log_ways = log_factorial(counts.sum(axis=1) + 1) - log_factorial(counts + 1).sum(axis=1)
        self._log_ways = float(log_ways @ varies)
        self._size = int(counts.sum())
        self._smallest_group = int(counts.sum(axis=0).min())
        # In one order of the groups, whatever their labels, so that resampling repeats itself.
        order = np.lexsort(counts)
        self._strata = [
            ScoredStrata(scores=part.scores, counts=part.counts[:, order]) for part in strata
        ]
        self._whitener = whitener[order]
        self._target = target

    def default_tail(self) -> FormTail:
        has_few_ways = self._log_ways + math.log(self._size) <= math.log(_USUAL_STEPS)
        if has_few_ways:
            exact = self.enumerated(_USUAL_STEPS)
            if exact is not None:
                return exact
        by_moments = max(self._target.log_tail(self._strata, self._whitener), -self._log_ways)
        n_telling = self._n_telling()
        is_small = self._size <= _MOST_RESAMPLED and (
            self._size < _FEWEST_VALUES
            or self._smallest_group < _FEWEST_IN_A_GROUP
            or n_telling < _FEWEST_TELLING
            or self._has_steps()
        )
        is_lumpy = 4 * n_telling < self._size and (
            n_telling < _FEWEST_TELLING
            or n_telling * self._smallest_group < _FEWEST_TELLING_IN_A_GROUP * self._size
        )
        if not (is_small or is_lumpy):
            return FormTail(log_pvalue=by_moments, method="approximate")

        hits = self.hits(_FIXED_DRAWS) if is_small else None
        if hits is None or (is_lumpy and hits < _FEWEST_HITS):
            exact = self.enumerated(_USUAL_STEPS)
            if exact is not None:
                return exact
        if hits is None:
            hits = self._hits_of_many()
        if hits is None:
            return FormTail(log_pvalue=by_moments, method="approximate", is_rough=True)
        resampled = math.log((1 + hits) / (1 + _FIXED_RESAMPLES))
        enough_hits = _FEWEST_HITS_IF_LUMPY if is_lumpy else _FEWEST_HITS
        if hits >= enough_hits:
            return FormTail(
                log_pvalue=resampled, method="approximate", is_rough=hits < _FEWEST_HITS
            )
        return FormTail(
            log_pvalue=min(resampled, by_moments), method="approximate", is_rough=is_lumpy
        )

    def _has_steps(self) -> bool:
        if not self._target.feels_ties or self._size > _MOST_WITH_STEPS:
            return False
        n_commonest = sum(deck.counts[-1] for deck in decks_of(self._strata))
        return bool(5 * n_commonest >= self._size)

    def _n_telling(self) -> float:
        """Return how many scores of one size would vary as these do.

        A few can outweigh the rest.
        """
        squares = [np.square(part.scores).ravel() for part in self._strata]
        return float(sum(one.sum() for one in squares) ** 2 / sum(one @ one for one in squares))

    def enumerated(self, most_steps: float) -> FormTail | None:
        decks = decks_of(self._strata)
        if log_cost_of_enumerating(decks) > math.log(most_steps):
            return None
        tail = enumerated_tail(decks, self._whitener, self._target)
        log_tail = math.log(tail) if tail else -math.inf
        return FormTail(log_pvalue=max(log_tail, -self._log_ways), method="exact")

    def _hits_of_many(self) -> int | None:
        """Count the random relabellings that reach the target, dealing by class for many values.

        Return None where even classes of scores are too many to deal.
        """
        if self._size <= _MOST_RESAMPLED:
            return self.hits(_FIXED_DRAWS)
        decks = [deck.binned() for deck in decks_of(self._strata)]
        if sum(deck.scores.size - 1 for deck in decks) * len(self._whitener) > _MOST_DRAWS_A_DEAL:
            return None
        return random_hits(decks, self._whitener, self._target, _FIXED_RESAMPLES)

    def hits(self, options: TailOptions) -> int:
        """Count how many of `options.n_resamples` random relabellings reach the target."""
        rng = np.random.default_rng(options.seed)
        groups = np.arange(len(self._whitener))
        vectors = [
            self._whitener[np.tile(groups, len(part.counts)).repeat(part.counts.ravel())]
            for part in self._strata
        ]
        hits = 0
        for count in options.resamples(_CHUNK // self._size):
            sums = np.zeros((count, self._whitener.shape[1]))
            for part, of_part in zip(self._strata, vectors, strict=True):
                copies = np.tile(np.sort(part.scores), (count, 1, 1))
                sums += rng.permuted(copies, axis=2).reshape(count, -1) @ of_part
            hits += int(np.count_nonzero(self._target.is_reached(sums)))
        return hits
