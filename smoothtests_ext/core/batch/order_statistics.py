"""This module finds order statistics of two large groups by sorting only near one quantile."""

import math
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .arrays import Floats, Ints
from .quantiles import between_ranks

# On each side, in standard errors. A search for z leaves them only if that is above 16.
_REACH = 18


class NearQuantile:
    """This class is indexed like two groups' sorted values, end to end.

    It sorts only the values near one quantile, until an index lies outside them.
    """

    def __init__(self, groups: list[Floats], level: float) -> None:
        self._groups = groups
        self._n_first = groups[0].size
        windows = []
        starts = []
        for offset, values in zip((0, self._n_first), groups, strict=True):
            reach = _REACH * math.sqrt(values.size * level * (1 - level)) + _REACH**2
            low = max(int(level * values.size - reach), 0)
            high = min(int(level * values.size + reach), values.size - 1)
            n_below, window = between_ranks(values, low, high)
            windows.append(np.sort(window))
            starts.append(offset + n_below)
        self._values = np.concatenate(windows)
        self._starts = np.array(starts)
        self._sizes = np.array([window.size for window in windows])

    @cached_property
    def _all(self) -> Floats:
        return np.concatenate([np.sort(values) for values in self._groups])

    def __getitem__(self, places: Ints) -> Floats:
        group = (places >= self._n_first).astype(np.intp)
        within = places - self._starts[group]
        if ((within < 0) | (within >= self._sizes[group])).any():
            return self._all.take(places)
        values: Floats = self._values.take(within + group * self._sizes[0])
        return values


OrderStatistics: TypeAlias = "Floats | NearQuantile"
