"""This module estimates P(group > reference) + P(tie) / 2 within strata, adjusted or weighted.

A row's value is its placement within its stratum, so that the arms' means differ by θ − 1/2.
Covariates take off what their chance imbalance explains, as in Koch, Tangen, Jung and Amara
(Statistics in Medicine 17, 1998).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..averages.arm_fit import ArmErrors, ArmWeights
from ..batch.arrays import Bools, Floats, log_choose
from ..batch.samples import Samples
from ..descriptive.placements import (
    small_cell_factors,
    superiority_of_cells,
    weighted_placements,
    weighted_ties,
)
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
    if samples.owner.size == len(samples) and not is_adjusted and samples.rows.weights is None:
        return superiority_of(samples)
    return samples.once(RegressedSuperiority, lambda: _regressed(samples))


def _placements(samples: Samples) -> tuple[Floats, Floats]:
    """Return each row's place in its cell's other arm and in the whole cell, as shares."""
    if samples.rows.weights is not None:
        return weighted_placements(samples)
    placements, midranks = placements_and_midranks(samples)
    placements /= samples.spread_over_values(samples.n_reference, samples.n_group)
    return placements, midranks / (samples.sizes + 1).repeat(samples.sizes)


def placement_values(samples: Samples) -> Floats:
    """Return the rows' values, weighted as van Elteren's test weighs their strata."""
    placements = _placements(samples)[0]
    chances, shares = superiority_of_cells(samples, placements)
    placements -= samples.spread_over_values(np.full(chances.size, 0.5), 1 - chances)
    factors = small_cell_factors(samples)
    factors *= samples.total(shares / factors)[samples.owner]
    values: Floats = placements * factors.repeat(samples.sizes)
    return values


@np.errstate(all="ignore")
def _regressed(samples: Samples) -> RegressedSuperiority:
    are_uneven = samples.portion_numbers is not None or samples.rows.has_sampling_weights
    values = placement_values(samples)
    weights = ArmWeights.of(samples)
    errors = ArmErrors(weights, values, floors_arms=are_uneven)
    by_cell = Superiority.of(replace(samples, owner=np.arange(samples.owner.size), portions=None))
    pooled = Superiority.of(samples.pooled())
    if samples.rows.weights is not None:
        by_cell = replace(by_cell, tied=weighted_ties(samples)[0])
        pooled = replace(pooled, n_off_mode=weighted_ties(samples.pooled())[1])
    of_cells = by_cell.n_group * by_cell.n_reference / (samples.sizes + 1)
    of_cells /= samples.total(of_cells)[samples.owner]
    tied = np.minimum(samples.total(of_cells * by_cell.tied).round(14), 1)

    # The floors are those of the pooled arms, scaled to this design's variance under the null.
    under_null = ArmErrors(weights, _placements(samples)[1])
    permuted = under_null.variance_of_rows()
    if are_uneven:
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
    if samples.rows.repeats is not None:
        n_group, n_reference = samples.n_independent()
        least = -log_choose(n_group + n_reference, n_group)
        own |= {"n_group": n_group, "n_reference": n_reference}
        own |= {"log_least_greater": least, "log_least_less": least}
        own["rank_variance"] = permuted * n_group * n_reference * (n_group + n_reference)
        if_plain = permuted
    n_units = np.add(*samples.n_independent())
    return RegressedSuperiority(
        **(vars(pooled) | own),
        variance=errors.variance,
        freedom=np.where(errors.variance > 1e-20, errors.freedom(), np.maximum(n_units - 2, 1)),
        pooled_inflation=np.nan_to_num(permuted / if_plain, nan=1),
        shared_factor=np.ones(len(samples)),
        variance_removed=errors.regressed.variance_removed,
    )
