"""This module correlates the estimates of subgroups that share clusters."""

from typing import Any

import numpy as np

from ...core.batch.arrays import Floats, Ints
from ...core.batch.samples import Samples
from ...core.contract.abilities import HasInfluences
from ...core.sandwich.regression import Regression
from ..tables.table import Table


@np.errstate(all="ignore")
def error_correlations(levels: Table) -> Floats | None:
    """Return the correlations of the levels' errors, or None if no cluster is in two of them."""
    test = levels.plan.options.test
    if not (levels.rows["clusters_group"].any() and isinstance(test, HasInfluences)):
        return None
    batches: list[Any] = [levels.comparison(row).batch for row in range(len(levels))]
    ids = [np.unique(batch.rows.clusters) for batch in batches]
    all_ids = np.unique(np.concatenate(ids))
    if all_ids.size == sum(map(len, ids)):
        return None
    terms = np.empty((len(batches), all_ids.size))
    for at, estimate in enumerate(levels.rows["estimate"]):
        influences = test.influences(batches[at], np.array([estimate]), levels.plan.options)
        terms[at] = _terms(batches[at], influences, all_ids)
    lengths = np.linalg.norm(terms, axis=1)
    correlations: Floats = np.nan_to_num(terms @ terms.T / np.outer(lengths, lengths))
    np.fill_diagonal(correlations, 1)
    return correlations


def _terms(samples: Samples, influences: Floats, all_ids: Ints) -> Floats:
    """Return the part that each of all the clusters has in one level's error."""
    portions = samples.portions
    assert portions is not None
    assert samples.rows.clusters is not None
    parts = Regression.of(portions).parts_of_error(portions.means(influences))
    places = np.empty(portions.slots.size, np.intp)
    places[portions.of_values] = all_ids.searchsorted(samples.rows.clusters)
    return np.bincount(places, parts, all_ids.size)
