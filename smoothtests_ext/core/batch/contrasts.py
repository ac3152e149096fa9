"""This module records which arms each comparison sets against each other, and their counts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import ArrayRecord, Bools, Ints


@dataclass(frozen=True, kw_only=True)
class Contrasts(ArrayRecord):
    """Contrasts name the subset, the variable and the arms of each comparison.

    Of two `arms`, the compared group comes first.
    """

    subset: Ints
    variable: Ints
    arms: Ints  # a row of codes a comparison

    @classmethod
    def one(cls, arms: Sequence[int] | Ints, subset: int = 0, variable: int = 0) -> "Contrasts":
        return cls(subset=np.array([subset]), variable=np.array([variable]), arms=np.array([arms]))

    @classmethod
    def crossed(cls, n_subsets: int, n_variables: int, pairs: Ints) -> "Contrasts":
        """Return a contrast for each subset, within it each variable, and within that each pair."""
        subset, variable, pair = np.indices((n_subsets, n_variables, len(pairs))).reshape(3, -1)
        return cls(subset=subset, variable=variable, arms=pairs[pair])

    def __len__(self) -> int:
        return self.subset.size


@dataclass(frozen=True, kw_only=True)
class ArmCounts:
    """This record counts the rows, events and clusters in one arm of one comparison."""

    rows: int = 0
    events: int = 0
    competing: int = 0
    clusters: int = 0
    effective: int = 0


@dataclass(frozen=True, kw_only=True)
class Counts(ArrayRecord):
    """Counts say how much data each comparison uses, and how much it drops.

    A lone stratum has too few arms to count, and is dropped.
    """

    sizes: Ints  # a column for each arm of the contrast
    events: Ints  # likewise
    competing: Ints  # likewise
    clusters: Ints  # likewise: how many have a row in that arm. 0 without clusters.
    effective: Ints  # likewise: how many equal rows would be as precise as the weighted ones
    n_dropped: Ints
    n_strata: Ints
    n_lone_strata: Ints
    n_lone_rows: Ints
    is_testable: Bools

    @classmethod
    def blank(cls, length: int) -> "Counts":
        """Return counts of zero for comparisons of two arms, to be filled in."""
        return cls(
            sizes=np.zeros((length, 2), np.intp),
            events=np.zeros((length, 2), np.intp),
            competing=np.zeros((length, 2), np.intp),
            clusters=np.zeros((length, 2), np.intp),
            effective=np.zeros((length, 2), np.intp),
            n_dropped=np.zeros(length, np.intp),
            n_strata=np.zeros(length, np.intp),
            n_lone_strata=np.zeros(length, np.intp),
            n_lone_rows=np.zeros(length, np.intp),
            is_testable=np.zeros(length, dtype=bool),
        )

    def of_arms(self) -> list[ArmCounts]:
        """Return the counts of each arm of the first comparison."""
        return [
            ArmCounts(
                rows=int(self.sizes[0, arm]),
                events=int(self.events[0, arm]),
                competing=int(self.competing[0, arm]),
                clusters=int(self.clusters[0, arm]),
                effective=int(self.effective[0, arm]),
            )
            for arm in range(self.sizes.shape[1])
        ]

    @property
    def n_used(self) -> Ints:
        n_used: Ints = self.sizes.sum(axis=1)
        return n_used
