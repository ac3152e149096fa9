"""Permutation cumulants of the quadratic form, and of one weighted sum, for any strata.

A joint moment of the groups' sums is a sum over two partitions of its factors: one gives a product
of power sums of the scores, the other a contraction of the groups' vectors. Joint cumulants have
the same form, and they add over strata.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np

from ..batch.arrays import Floats
from .sums import ScoredStrata

Partition = tuple[frozenset[int], ...]


def cumulants_of_sum(strata: list[ScoredStrata], whitener: Floats) -> tuple[float, float]:
    """The third and the fourth, for a whitener of one column."""
    third = 0.0
    fourth = 0.0
    for part in strata:
        size = part.scores.shape[1]
        weights = whitener[:, 0] - (part.counts @ whitener) / size
        of_groups = {power: (part.counts * weights**power).sum(axis=1) for power in (2, 3, 4)}
        of_scores = _power_sums(part.scores)
        third += _weights(3, size)[0, 0] * of_scores[3] @ of_groups[3]
        products = _weights(4, size) @ _products(4, of_groups)
        fourth += np.sum(_products(4, of_scores) * products)
    return float(third), float(fourth)


def _products(order: int, powers: dict[int, Floats]) -> Floats:
    """A row for each partition: the product of the power sums that its blocks stand for."""
    partitions = _without_singles(order)
    return np.array([math.prod(powers[len(block)] for block in one) for one in partitions])


def cumulants_of_form(strata: list[ScoredStrata], whitener: Floats) -> tuple[float, float, float]:
    """The first three."""
    freedom = whitener.shape[1]
    third = np.zeros((freedom, freedom, freedom))
    fourth = 0.0
    sixth = 0.0
    for part in strata:
        size = part.scores.shape[1]
        counts = part.counts.astype(float)
        vectors = whitener - (counts @ whitener / size)[:, None]
        powers = _power_sums(part.scores)
        # Strata with the same counts share their contractions.
        kinds, first, kind = np.unique(counts, axis=0, return_index=True, return_inverse=True)
        gram = vectors[first] @ vectors[first].swapaxes(1, 2)
        weights = counts * (_weights(3, size)[0, 0] * powers[3])[:, None]
        flat = vectors.reshape(-1, freedom)
        third += np.array([(flat.T * (weights.ravel() * axis)) @ flat for axis in flat.T])
        fourth += _contracted(4, size, powers, gram, kinds, kind.ravel())
        sixth += _contracted(6, size, powers, gram, kinds, kind.ravel())
    skew = 4 * np.sum(third**2) + 6 * np.sum(np.trace(third) ** 2)
    return freedom, 2 * freedom + fourth, float(8 * freedom + 12 * fourth + sixth + skew)


def _power_sums(scores: Floats) -> dict[int, Floats]:
    """Each row's sum of each power that the cumulants need."""
    squares = scores * scores
    cubes = squares * scores
    return {
        2: np.einsum("ij,ij->i", scores, scores),
        3: np.einsum("ij,ij->i", squares, scores),
        4: np.einsum("ij,ij->i", squares, squares),
        6: np.einsum("ij,ij->i", cubes, cubes),
    }


def _contracted(
    order: int, size: int, powers: dict[int, Floats], gram: Floats, counts: Floats, kind: Floats
) -> float:
    """The joint cumulant of that order, with its factors multiplied out two by two."""
    of_groups = []
    for partition in _without_singles(order):
        letter = {slot: "abc"[at] for at, block in enumerate(partition) for slot in block}
        edges = [f"s{letter[slot]}{letter[slot + 1]}" for slot in range(0, order, 2)]
        nodes = [f"s{name}" for name in "abc"[: len(partition)]]
        operands = [gram] * len(edges) + [counts] * len(nodes)
        of_groups.append(np.einsum(",".join(edges + nodes) + "->s", *operands)[kind])
    return float(np.sum(_products(order, powers) * (_weights(order, size) @ of_groups)))


def _partitions(slots: tuple[int, ...]) -> Iterator[Partition]:
    if not slots:
        yield ()
        return
    for rest in _partitions(slots[1:]):
        yield (frozenset(slots[:1]), *rest)
        for at, block in enumerate(rest):
            yield (*rest[:at], block | {slots[0]}, *rest[at + 1 :])


@cache
def _without_singles(order: int) -> list[Partition]:
    """A single factor sums to 0, since scores and vectors are centred."""
    return [one for one in _partitions(tuple(range(order))) if min(map(len, one)) > 1]


def _moebius(count: int) -> int:
    """The Möbius function of the lattice of partitions, for merging `count` blocks into one."""
    sign = 1 if count % 2 else -1
    return sign * math.factorial(count - 1)


@cache
def _terms(order: int) -> dict[tuple[int, ...], Floats]:
    """The cumulant's weights, by how many distinct positions each moment in a product has."""
    coarse = _without_singles(order)
    terms: dict[tuple[int, ...], Floats] = {}
    for fine in _partitions(tuple(range(order))):
        # Its sum over distinct positions, in terms of the unrestricted sums of `coarse`.
        inside = [[sum(block <= big for block in fine) for big in one] for one in coarse]
        signs = np.array(
            [math.prod(map(_moebius, n)) if sum(n) == len(fine) else 0 for n in inside]
        )
        for product, counts in zip(coarse, inside, strict=True):
            if sum(counts) == len(fine):
                fits = [all(any(b <= big for big in product) for b in one) for one in coarse]
                key = tuple(sorted(counts))
                term = np.outer(signs * fits, signs * fits)
                terms[key] = terms.get(key, 0) + _moebius(len(product)) * term
    return terms


@lru_cache(maxsize=1024)
def _weights(order: int, size: int) -> Floats:
    n_partitions = len(_without_singles(order))
    weights = np.zeros((n_partitions, n_partitions))
    for counts, term in _terms(order).items():
        if max(counts) <= size:
            weights += term / float(math.prod(math.perm(size, count) for count in counts))
    return weights
