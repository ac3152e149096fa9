"""This module estimates P(group > reference) + P(tie) / 2 where there may be clusters.

The estimate is over all rows, and its variance allows for the clusters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..batch.arrays import Bools, Floats, log_choose, reorder, unsort
from ..batch.samples import Samples
from ..batch.tally import Tally
from ..descriptive.design_effect import DesignEffect, joint_freedom, normal_deviate, t_critical
from .superiority import Superiority


def superiority_of(samples: Samples) -> Superiority:
    """Return the superiority of comparisons of one stratum each, allowing for any clusters."""
    of_rows = Superiority.of(samples)
    if samples.portion_numbers is None:
        return of_rows
    placements, midranks = _placements_and_midranks(samples)
    sizes = np.column_stack([samples.n_group, samples.n_reference]).ravel()
    by_arm = DesignEffect.of(placements, samples.portion_numbers, sizes)
    n_group, n_reference = samples.n_independent()
    log_least = -log_choose(n_group + n_reference, n_group)
    least = {
        "log_least_greater": np.maximum(of_rows.log_least_greater, log_least),
        "log_least_less": np.maximum(of_rows.log_least_less, log_least),
    }
    return ClusteredSuperiority(
        **(vars(of_rows) | least),
        inflations=by_arm.inflation.reshape(-1, 2),
        freedoms=by_arm.freedom.reshape(-1, 2),
        pooled_inflation=DesignEffect.of(
            midranks, samples.portion_numbers, samples.sizes
        ).inflation,
    )


@dataclass(frozen=True, kw_only=True)
class ClusteredSuperiority(Superiority):
    """A clustered superiority inflates each group's variance, and takes Student's tail."""

    inflations: Floats  # a column for the group, and one for the reference
    freedoms: Floats
    pooled_inflation: Floats  # of the pooled midranks, for the floors

    @cached_property
    @np.errstate(all="ignore")
    def _freedom(self) -> Floats:
        return joint_freedom(self._classical_parts() * self.inflations.T, self.freedoms.T)

    @cached_property
    @np.errstate(all="ignore")
    def _share(self) -> Floats:
        parts = self._classical_parts()
        inflation = (parts * self.inflations.T).sum(axis=0) / parts.sum(axis=0)
        share: Floats = np.fmax(self._share_of_rows() * np.fmax(inflation, 1), self._floor)
        return share

    @property
    def _floor(self) -> Floats:
        floor: Floats = self._least_share * self.pooled_inflation
        return floor

    @property
    def is_floored(self) -> Bools:
        is_floored: Bools = self._share == self._floor
        return is_floored

    def _as_normal(self, statistics: Floats) -> Floats:
        return normal_deviate(statistics, self._freedom)

    def _own_critical(self, normal_critical: float) -> Floats:
        return t_critical(normal_critical, self._freedom)

    @np.errstate(all="ignore")
    def classical_error(self) -> tuple[Floats, Floats]:
        variance = (self._classical_parts() * self.inflations.T).sum(axis=0)
        return np.sqrt(variance), self._freedom


def _placements_and_midranks(samples: Samples) -> tuple[Floats, Floats]:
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
