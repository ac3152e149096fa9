"""This module counts the draws that reach a target, for whole scores such as doubled midranks.

As in `exact`, two halves are listed. Their sums index a table, so nothing is sorted or searched.
"""

import math
import operator
from functools import lru_cache
from itertools import accumulate, chain

import numpy as np

from ..batch.arrays import Floats, Ints

_COUNT_SHIFT = 32  # a draw's code is its count in the high bits, plus its sum
_SUM_MASK = 2**_COUNT_SHIFT - 1
_MOST_DRAWS = 2**14
_MOST_ENTRIES = 2**16

_Classes = tuple[tuple[int, int], ...]  # each one's value and count


def log_ways(values: list[int], counts: list[int], drawn: int, target: int) -> float:
    """Return the log of the number of draws whose sum reaches the target.

    `values` must ascend from 0. The result is NaN where the lists or the table would be large.
    """
    draws = list(accumulate((count + 1 for count in counts), operator.mul, initial=1))
    cut = min(range(1, len(counts)), key=lambda at: draws[at] + draws[-1] // draws[at])
    if max(draws[cut], draws[-1] // draws[cut]) > _MOST_DRAWS:
        return math.nan
    classes = tuple(zip(values, counts, strict=True))
    tabled = classes[:cut]
    listed = classes[cut:]
    n_tabled = sum(counts[:cut])
    n_listed = sum(counts[cut:])
    if n_tabled > n_listed:
        tabled, listed = listed, tabled
        n_listed = n_tabled
    most, width = _extent(tabled)
    if most.size * width > _MOST_ENTRIES:
        return math.nan
    table = _table(tabled, most, width)

    codes, ways = _draws(listed)
    lacking = drawn - np.arange(n_listed + 1)
    fits = (lacking >= 0) & (lacking < most.size)
    taken = codes >> _COUNT_SHIFT
    lacking *= fits
    places = np.where(fits, most[lacking] + (1 - target), -_SUM_MASK).take(taken)
    places += codes & _SUM_MASK
    places = np.minimum(np.maximum(places, 0), width - 1) + (width * lacking).take(taken)
    return math.log(table.take(places) @ ways)


def _table(classes: _Classes, most: Ints, width: int) -> Floats:
    """Return a table whose entry (k, j) counts the draws of k within j - 1 of the greatest sum."""
    codes, ways = _draws(classes)
    places = (most + 1 + width * np.arange(most.size)).take(codes >> _COUNT_SHIFT)
    places -= codes & _SUM_MASK
    return np.bincount(places, ways, most.size * width).reshape(-1, width).cumsum(axis=1)


@lru_cache(maxsize=4096)
def _extent(classes: _Classes) -> tuple[Ints, int]:
    """Return the greatest sum of each number of scores, and the width that their table needs."""
    scores = chain.from_iterable([value] * count for value, count in classes)
    least = np.array(list(accumulate(scores, initial=0)))
    most = least[-1] - least[::-1]
    return most, int((most - least).max()) + 2


def _draws(classes: _Classes) -> tuple[Ints, Floats]:
    """Return the code of each draw from these classes, and in how many ways it can be made."""
    if len(classes) == 1:
        value, count = classes[0]
        ways = np.array([float(math.comb(count, taken)) for taken in range(count + 1)])
        return np.arange(count + 1) * (2**_COUNT_SHIFT + value), ways
    middle = len(classes) // 2
    first_codes, first_ways = _draws_of_part(classes[:middle])
    second_codes, second_ways = _draws_of_part(classes[middle:])
    codes = first_codes[:, None] + second_codes
    ways = first_ways[:, None] * second_ways
    return codes.ravel(), ways.ravel()


def _draws_of_part(classes: _Classes) -> tuple[Ints, Floats]:
    """Return the codes and ways of a part's draws. Short parts recur, so they are cached."""
    if len(classes) <= 2:
        return _short_draws(classes)
    return _draws(classes)


_short_draws = lru_cache(maxsize=1024)(_draws)
