"""This module bounds the chance that, within a pair, the group exceeds the reference.

With ties as halves, that chance is (1 + wins − losses) / 2, in shares of the pairs. The interval
for the difference of those shares is Wald's, after two wins and two losses are added.
"""

from dataclasses import dataclass

import numpy as np

from ..batch.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class PairedSuperiority:
    """This record holds the differences within one comparison's pairs, as wins and losses."""

    n_wins: int
    n_losses: int
    n_pairs: int

    @classmethod
    def of(cls, group: Floats, reference: Floats | float) -> "PairedSuperiority":
        return cls(
            n_wins=int(np.count_nonzero(group > reference)),
            n_losses=int(np.count_nonzero(group < reference)),
            n_pairs=group.size,
        )

    def ends(self, z: float) -> tuple[Floats, Floats]:
        size = self.n_pairs + 4
        wins = (self.n_wins + 2) / size
        losses = (self.n_losses + 2) / size
        reach = z * np.sqrt((wins + losses - (wins - losses) ** 2) / size)
        estimate = (self.n_wins - self.n_losses) / self.n_pairs
        low = np.clip(wins - losses - reach, -1, estimate)
        high = np.clip(wins - losses + reach, estimate, 1)
        return np.array([(1 + low) / 2]), np.array([(1 + high) / 2])
