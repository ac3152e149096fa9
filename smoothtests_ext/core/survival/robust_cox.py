"""This module gives the robust error of Cox's estimate, as R's ``coxph`` does with ``cluster``."""

import numpy as np

from ..batch.arrays import Floats, reorder, starts_of
from ..batch.samples import Block, Samples
from .cox import PartialLikelihood, rows_with_events
from .life_table import LifeTable


@np.errstate(all="ignore")
def robust_error(samples: Samples, likelihood: PartialLikelihood) -> Floats:
    """Return the root of the clusters' squared score residuals, over the information."""
    portions = samples.portions
    assert portions is not None
    residuals = np.empty(samples.values.size)
    for block in samples.blocks():
        ratios = np.exp(likelihood.estimate[samples.owner[block.cells]])
        samples.put(residuals, block, _score_residuals(block, ratios))
    sums = portions.by_cluster(portions.means(residuals) * portions.masses)
    error = np.sqrt(portions.total(sums**2)) * likelihood.error**2
    # One cluster says nothing of how clusters vary.
    return np.where(np.minimum(*portions.by_slot()) > 1, error, np.inf)


def _score_residuals(block: Block, ratios: Floats) -> Floats:
    """Return each row's part in the score. Tied events leave by equal shares, as Efron has it."""
    assert block.observed is not None
    table, places = LifeTable.with_places(block.rows, block.n_group)
    shape = table.pooled.events.shape
    counted = rows_with_events(block)
    n_tied = (table.pooled.events if counted is None else counted).ravel().astype(np.intp)
    times = np.arange(n_tied.size).repeat(n_tied)  # each event's place in the table
    gone = (np.arange(times.size) - starts_of(n_tied)[times]) / n_tied[times]
    of_group, of_reference = (
        arm.at_risk.take(times) - gone * arm.events.take(times) for arm in table.arms
    )
    own_ratios = ratios[times // shape[1]]
    hazards = 1 / (own_ratios * of_group + of_reference)
    shares = own_ratios * of_group * hazards
    hazards *= table.pooled.events.take(times) / n_tied[times]  # the events' mean weight

    def by_time(per_event: Floats) -> Floats:
        return np.bincount(times, per_event, n_tied.size).reshape(shape)

    def residuals(levers: Floats, risks: Floats) -> Floats:
        expected = table.while_at_risk(by_time(levers * risks), block.rows, places)
        if_event = by_time(levers / n_tied[times] + levers * risks * gone)
        found: Floats = block.observed * reorder(if_event, places) - expected
        return found

    in_group = residuals(1 - shares, own_ratios * hazards)
    return np.where(block.in_group(), in_group, residuals(-shares, hazards))
