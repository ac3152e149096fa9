"""This module places each weighted row among the other arm's rows, and among all."""

from dataclasses import replace

import numpy as np

from ..batch.arrays import Floats, reorder, starts_of
from ..batch.samples import Samples
from ..batch.weighing import at_effective_sizes, means_of_runs
from ..survival.kaplan_meier import Curve
from ..survival.life_table import LifeTable


def weighted_placements(samples: Samples) -> tuple[Floats, Floats]:
    """Return, for each row, the share of its cell's other arm below it, and of the whole cell.

    Shares are of the weight, and ties count half.
    """
    in_other, in_pool = np.empty((2, samples.values.size))
    for block in samples.blocks():
        table, places = LifeTable.with_places(replace(block.rows, observed=None), block.n_group)
        curves = (table.group, table.reference, table.pooled)
        of_group, of_reference, of_pool = (reorder(_share_below(one), places) for one in curves)
        samples.put(in_other, block, np.where(block.in_group(), of_reference, of_group))
        samples.put(in_pool, block, of_pool)
    return in_other, in_pool


def _share_below(curve: Curve) -> Floats:
    shares: Floats = 1 - (curve.at_risk - curve.events / 2) / curve.at_risk[:, :1]
    return shares


def superiority_of_cells(samples: Samples, placements: Floats) -> tuple[Floats, Floats]:
    """Return each cell's chance that the group is the larger, and its share in its comparison.

    The shares are van Elteren's, with the arms' total weights in place of their sizes.
    """
    rows = samples.rows
    sizes = samples.as_cells().segment_sizes
    chances = means_of_runs(placements, rows.weights, sizes)[::2]
    totals = sizes if rows.weights is None else np.add.reduceat(rows.weights, starts_of(sizes))
    shares = (
        totals[::2] * (totals[1::2] / (totals[::2] + totals[1::2])) * small_cell_factors(samples)
    )
    return chances, shares / samples.total(shares)[samples.owner]


def small_cell_factors(samples: Samples) -> Floats:
    """Return N/(N + 1) for each cell of N rows."""
    sizes = samples.sizes
    if samples.rows.repeats is not None:
        sizes = np.add.reduceat(samples.rows.repeats, samples.starts)
    factors: Floats = sizes / (sizes + 1)
    return factors


def weighted_ties(samples: Samples) -> tuple[Floats, Floats]:
    """Return each cell's share of tied pairs, and the fewest that an arm has off its own mode.

    Weighted rows count by their share of their arm's effective size.
    """
    rows = at_effective_sizes(samples.rows, samples.as_cells().segment_sizes)
    tied, n_off_mode = np.empty((2, samples.owner.size))
    for block in replace(samples, rows=replace(rows, observed=None)).blocks():
        counts = np.array([arm.events for arm in LifeTable.of(block).arms])
        sizes = counts.sum(axis=2)
        tied[block.cells] = counts.prod(axis=0).sum(axis=1) / sizes.prod(axis=0)
        n_off_mode[block.cells] = (sizes - counts.max(axis=2)).min(axis=0)
    return tied, n_off_mode
