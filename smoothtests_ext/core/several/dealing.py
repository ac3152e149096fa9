"""This module deals classes of equal scores out to the groups, in every way or at random.

A class is dealt in one step for each group, whatever its size, so ties cost nothing.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..batch.arrays import Floats, Ints, log_choose, ranges, slices
from .sums import ScoredStrata
from .targets import Target

_CHUNK = 2**17
_OUTLYING_CLASSES = 32
_BINS = 32


@dataclass(frozen=True, kw_only=True)
class Deck:
    """A deck holds a stratum's distinct scores, their counts, and the groups' sizes.

    The commonest score comes last.
    """

    scores: Floats
    counts: Ints
    sizes: Ints

    @classmethod
    def of(cls, scores: Floats, counts: Ints, sizes: Ints) -> "Deck":
        order = np.argsort(counts, kind="stable")
        return cls(scores=scores[order], counts=counts[order], sizes=sizes)

    def log_most_deals(self) -> float:
        n_groups = np.count_nonzero(self.sizes)
        by_classes = log_choose(self.counts[:-1] + n_groups - 1, self.counts[:-1]).sum()
        log_factorial = scipy.special.gammaln
        by_values = log_factorial(self.sizes.sum() + 1) - log_factorial(self.sizes + 1).sum()
        return float(min(by_classes, by_values))

    def binned(self) -> "Deck":
        """Return the deck with all but its commonest and most outlying classes merged in bins.

        A bin's score is the mean of its scores.
        """
        if self.scores.size <= _OUTLYING_CLASSES + _BINS + 1:
            return self
        by_distance = np.argsort(-np.abs(self.scores[:-1]))
        kept = np.append(by_distance[:_OUTLYING_CLASSES], -1)
        others = by_distance[_OUTLYING_CLASSES:]
        others = others[np.argsort(self.scores[others])]
        edges = np.arange(_BINS) * others.size // _BINS
        counts = np.add.reduceat(self.counts[others], edges)
        means = np.add.reduceat((self.scores * self.counts)[others], edges) / counts
        return Deck.of(
            np.append(self.scores[kept], means), np.append(self.counts[kept], counts), self.sizes
        )


def decks_of(strata: list[ScoredStrata]) -> list[Deck]:
    """Return a deck for each stratum whose scores vary."""
    decks = []
    for part in strata:
        for scores, sizes in zip(part.scores, part.counts, strict=True):
            if scores.any():
                distinct, counts = np.unique(scores, return_counts=True)
                decks.append(Deck.of(distinct, counts, sizes))
    return decks


@dataclass(frozen=True, kw_only=True)
class _Deals:
    """Each row is an unfinished deal: its whitened sums, each group's room left, and its chance."""

    sums: Floats
    room: Ints
    chance: Floats

    def take(self, rows: Ints | slice) -> "_Deals":
        return _Deals(sums=self.sums[rows], room=self.room[rows], chance=self.chance[rows])


def enumerated_tail(decks: list[Deck], whitener: Floats, target: Target) -> float:
    """Return the exact chance that the whitened sums reach the target."""
    steps = [(deck, at) for deck in decks for at in range(deck.scores.size)]
    start = _Deals(
        sums=np.zeros((1, whitener.shape[1])),
        room=np.zeros((1, len(whitener)), np.int32),
        chance=np.ones(1),
    )
    tail = 0.0
    for deals in _finished(start, steps, whitener):
        tail += deals.chance[target.is_reached(deals.sums)].sum()
    return min(tail, 1.0)


def _finished(deals: _Deals, steps: list[tuple[Deck, int]], whitener: Floats) -> Iterator[_Deals]:
    """Yield every way to finish the deals, in parts of bounded size."""
    for n_done, (deck, at) in enumerate(steps):
        if deals.chance.size > _CHUNK:
            for part in slices(deals.chance.size, _CHUNK):
                yield from _finished(deals.take(part), steps[n_done:], whitener)
            return
        if at == 0:
            deals = replace(deals, room=deals.room + deck.sizes.astype(np.int32))
        if at == deck.scores.size - 1:
            sums = deals.sums + deck.scores[at] * (deals.room @ whitener)
            deals = replace(deals, sums=sums, room=np.zeros_like(deals.room))
        elif deck.counts[at] == 1:
            deals = _with_one(deals, deck.scores[at], whitener)
        else:
            deals = _with_class(deals, deck.scores[at], int(deck.counts[at]), whitener)
    yield deals


def _with_one(deals: _Deals, score: float, whitener: Floats) -> _Deals:
    rows, groups = np.nonzero(deals.room)
    room = deals.room[rows]
    chance = deals.chance[rows] * deals.room[rows, groups] / deals.room[0].sum()
    room[np.arange(rows.size), groups] -= 1
    return _Deals(sums=deals.sums[rows] + score * whitener[groups], room=room, chance=chance)


def _with_class(deals: _Deals, score: float, count: int, whitener: Floats) -> _Deals:
    """Return the deals that follow from dealing out one class in every way.

    Each group in turn takes a hypergeometric share of what is left.
    """
    left = np.full(deals.chance.size, count)
    for group, vector in enumerate(whitener):
        own = deals.room[:, group]
        later = deals.room[:, group + 1 :].sum(axis=1)
        fewest = np.maximum(left - later, 0)
        n_ways = np.minimum(left, own) - fewest + 1
        rows = np.arange(left.size).repeat(n_ways)
        taken = ranges(fewest, n_ways)
        own = own[rows].astype(np.intp)
        later = later[rows]
        left = left[rows]
        log_chance = log_choose(own, taken) + log_choose(later, left - taken)
        log_chance -= log_choose(own + later, left)
        room = deals.room[rows]
        room[:, group] -= taken.astype(np.int32)
        deals = _Deals(
            sums=deals.sums[rows] + score * taken[:, None] * vector,
            room=room,
            chance=deals.chance[rows] * np.exp(log_chance),
        )
        left = left - taken
    return deals


def log_cost_of_enumerating(decks: list[Deck]) -> float:
    n_classes = sum(deck.scores.size for deck in decks)
    return sum(deck.log_most_deals() for deck in decks) + math.log(n_classes)


def random_hits(decks: list[Deck], whitener: Floats, target: Target, n_deals: int) -> int:
    """Count how many of `n_deals` random deals reach the target, with a fixed seed."""
    rng = np.random.default_rng(0)
    sums = np.zeros((n_deals, whitener.shape[1]))
    for deck in decks:
        room = np.tile(deck.sizes, (n_deals, 1))
        for score, count in zip(deck.scores[:-1], deck.counts[:-1], strict=True):
            left = np.full(n_deals, count)
            later = room.sum(axis=1)
            for group, vector in enumerate(whitener):
                later = later - room[:, group]
                taken = rng.hypergeometric(room[:, group], later, left)
                sums += score * taken[:, None] * vector
                room[:, group] -= taken
                left = left - taken
        sums += deck.scores[-1] * (room @ whitener)
    return int(np.count_nonzero(target.is_reached(sums)))
