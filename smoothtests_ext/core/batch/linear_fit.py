"""This module fits least squares within each comparison of a batch."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints, runs_as_rows


@dataclass(frozen=True, kw_only=True)
class LinearFit:
    """A linear fit regresses on some columns by least squares, within each comparison.

    The columns are centred in urns.
    """

    columns: Floats  # a row a regressor, and an entry a portion
    inverse: Floats  # for each comparison, the pseudo-inverse of its regressors' products
    rank: Ints

    @classmethod
    def of(cls, columns: Floats, n_portions: Ints) -> "LinearFit":
        axes, inverse_squares = _principal_axes(columns, n_portions)
        inverse = (axes * inverse_squares[:, None, :]) @ axes.swapaxes(1, 2)
        return cls(columns=columns, inverse=inverse, rank=(inverse_squares > 0).sum(axis=1))

    def fitted(self, responses: Floats, n_portions: Ints) -> Floats:
        """Return the part of some responses, one a portion, that the columns explain."""
        fitted = np.empty(responses.size)
        for comparisons, where in runs_as_rows(n_portions):
            columns = as_stack(self.columns, where, comparisons.size)
            products = columns @ responses[where].reshape(comparisons.size, -1, 1)
            slopes = self.inverse[comparisons] @ products
            found = (slopes.swapaxes(1, 2) @ columns)[:, 0]
            fitted[where] = found.ravel() if isinstance(where, slice) else found
        return fitted


def as_stack(columns: Floats, where: slice | Ints, n_comparisons: int) -> Floats:
    """Return a matrix with a row a regressor for each of some comparisons of one size."""
    return columns[:, where].reshape(len(columns), n_comparisons, -1).swapaxes(0, 1)


def orthonormal(columns: Floats, n_portions: Ints) -> Floats:
    """Return columns that span the same, and are orthonormal within each comparison.

    Where a comparison needs fewer, the others are 0.
    """
    axes, inverse_squares = _principal_axes(columns, n_portions)
    turns = (axes * np.sqrt(inverse_squares)[:, None, :]).swapaxes(1, 2)
    basis = np.empty(columns.shape)
    for comparisons, where in runs_as_rows(n_portions):
        turned = (turns[comparisons] @ as_stack(columns, where, comparisons.size)).swapaxes(0, 1)
        basis[:, where] = turned.reshape(len(columns), -1) if isinstance(where, slice) else turned
    return basis


def _principal_axes(columns: Floats, n_portions: Ints) -> tuple[Floats, Floats]:
    """Return each comparison's axes, and one over the sum of squares along each, or 0 if none."""
    products = np.empty((n_portions.size, len(columns), len(columns)))
    for comparisons, where in runs_as_rows(n_portions):
        stack = as_stack(columns, where, comparisons.size)
        products[comparisons] = stack @ stack.swapaxes(1, 2)
    squares, axes = np.linalg.eigh(products)
    # A column that the urns or the other columns explain leaves rounding alone.
    is_real = squares > np.maximum(1e-11 * squares[:, -1:], 1e-20 * n_portions[:, None])
    return axes, np.where(is_real, 1 / squares, 0.0)
