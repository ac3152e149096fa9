"""A Gauss rule replaces many scores by a few weighted ones with the same first moments."""

import numpy as np

from ..batch.arrays import Floats, row_dot

NODES = 8


def gauss_rule(values: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Return nodes and weights that sum polynomials below degree 2 * NODES exactly.

    They come from the eigenvectors of the Jacobi matrix (Golub and Welsch 1969).
    """
    size = counts.sum(axis=1, keepdims=True)
    jacobi = np.zeros((len(values), NODES, NODES))
    earlier = np.zeros(values.shape)
    vector = np.sqrt(counts / size)
    length = np.zeros(len(values))
    for at in range(NODES):
        following = values * vector - length[:, None] * earlier
        jacobi[:, at, at] = row_dot(following, vector)
        if at + 1 < NODES:
            following -= jacobi[:, at, at, None] * vector
            length = np.sqrt(row_dot(following, following))
            jacobi[:, at + 1, at] = length
            earlier = vector
            vector = following / np.maximum(length, 1e-300)[:, None]
    nodes, vectors = np.linalg.eigh(jacobi)
    return nodes, size * vectors[:, 0] ** 2


def log_error(size: Floats, extent: Floats, tilt: Floats) -> Floats:
    """Estimate the log of the Gauss rule's error in a log tail.

    The error arises because the logistic function has poles π/tilt off the real line.
    """
    logs: Floats = np.log(size) - 2 * NODES * np.arcsinh(2 * np.pi / np.abs(tilt * extent))
    return logs
