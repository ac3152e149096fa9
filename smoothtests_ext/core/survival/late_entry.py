"""This module finds where late entry leaves a curve on weak ground."""

from dataclasses import replace

import numpy as np

from ...findings.column import FindingsColumn, findings_where
from ...findings.survival import ARMS_START_APART, EARLY_RISK_SETS_ARE_TINY, EVENTS_REPEAT
from ..batch.arrays import Bools, Ints, runs_as_rows, starts_of
from ..batch.cells import Cells
from ..batch.rows import Rows
from .life_table import LifeTable

_TINY = 10  # rows at risk


def findings_on_entries(cells: Cells) -> FindingsColumn:
    """Judge the curve of each segment."""
    rows = cells.rows
    assert rows.entries is not None
    starts = starts_of(cells.segment_sizes)
    cell_starts = starts_of(cells.n_segments)
    last_start = np.maximum.reduceat(np.minimum.reduceat(rows.entries, starts), cell_starts)
    event_times = np.where(rows.has_any_event(), rows.values, np.inf)
    first_event = np.minimum.reduceat(np.minimum.reduceat(event_times, starts), cell_starts)
    are_tiny = _have_tiny_risk_sets(rows, cells.segment_sizes)
    return findings_where(
        {
            EARLY_RISK_SETS_ARE_TINY: np.bincount(cells.segment_owner, are_tiny) > 0,
            ARMS_START_APART: np.bincount(cells.owner, first_event <= last_start) > 0,
            EVENTS_REPEAT: _have_repeated_events(cells),
        }
    )


def _have_repeated_events(cells: Cells) -> Bools:
    """Tell which comparisons have a row after its cluster's event, and no two rows at one time.

    Such clusters are patients. The rows of a family or a clinic would overlap.
    """
    rows = cells.rows
    n_comparisons = int(cells.owner.max(initial=-1)) + 1
    if rows.clusters is None or rows.entries is None:
        return np.zeros(n_comparisons, dtype=bool)
    owner = cells.owner.repeat(cells.cell_sizes)
    order = np.lexsort((rows.entries, rows.clusters, owner))
    earlier = order[:-1]
    later = order[1:]
    follows = (owner[earlier] == owner[later]) & (rows.clusters[earlier] == rows.clusters[later])
    overlaps = follows & (rows.entries[later] < rows.values[earlier])
    repeats = follows & rows.has_any_event()[earlier]
    n_overlaps, n_repeats = (
        np.bincount(owner[later], one, n_comparisons) for one in (overlaps, repeats)
    )
    are_repeated: Bools = (n_repeats > 0) & (n_overlaps == 0)
    return are_repeated


def _have_tiny_risk_sets(rows: Rows, sizes: Ints) -> Bools:
    """Tell which runs have an event among a few rows, or nobody at all, before many more enter."""
    are_tiny = np.empty(sizes.size, dtype=bool)
    for runs, where in runs_as_rows(sizes):
        own = rows.take(where).stacked(runs.size)
        own = replace(own, observed=own.has_any_event(), competing=None, weights=None)
        curve = LifeTable.of_unsorted(own, sizes[runs], 1).pooled
        most_later = np.maximum.accumulate(curve.at_risk[:, ::-1], axis=1)[:, ::-1]
        has_begun = np.maximum.accumulate(curve.at_risk, axis=1) > 0
        is_weak = (curve.events > 0) | (has_begun & (curve.at_risk == 0))
        is_weak &= (curve.at_risk < _TINY) & (most_later > 2 * curve.at_risk)
        are_tiny[runs] = is_weak.any(axis=1)
    return are_tiny
