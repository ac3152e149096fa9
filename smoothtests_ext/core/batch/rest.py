"""This module sets each arm against all the others, from one sort.

No arm's turn reads the others' values.
"""

import numpy as np

from .arrays import Floats, Ints, starts_of, starts_of_runs


class RankedArms:
    """This class places each arm's values among those of all the other arms.

    An entry is one distinct value of one arm. Entries go by arm, and within it by value.
    """

    def __init__(self, values: Floats, sizes: Ints) -> None:
        """Rank the `values`, which hold arm after arm.

        There must be two arms at least, and none may be empty.
        """
        self.sizes = sizes
        self.n_others: Ints = values.size - sizes
        points, places, self.pooled_counts = np.unique(
            values, return_inverse=True, return_counts=True
        )
        self._pooled = points.repeat(self.pooled_counts)
        keys = np.sort(np.arange(sizes.size).repeat(sizes) * points.size + places)
        self._by_arm = points[keys % points.size]
        firsts = starts_of_runs(keys)
        self.arm, self._point = np.divmod(keys[firsts], points.size)
        self.own_at: Ints = np.diff(firsts, append=keys.size)
        self.own_below: Ints = firsts - starts_of(sizes)[self.arm]
        self.others_at: Ints = self.pooled_counts[self._point] - self.own_at
        self.others_below: Ints = starts_of(self.pooled_counts)[self._point] - self.own_below
        self.placements: Floats = self.others_below + self.others_at / 2
        self.firsts = starts_of_runs(self.arm)

    def total(self, per_entry: Floats) -> Floats:
        return np.bincount(self.arm, per_entry)

    def wins(self) -> Floats:
        """Count each arm's pairs with the rest in which it is larger. A tie counts half."""
        return self.total(self.own_at * self.placements)

    def own_value(self, ranks: Ints) -> Floats:
        """Return an order statistic of each arm, with ranks counted from 0."""
        values: Floats = self._by_arm.take(starts_of(self.sizes) + ranks)
        return values

    def others_value(self, ranks: Ints) -> Floats:
        """Return, for each arm, an order statistic of all the others, with ranks counted from 0."""
        is_passed = self.others_below + self.others_at <= ranks[self.arm]
        return self._pooled.take(ranks + self.total(self.own_at * is_passed).astype(np.intp))

    def most_tied_among_others(self) -> Ints:
        """Return, for each arm, the size of the largest tie among all the others.

        That tie is at one of the arm's own values, or at the commonest value that it lacks.
        """
        by_count = np.argsort(-self.pooled_counts)
        ranks = np.argsort(by_count)[self._point]
        ranks = ranks[np.lexsort((ranks, self.arm))]
        n_held = self.total(ranks == np.arange(ranks.size) - self.firsts[self.arm]).astype(np.intp)
        lacked = np.append(self.pooled_counts[by_count], 0)[n_held]
        most: Ints = np.maximum(np.maximum.reduceat(self.others_at, self.firsts), lacked)
        return most

    def others_before(self) -> Ints:
        """Count the other arms' values between each entry and its own arm's previous entry."""
        up_to_previous = np.roll(self.others_below + self.others_at, 1)
        up_to_previous[self.firsts] = 0
        between: Ints = self.others_below - up_to_previous
        return between
