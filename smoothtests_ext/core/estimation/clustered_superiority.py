"""This module estimates P(group > reference) + P(tie) / 2 where there may be clusters.

The estimate is over all rows, and its variance allows for the clusters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..batch.arrays import Bools, Floats, log_choose, reorder, unsort
from ..batch.samples import Samples
from ..batch.tally import Tally
from ..descriptive.design_effect import DesignEffect
from ..descriptive.shared_clusters import SharedClusters
from ..null.student import normal_deviate, t_critical
from .superiority import Superiority


def superiority_of(samples: Samples) -> Superiority:
    """Return the superiority of comparisons of one stratum each, allowing for any clusters."""
    of_rows = Superiority.of(samples)
    portions = samples.portions
    if portions is None or portions.of_values is None:
        return of_rows
    placements, midranks = placements_and_midranks(samples)
    sizes = np.column_stack([samples.n_group, samples.n_reference]).ravel()
    by_arm = DesignEffect.of(placements, portions.of_values, sizes)
    inflations = by_arm.inflation.reshape(-1, 2).T
    pooled_inflation = DesignEffect.of(midranks, portions.of_values, samples.sizes).inflation
    shared = SharedClusters.of(portions, placements)
    with np.errstate(all="ignore"):
        variances = of_rows.classical_parts() * inflations
        freedom = shared.freedom(variances, by_arm.freedom.reshape(-1, 2).T)

    n_group, n_reference = (count - shared.n_shared for count in samples.n_independent())
    log_least = -log_choose(n_group + n_reference, n_group) - shared.n_shared * np.log(2)
    least = {
        "log_least_greater": np.maximum(of_rows.log_least_greater, log_least),
        "log_least_less": np.maximum(of_rows.log_least_less, log_least),
    }
    return ClusteredSuperiority(
        **(vars(of_rows) | least),
        variance=variances.sum(axis=0),
        freedom=freedom,
        pooled_inflation=pooled_inflation,
        shared_factor=shared.factor(variances),
    )


@dataclass(frozen=True, kw_only=True)
class ClusteredSuperiority(Superiority):
    """A clustered superiority inflates each group's variance, and takes Student's tail."""

    variance: Floats  # the classical one, with each arm's design effect
    freedom: Floats
    pooled_inflation: Floats  # of the pooled midranks, for the floors
    shared_factor: Floats  # for clusters that hold both labels

    @cached_property
    @np.errstate(all="ignore")
    def _share(self) -> Floats:
        inflation = np.fmax(self.variance / self.classical_parts().sum(axis=0), 1)
        share: Floats = np.fmax(self._share_of_rows() * inflation * self.shared_factor, self._floor)
        return share

    @property
    def _floor(self) -> Floats:
        floor: Floats = self._least_share * self.pooled_inflation * self.shared_factor
        return floor

    @property
    def is_floored(self) -> Bools:
        is_floored: Bools = self._share == self._floor
        return is_floored

    def _as_normal(self, statistics: Floats) -> Floats:
        return normal_deviate(statistics, self.freedom)

    def _own_critical(self, normal_critical: float) -> Floats:
        return t_critical(normal_critical, self.freedom)

    @np.errstate(all="ignore")
    def classical_error(self) -> tuple[Floats, Floats]:
        return np.sqrt(self.variance * self.shared_factor), self.freedom


def placements_and_midranks(samples: Samples) -> tuple[Floats, Floats]:
    """Return, for each value, the count below it in the other group, and the count in both.

    Ties count as halves.
    """
    placements, midranks = np.empty((2, samples.values.size))
    for block in samples.blocks():
        order = np.argsort(block.values, axis=1)
        in_group = order < block.n_group[:, None]
        tally = Tally.of_sorted(reorder(block.values, order), in_group, block.n_group)
        pooled = tally.pool.spread(tally.pool.midranks)
        of_group = tally.pool.spread(tally.of_group.cumsum(axis=1) - tally.of_group / 2)
        own = np.where(in_group, pooled - of_group, of_group)
        samples.put(placements, block, unsort(own, order))
        samples.put(midranks, block, unsort(pooled, order))
    return placements, midranks
