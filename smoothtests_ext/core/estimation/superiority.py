"""P(group > reference) + P(tie) / 2, with variances that allow unequal shapes."""

from dataclasses import dataclass

import numpy as np

from ..batch.arrays import Bools, Floats, row_dot
from ..batch.samples import Samples
from ..batch.tally import Tally


@dataclass(frozen=True)
class Superiority:
    """For comparisons of one stratum each. A placement is the count of the other group below."""

    estimate: Floats
    tied: Floats  # the share of tied pairs
    sizes: Floats  # a row for the compared group, and one for the reference
    squares: Floats  # likewise, the sums of squared deviations of the placements

    @classmethod
    def of(cls, samples: Samples) -> "Superiority":
        sizes = np.array([samples.n_group, samples.n_reference], dtype=float)
        (wins, ties), squares = np.empty((2, 2, len(samples)))
        for block in samples.blocks():
            tally = Tally.of(block)
            of_group = tally.of_group.astype(float)
            counts = of_group, tally.pool.counts - of_group
            for side in (1, 0):
                own, other = counts[side], counts[1 - side]
                placements = other.cumsum(axis=1) - other / 2
                wins[block.cells] = row_dot(placements, own)
                placements -= (wins[block.cells] / sizes[side, block.cells])[:, None]
                squares[side, block.cells] = row_dot(np.square(placements, out=placements), own)
            ties[block.cells] = row_dot(*counts)
        return cls(wins / sizes.prod(axis=0), ties / sizes.prod(axis=0), sizes, squares)

    @property
    def has_variance(self) -> Bools:
        """Not with separated or constant samples, or a group of one."""
        has_variance: Bools = (self.squares.sum(axis=0) > 1e-9) & (self.sizes.min(axis=0) > 1)
        return has_variance

    @np.errstate(all="ignore")
    def _share(self) -> Floats:
        """The unbiased variance over θ(1 - θ); its upper bound where the data give none."""
        product = self.estimate * (1 - self.estimate)
        variance = self.squares.sum(axis=0) - self.sizes.prod(axis=0) * (product - self.tied / 4)
        variance /= (self.sizes * (self.sizes - 1)).prod(axis=0)
        is_usable = self.has_variance & (variance > 1e-12 * product / self.sizes.prod(axis=0))
        # Samples that barely overlap would claim far more than separated ones, without a floor.
        floored = np.maximum(variance / product, (1 - self.tied) / self.sizes.sum(axis=0))
        share: Floats = np.where(is_usable, floored, 1 / self.sizes.min(axis=0))
        return share

    @np.errstate(all="ignore")
    def zvalues(self, nulls: Floats | float) -> Floats:
        """Of the C² test (Schüürhuis, Konietschke and Brunner, arXiv:2504.01796)."""
        zvalues = (self.estimate - nulls) / np.sqrt(self._share() * nulls * (1 - nulls))
        return np.where(self.estimate == nulls, 0.0, zvalues)

    def ends(self, critical: float) -> tuple[Floats, Floats]:
        """The nulls at which z is the critical value and minus it."""
        pull = critical**2 * self._share()
        centre = self.estimate + pull / 2
        reach = np.sign(critical) * np.sqrt(
            pull * self.estimate * (1 - self.estimate) + pull**2 / 4
        )
        low, high = (centre - reach) / (1 + pull), (centre + reach) / (1 + pull)
        return np.where(self.estimate > 0, low, 0.0), np.where(self.estimate < 1, high, 1.0)

    @np.errstate(all="ignore")
    def classical_error(self) -> tuple[Floats, Floats]:
        """Brunner and Munzel's standard error, and its degrees of freedom."""
        parts = self.squares / (self.sizes * (self.sizes - 1) * self.sizes[::-1] ** 2)
        variance = parts.sum(axis=0)
        return np.sqrt(variance), variance**2 / (parts**2 / (self.sizes - 1)).sum(axis=0)
