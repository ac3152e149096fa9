"""This module gives the weighted means, quantiles and effective sizes of rows.

A row with the weight w adds w² to the variance of a sum. One that stands for w equal rows adds w.
So rows are as precise as (Σw)²/Σw² equal ones, which is Kish's size, or else as Σw.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .arrays import Floats, Ints, starts_of
from .quantiles import between, midpoint, quantiles
from .rows import Rows

_FEW_TERMS = 10
_AT_THE_LEVEL = 1e-12  # of the total weight


def squared_weights(weights: Floats, repeats: Floats | None) -> Floats:
    """Return what each row's weight adds to the variance of a weighted sum."""
    return weights**2 if repeats is None else weights**2 / repeats


def effective_sizes(rows: Rows, sizes: Ints) -> Floats:
    """Return, for consecutive runs of rows, how many equal rows would be as precise."""
    if rows.weights is None:
        return sizes.astype(float)
    starts = starts_of(sizes)
    totals = np.add.reduceat(rows.weights, starts)
    squares = np.add.reduceat(squared_weights(rows.weights, rows.repeats), starts)
    effective: Floats = totals * (totals / squares)
    return effective


def effective_size(rows: Rows) -> float:
    return float(effective_sizes(rows, np.array([rows.values.size]))[0])


def scaled_to(rows: Rows, sizes: Ints, totals: Floats) -> Rows:
    """Return the rows with sampling weights that add up to those totals, in each run."""
    if rows.weights is None or rows.repeats is not None:
        return rows
    factors = totals / np.add.reduceat(rows.weights, starts_of(sizes))
    return replace(rows, weights=rows.weights * factors.repeat(sizes))


def at_effective_sizes(rows: Rows, sizes: Ints | None = None) -> Rows:
    """Return the rows with weights that add up to each run's effective size, as counts would."""
    if not rows.has_sampling_weights:
        return rows
    sizes = np.array([rows.values.size]) if sizes is None else sizes
    return scaled_to(rows, sizes, effective_sizes(rows, sizes))


def means_of_runs(values: Floats, weights: Floats | None, sizes: Ints) -> Floats:
    starts = starts_of(sizes)
    if weights is None:
        means: Floats = np.add.reduceat(values, starts) / sizes
    else:
        means = np.add.reduceat(weights * values, starts) / np.add.reduceat(weights, starts)
    return means


@np.errstate(all="ignore")
def deviation_of(rows: Rows) -> float:
    """Return the rows' standard deviation, with Bessel's correction at their effective size."""
    if rows.count() < 2:
        return np.nan
    values = rows.values - rows.values[0]  # so that equal values give exactly 0
    centred = values - np.average(values, weights=rows.weights)
    size = np.float64(effective_size(rows))
    return float(np.sqrt(np.average(centred**2, weights=rows.weights) * size / (size - 1)))


@np.errstate(all="ignore")
def quantiles_of(rows: Rows, levels: Sequence[float] | Floats) -> Floats:
    """Return the quantiles of some rows' values.

    Equal weights and repeats give NumPy's. Otherwise a quantile is the least value that has that
    share of the weight at or below it, or half way to the next if the share is met exactly.
    """
    if rows.weights is None or (rows.repeats is None and np.ptp(rows.weights) == 0):
        return np.concatenate(quantiles(rows.values[None], list(levels)))
    order = np.argsort(rows.values)
    values = rows.values[order]
    so_far = rows.weights[order].cumsum()
    if rows.repeats is not None:
        ranks = np.asarray(levels) * (so_far[-1] - 1)
        low, high = (
            values[so_far.searchsorted(end(ranks), "right")] for end in (np.floor, np.ceil)
        )
        return np.where(ranks % 1 == 0.5, midpoint(low, high), between(low, high, ranks % 1))
    targets = (np.asarray(levels) + _AT_THE_LEVEL * np.array([[-1], [1]])) * so_far[-1]
    return midpoint(*values.take(so_far.searchsorted(targets), mode="clip"))


def as_if_repeated(rows: Rows, most: int) -> Floats:
    """Return the values with their repeats, or at most so many of those, evenly spaced in rank."""
    if rows.repeats is None:
        return rows.values
    order = np.argsort(rows.values)
    ranks = np.linspace(0, rows.count() - 1, min(rows.count(), most)).round()
    values: Floats = rows.values[order[rows.repeats[order].cumsum().searchsorted(ranks, "right")]]
    return values


@np.errstate(all="ignore")
def share_of_floor(n_terms: Floats) -> Floats:
    """Return the share of the variance at Kish's sizes below which a sandwich is not believed.

    Weights that go with the outcome can make the true variance far smaller. A sandwich shows that
    if it rests on many terms.
    """
    share: Floats = np.fmin(_FEW_TERMS / n_terms, 1) ** 2
    return share
