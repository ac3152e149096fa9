"""This module checks the columns of weights and of counts, and says when rows are repeated."""

import numpy as np

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats, Ints
from .roles import Roles, title_of
from .values import LARGEST_EXACT, ValueColumn

MOST_REPEATED = 200_000  # rows, where the counts themselves can serve
MOST_REPEATED_FOR_A_DESIGN = 10_000_000  # where they cannot
_LEAST_WEIGHT = 1e-100  # of the largest, so that its square is no zero


def checked_weights(column: ValueColumn, roles: Roles) -> Floats:
    """Return the weights or the counts, or refuse what can be neither."""
    are_counts = roles.freq_weights is not None
    title = title_of(roles.freq_weights if are_counts else roles.weights)
    kind = "counts" if are_counts else "weights"
    cells = column.floats
    if column.units.is_time or column.units.levels or column.units.origin != 0:
        raise SmoothTestError(f"{title} must hold plain numbers, to serve as {kind}.")
    is_bad = (cells < 0) | np.isinf(cells)
    if is_bad.any():
        raise SmoothTestError(
            f"{title} has {kind} that are negative or infinite, such as {cells[is_bad][0]:g}. "
            "Correct them, or set them to NaN to leave their rows out."
        )
    if are_counts and (cells % 1 > 0).any():
        raise SmoothTestError(
            f"{title} has counts that are not whole, such as {cells[cells % 1 > 0][0]:g}. "
            "Sampling and propensity weights go in weights=."
        )
    if are_counts and np.nansum(cells) >= LARGEST_EXACT:
        raise SmoothTestError(
            f"{title} counts more rows than can be added exactly. Check its unit."
        )
    return cells


def require_some_weight(total: float, roles: Roles) -> None:
    if total == 0:
        key = roles.freq_weights if roles.weights is None else roles.weights
        raise SmoothTestError(
            f"{title_of(key)} is 0 or missing in every row, so no row counts. Check that column."
        )


def as_sampling_weights(cells: Floats) -> Floats:
    """Return the weights on a scale that cannot overflow, with a gap for each row that has none."""
    largest = np.fmax.reduce(cells, initial=0)
    weights = np.ldexp(cells, -np.frexp(largest)[1])
    return np.where(weights > 0, np.maximum(weights, _LEAST_WEIGHT), np.nan)


def times_to_keep(counts: Floats, *, repeats: bool) -> Ints:
    """Return how often each row is kept: by its count if it `repeats`, and never if that is 0.

    A row that lacks its count stays, to be dropped and counted as any incomplete row is.
    """
    times = np.nan_to_num(counts, nan=1)
    return (times if repeats else times > 0).astype(np.intp)


def needs_repeating(total: float, roles: Roles) -> bool:
    """Tell whether counts with that total are replaced by repeated rows."""
    linked = {"cluster": roles.cluster, "subject": roles.subject, "entry": roles.entry}
    lists = {"covariates": roles.covariates, "competing": roles.competing}
    arguments = [name for name, key in linked.items() if key is not None]
    arguments += [name for name, keys in lists.items() if keys]
    if arguments and total > MOST_REPEATED_FOR_A_DESIGN:
        raise SmoothTestError(
            f"With {arguments[0]}=, each row is repeated by its count. That would make "
            f"{total:,.0f} rows, and the limit is {MOST_REPEATED_FOR_A_DESIGN:,}. Take a random "
            "part of the data."
        )
    return bool(arguments) or total <= MOST_REPEATED
