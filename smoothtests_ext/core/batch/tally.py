"""This module holds samples as counts of their distinct values, so that ties cost nothing.

A tally is already sorted.
"""

from dataclasses import dataclass
from functools import cached_property

from .arrays import Floats, Ints, Runs, row_dot
from .pool import Pool
from .samples import Block


@dataclass(frozen=True, kw_only=True)
class Tally:
    """A tally holds the pooled sample, and the compared group's count at each of its points.

    Each row is one comparison.
    """

    pool: Pool
    of_group: Ints
    n_group: Ints

    @classmethod
    def of(cls, block: Block) -> "Tally":
        ordered, in_group = block.sorted_with_labels()
        return cls.of_sorted(ordered, in_group, block.n_group)

    @classmethod
    def of_sorted(cls, ordered: Floats, in_group: Floats, n_group: Ints) -> "Tally":
        runs = Runs(ordered)
        return cls(pool=Pool.of_runs(ordered, runs), of_group=runs.sum(in_group), n_group=n_group)

    @property
    def n_reference(self) -> Ints:
        return self.pool.size - self.n_group

    @cached_property
    def pools(self) -> tuple[Pool, Pool]:
        """Return the pools of the compared group and of the reference.

        All the rows must have the same sizes.
        """
        points = self.pool.points
        n_group = int(self.n_group[0])
        return (
            Pool(points=points, counts=self.of_group, size=n_group),
            Pool(
                points=points,
                counts=self.pool.counts - self.of_group,
                size=self.pool.size - n_group,
            ),
        )

    def total(self, of_points: Floats) -> Floats:
        """Return the sum of the points' entries over the compared group's values.

        The sum is pairwise, since ties are told to 12 digits.
        """
        total: Floats = (of_points * self.of_group).sum(axis=1)
        return total

    def wins(self) -> Floats:
        """Return the Mann–Whitney count: pairs won by the compared group, with ties as halves."""
        wins: Floats = row_dot(self.pool.midranks, self.of_group) - self.n_group**2 / 2
        return wins
