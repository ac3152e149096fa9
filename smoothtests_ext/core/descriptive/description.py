"""This module computes the medians, spreads and other figures that describe each comparison."""

from dataclasses import dataclass, replace

import numpy as np

from ..batch.arrays import ArrayRecord, Floats, Ints, starts_of
from ..batch.quantiles import midpoint
from ..batch.rest import RankedArms
from ..batch.samples import Samples
from ..batch.tally import Tally
from ..batch.weighing import quantiles_of
from ..survival.life_table import LifeTable
from .placements import superiority_of_cells, weighted_placements


@dataclass(frozen=True, kw_only=True)
class Description(ArrayRecord):
    """A description holds the medians and other descriptive figures of each comparison.

    Medians are over all strata, and are Kaplan–Meier's under censoring.
    """

    median_group: Floats
    median_reference: Floats
    prob_superior: Floats
    spread: Floats  # the groups' mean interquartile range, with censoring ignored
    extent: Floats  # the range of the finite values
    resolution: Floats  # with ties, the least step between different values; without, 0


@np.errstate(all="ignore")
def describe(samples: Samples) -> Description:
    pooled = samples.pooled()
    medians, spreads = np.empty((2, 2, len(samples)))
    wins, extent, resolution = np.empty((3, len(samples)))
    for block in pooled.blocks():
        ordered, in_group = block.sorted_with_labels()
        wins[block.cells] = Tally.of_sorted(ordered, in_group, block.n_group).wins()
        resolution[block.cells] = resolution_of(ordered)
        extent[block.cells] = _finite_range(ordered)
        arms = [(in_group, block.n_group), (~in_group, block.n_reference)]
        for slot, (mask, sizes) in enumerate(arms):
            values = ordered.ravel().compress(mask.ravel())
            medians[slot, block.cells], spreads[slot, block.cells] = _median_and_spread(
                values, sizes
            )
        if block.rows.competing is not None:  # a Kaplan–Meier median would overstate the risk
            medians[:, block.cells] = np.nan
        elif block.observed is not None and not (
            block.observed.all() and block.rows.entries is None
        ):
            table = LifeTable.of(block)
            medians[0, block.cells] = table.group.quantile(0.5)
            medians[1, block.cells] = table.reference.quantile(0.5)
    if pooled is not samples:
        wins = np.empty(samples.owner.size)
        for block in samples.blocks():
            wins[block.cells] = Tally.of(block).wins()
    # Pairs are taken within strata, with the weights of van Elteren's test.
    has_strata = samples.n_strata() > 1
    weight = np.where(has_strata[samples.owner], 1 / (samples.sizes + 1), 1.0)
    pairs = samples.total(weight * samples.n_group * samples.n_reference)
    is_hidden = (samples.n_censored() > 0) | (samples.rows.entries is not None)
    superior = np.where(is_hidden, np.nan, samples.total(weight * wins) / pairs)
    found = Description(
        median_group=medians[0],
        median_reference=medians[1],
        prob_superior=superior,
        spread=spreads.mean(axis=0),
        extent=extent,
        resolution=resolution,
    )
    return found if samples.rows.weights is None else _with_weights(found, samples)


def _with_weights(found: Description, samples: Samples) -> Description:
    """Weigh the figures of complete data. Those of censored data come from weighted curves."""
    arms = list(samples.pooled().arm_rows())
    quartiles = np.array([quantiles_of(rows, (0.25, 0.5, 0.75)) for rows in arms])
    lower, medians, upper = quartiles.reshape(-1, 2, 3).T
    is_complete = samples.n_censored() == 0
    resolution = found.resolution
    if samples.rows.repeats is not None:  # a row ties with its own repeats
        steps = (
            np.diff(np.union1d(one.values, other.values))
            for one, other in zip(arms[::2], arms[1::2], strict=True)
        )
        resolution = np.array([own.min(initial=np.inf) for own in steps])
    of_cells, shares = superiority_of_cells(samples, weighted_placements(samples)[0])
    return replace(
        found,
        median_group=np.where(is_complete, medians[0], found.median_group),
        median_reference=np.where(is_complete, medians[1], found.median_reference),
        prob_superior=np.where(is_complete, samples.total(of_cells * shares), np.nan),
        spread=(upper - lower).mean(axis=0),
        resolution=resolution,
    )


def _finite_range(rows: Floats) -> Floats:
    if np.isinf(rows).any():
        rows = np.where(np.isfinite(rows), rows, np.nan)
    extent: Floats = np.fmax.reduce(rows, axis=1) - np.fmin.reduce(rows, axis=1)
    return extent


def _median_and_spread(values: Floats, sizes: Ints) -> tuple[Floats, Floats]:
    """Return the median and the interquartile range of each ascending run of values."""
    first = starts_of(sizes)
    last = first + sizes - 1
    median = midpoint(values[first + (sizes - 1) // 2], values[first + sizes // 2])
    return median, values[last - sizes // 4] - values[first + sizes // 4]


def resolution_of(ordered: Floats) -> Floats:
    steps = np.diff(ordered, axis=1)
    is_step = steps > 0
    return np.where(is_step.all(axis=1), 0.0, steps.min(axis=1, where=is_step, initial=np.inf))


@np.errstate(all="ignore")
def describe_tally(tally: Tally) -> Description:
    """Describe each row of a tally, where all rows have the same group sizes.

    What only an interval needs is left NaN.
    """
    medians = []
    spreads = []
    for pool in tally.pools:
        size = pool.size
        ranks = size // 4, (size - 1) // 2, size // 2, size - 1 - size // 4
        lower, below, above, upper = pool.at(np.array(ranks)).T
        medians.append(midpoint(below, above))
        spreads.append(upper - lower)
    superior = tally.wins() / (tally.n_group * tally.n_reference.astype(float))
    unknown = np.full(superior.size, np.nan)
    return Description(
        median_group=medians[0],
        median_reference=medians[1],
        prob_superior=superior,
        spread=np.mean(spreads, axis=0),
        extent=unknown,
        resolution=unknown,
    )


@np.errstate(all="ignore")
def describe_against_the_rest(ranked: RankedArms) -> Description:
    """Describe each arm against the rest, with one entry for each arm.

    What only an interval needs is left NaN.
    """
    medians = []
    spreads = []
    for read, sizes in ((ranked.own_value, ranked.sizes), (ranked.others_value, ranked.n_others)):
        medians.append(midpoint(read((sizes - 1) // 2), read(sizes // 2)))
        spreads.append(read(sizes - 1 - sizes // 4) - read(sizes // 4))
    wins = ranked.wins()
    unknown = np.full(wins.size, np.nan)
    return Description(
        median_group=medians[0],
        median_reference=medians[1],
        prob_superior=wins / (ranked.sizes * ranked.n_others.astype(float)),
        spread=np.mean(spreads, axis=0),
        extent=unknown,
        resolution=unknown,
    )
