"""This module finds permutation cumulants of the quadratic form and of one weighted sum.

It takes any strata.

A joint moment of the groups' sums is a sum over two partitions of its factors: one gives a product
of power sums of the scores, the other a contraction of the groups' vectors. Joint cumulants have
the same form, and they add over strata.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np

from ..batch.arrays import Floats, Ints, slices
from .sums import ScoredStrata

Partition = tuple[frozenset[int], ...]

_CHUNK = 2**20
_MANY_ARMS = 20


def cumulants_of_sum(strata: list[ScoredStrata], whitener: Floats) -> tuple[float, float]:
    """Return the third and fourth cumulants of the sum that a whitener of one column gives."""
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
    """Return a row for each partition: the product of the power sums that its blocks stand for."""
    partitions = _without_singles(order)
    return np.array([math.prod(powers[len(block)] for block in one) for one in partitions])


def cumulants_of_form(strata: list[ScoredStrata], whitener: Floats) -> tuple[float, float, float]:
    """Return the first three permutation cumulants of the quadratic form."""
    freedom = whitener.shape[1]
    all_vectors = []
    all_weights = []
    fourth = 0.0
    sixth = 0.0
    for part in strata:
        size = part.scores.shape[1]
        # Strata with the same counts share their contractions.
        kinds, kind = _kinds(part.counts)
        vectors = whitener - (kinds @ whitener / size)[:, None]
        powers = _power_sums(part.scores)
        gram = vectors @ vectors.swapaxes(1, 2)
        weights = kinds * (_weights(3, size)[0, 0] * np.bincount(kind, powers[3]))[:, None]
        all_vectors.append(vectors.reshape(-1, freedom))
        all_weights.append(weights.ravel())
        fourth += _contracted(4, size, powers, gram, kinds, kind)
        sixth += _contracted(6, size, powers, gram, kinds, kind)
    skew = _skew(np.vstack(all_vectors), np.concatenate(all_weights))
    return freedom, 2 * freedom + fourth, float(8 * freedom + 12 * fourth + sixth + skew)


def _skew(vectors: Floats, weights: Floats) -> float:
    """Return what the sums' third cumulants add to the third cumulant of the form.

    They are the weighted total of the vectors' cubes.
    """
    n_vectors, freedom = vectors.shape
    squares = 0.0
    if n_vectors < freedom**2:
        for part in slices(n_vectors, _CHUNK // n_vectors):
            products = vectors[part] @ vectors.T
            squares += weights[part] @ (products * products * products) @ weights
    else:
        for axis in vectors.T:
            squares += np.sum(((vectors.T * (weights * axis)) @ vectors) ** 2)
    trace = (weights * (vectors**2).sum(axis=1)) @ vectors
    return float(4 * squares + 6 * trace @ trace)


def _kinds(counts: Ints) -> tuple[Floats, Ints]:
    """Return the distinct rows of `counts`, and which of them each row is."""
    if (counts == counts[0]).all():  # as with subjects; this saves a slow sort
        return counts[:1].astype(float), np.zeros(len(counts), np.intp)
    kinds, kind = np.unique(counts, axis=0, return_inverse=True)
    return kinds.astype(float), kind.ravel()


def _power_sums(scores: Floats) -> dict[int, Floats]:
    """Return each row's sum of each power that the cumulants need."""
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
    """Return the sums' joint cumulant of that order, with its factors multiplied out two by two."""
    of_groups = []
    plans = counts.shape[1] >= _MANY_ARMS  # finding a good order has a cost of its own
    for partition in _without_singles(order):
        letter = {position: "abc"[at] for at, block in enumerate(partition) for position in block}
        edges = [f"s{letter[position]}{letter[position + 1]}" for position in range(0, order, 2)]
        nodes = [f"s{name}" for name in "abc"[: len(partition)]]
        operands = [gram] * len(edges) + [counts] * len(nodes)
        of_groups.append(
            np.einsum(",".join(edges + nodes) + "->s", *operands, optimize=plans)[kind]
        )
    return float(np.sum(_products(order, powers) * (_weights(order, size) @ of_groups)))


def _partitions(positions: tuple[int, ...]) -> Iterator[Partition]:
    if not positions:
        yield ()
        return
    for rest in _partitions(positions[1:]):
        yield (frozenset(positions[:1]), *rest)
        for at, block in enumerate(rest):
            yield (*rest[:at], block | {positions[0]}, *rest[at + 1 :])


@cache
def _without_singles(order: int) -> list[Partition]:
    """Return the partitions of `order` factors in which no factor stands alone.

    A single factor sums to 0, since scores and vectors are centred.
    """
    return [one for one in _partitions(tuple(range(order))) if min(map(len, one)) > 1]


def _moebius(count: int) -> int:
    """Return the Möbius function of the partition lattice, for merging `count` blocks into one."""
    sign = 1 if count % 2 else -1
    return sign * math.factorial(count - 1)


@cache
def _terms(order: int) -> dict[tuple[int, ...], Floats]:
    """Return the cumulant's weights, by how many distinct positions each moment in a term has."""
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
