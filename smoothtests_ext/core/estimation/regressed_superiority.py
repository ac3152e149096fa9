"""This module estimates P(group > reference) + P(tie) / 2 within strata, or adjusted.

A row's value is its placement within its stratum, so that the arms' means differ by θ − 1/2.
Covariates take off what their chance imbalance explains, as in Koch, Tangen, Jung and Amara
(Statistics in Medicine 17, 1998).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..averages.arm_fit import ArmErrors, ArmWeights
from ..batch.arrays import Bools, Floats, starts_of
from ..batch.samples import Samples
from .clustered_superiority import ClusteredSuperiority, placements_and_midranks, superiority_of
from .superiority import Superiority


@dataclass(frozen=True, kw_only=True)
class RegressedSuperiority(ClusteredSuperiority):
    """This superiority takes its variance from the regression, with the floors of plain arms."""

    variance_removed: Floats

    @property
    def has_variance(self) -> Bools:
        has_variance: Bools = (self.variance > 1e-20) & (self.smaller_size > 1)
        return has_variance

    @cached_property
    @np.errstate(all="ignore")
    def _share(self) -> Floats:
        product = self.estimate * (1 - self.estimate)
        share = np.fmax(np.where(product > 0, self.variance / product, 0), self._floor)
        return np.where(self.tied == 1, 1 / self.smaller_size, share)


def superiority_in_any_design(samples: Samples) -> Superiority:
    is_adjusted = samples.portions is not None and samples.portions.fit is not None
    if samples.owner.size == len(samples) and not is_adjusted:
        return superiority_of(samples)
    return samples.once(RegressedSuperiority, lambda: _regressed(samples))


def placement_values(samples: Samples) -> Floats:
    """Return the rows' values, weighted as van Elteren's test weighs their strata."""
    shares = placements_and_midranks(samples)[0]
    shares /= samples.spread_over_values(samples.n_reference, samples.n_group)
    starts = starts_of(samples.as_cells().segment_sizes)
    of_cells = np.add.reduceat(shares, starts)[::2] / samples.n_group
    shares -= samples.spread_over_values(np.full(of_cells.size, 0.5), 1 - of_cells)
    n_pairs = samples.n_group * samples.n_reference.astype(float)
    factors = samples.sizes / (samples.sizes + 1)
    in_all = samples.total(n_pairs / samples.sizes) / samples.total(n_pairs / (samples.sizes + 1))
    values: Floats = shares * (factors * in_all[samples.owner]).repeat(samples.sizes)
    return values


@np.errstate(all="ignore")
def _regressed(samples: Samples) -> RegressedSuperiority:
    values = placement_values(samples)
    weights = ArmWeights.of(samples)
    errors = ArmErrors(weights, values, floors_arms=samples.portion_numbers is not None)
    by_cell = Superiority.of(replace(samples, owner=np.arange(samples.owner.size), portions=None))
    pooled = Superiority.of(samples.pooled())
    of_cells = by_cell.n_group * by_cell.n_reference / (samples.sizes + 1)
    of_cells /= samples.total(of_cells)[samples.owner]
    tied = np.minimum(samples.total(of_cells * by_cell.tied).round(14), 1)

    # The floors are those of the pooled arms, scaled to this design's variance under the null.
    midranks = placements_and_midranks(samples)[1] / (samples.sizes + 1).repeat(samples.sizes)
    under_null = ArmErrors(weights, midranks)
    permuted = under_null.variance_of_rows()
    if samples.portion_numbers is not None:
        permuted = np.maximum(permuted, under_null.variance)
    size = pooled.n_group + pooled.n_reference
    if_plain = pooled.rank_variance / (pooled.n_group * pooled.n_reference * size)
    averages = weights.averages(values)
    own = {
        "estimate": np.clip((0.5 + averages[0] - averages[1]).round(14), 0, 1),
        "tied": tied,
        "log_least_greater": samples.total(by_cell.log_least_greater),
        "log_least_less": samples.total(by_cell.log_least_less),
    }
    n_units = np.add(*samples.n_independent())
    return RegressedSuperiority(
        **(vars(pooled) | own),
        variance=errors.variance,
        freedom=np.where(errors.variance > 1e-20, errors.freedom(), np.maximum(n_units - 2, 1)),
        pooled_inflation=np.nan_to_num(permuted / if_plain, nan=1),
        shared_factor=np.ones(len(samples)),
        variance_removed=errors.regressed.variance_removed,
    )
