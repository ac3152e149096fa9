"""This module defines kernels, each given by its distribution function K."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import Polynomial

from ...basics import checks
from ...basics.errors import SmoothTestError, quote
from ..batch.arrays import Floats

Cdf = Callable[[Floats], Floats]

_TOLERANCE = 1e-9
_AS_GOOD_AS_ONE = 1e-14


@dataclass(frozen=True)
class Kernel:
    """A kernel checks and evaluates its distribution function, whether one-sided or symmetric."""

    cdf: Cdf
    support: float | None = field(default=None, kw_only=True)
    name: str = field(default="custom", kw_only=True)
    reach: float = field(init=False, repr=False)
    is_monotone: bool = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise SmoothTestError(f"A kernel's name must be text, not {quote(self.name)}.")
        object.__setattr__(self, "reach", self._find_reach())
        heights = self._probe(self._grid())
        if abs(heights[-1] - 1) > _TOLERANCE:
            raise SmoothTestError(
                f"The kernel's cdf is {heights[-1]:.6g} at t = {self.reach:g}, and must be 1 "
                "there. Pass the integral of a density, and the end of its support as support=."
            )
        object.__setattr__(self, "is_monotone", bool(np.all(np.diff(heights) > -1e-12)))

    def _grid(self) -> Floats:
        return np.concatenate([[0.0], self.reach * np.geomspace(2.0**-70, 1, 4000)])

    def _probe(self, points: Floats) -> Floats:
        advice = "Pass a function that maps a NumPy array of t to the array of K(t)."
        try:
            with np.errstate(all="ignore"):
                heights = np.asarray(self.cdf(points.copy()), dtype=float)
        except Exception as error:
            raise SmoothTestError(f"The kernel's cdf failed ({error}). {advice}") from error
        if heights.shape != points.shape or not np.isfinite(heights).all():
            raise SmoothTestError(f"The kernel's cdf gave no finite value for each t. {advice}")
        return heights

    def _find_reach(self) -> float:
        """Return the t from which K counts as 1."""
        if self.support is not None:
            return checks.positive("support", self.support)
        if isinstance(self.cdf, Polynomial):
            return 1.0
        points = 2.0 ** (np.arange(-80, 241) / 4)
        short = np.flatnonzero(np.abs(1 - self._probe(points)) > _AS_GOOD_AS_ONE)
        return float(points[min(short[-1] + 1, points.size - 1)]) if short.size else 1.0

    def __call__(self, t: Floats) -> Floats:
        """Return K(t) for t > 0."""
        return np.where(t < self.reach, self.cdf(np.minimum(t, self.reach)), 1.0)


@dataclass(frozen=True)
class OneSidedKernel(Kernel):
    """This class makes a kernel of your own for the median test, and checks it at once.

    Parameters
    ----------
    cdf : callable
        K*, the integral of the density from 0 to t, on NumPy arrays. It runs from 0 to 1 and
        may overshoot. A result can be pickled only if this function can.
    support : float, optional
        The t from which K* is 1. By default 1 for a ``numpy.polynomial.Polynomial``, and found
        numerically for any other function.
    name : str
        Shown in results.

    Examples
    --------
    >>> import numpy as np
    >>> from smoothtests_ext import OneSidedKernel, median_test
    >>> kernel = OneSidedKernel(np.tanh, name="tanh")
    >>> median_test([5, 7, 8, 9, 12], [1, 2, 3, 4, 6], kernel=kernel).kernel
    'tanh'
    """

    first_moment: float = field(init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        start = self._probe(np.zeros(1))[0]
        if abs(start) > _TOLERANCE:
            raise SmoothTestError(
                f"A one-sided kernel's cdf must be 0 at t = 0, not {start:.6g}. "
                "Pass the integral from 0 of a density on t > 0."
            )
        # By parts, the first moment is the integral of 1 - K.
        nodes, weights = np.polynomial.legendre.leggauss(4)
        grid = self._grid()
        half_widths = np.diff(grid)[:, None] / 2
        points = grid[:-1, None] + half_widths * (nodes + 1)
        areas = (1 - self._probe(points.ravel())) * (half_widths * weights).ravel()
        is_zero = abs(areas.sum()) < 1e-5 * np.abs(areas).sum()
        object.__setattr__(self, "first_moment", 0.0 if is_zero else float(areas.sum()))


@dataclass(frozen=True)
class SymmetricKernel(Kernel):
    """This class makes a kernel of your own for the Wilcoxon rank-sum test, and checks it at once.

    Parameters
    ----------
    cdf : callable
        K, the distribution function, on NumPy arrays, with K(u) + K(-u) = 1. A
        ``numpy.polynomial.Polynomial`` keeps the scores at O(N log N) time. Any other function
        is called once for each pair of values within its support. A result can be pickled only
        if this function can.
    support : float, optional
        The u from which K is 1. By default 1 for a polynomial, and found numerically for any
        other function.
    name : str
        Shown in results.

    Examples
    --------
    >>> from scipy.special import ndtr
    >>> from smoothtests_ext import SymmetricKernel, wilcoxon_test
    >>> kernel = SymmetricKernel(ndtr, name="gaussian")
    >>> wilcoxon_test([5, 7, 8, 9, 12], [1, 2, 3, 4, 6], kernel=kernel).kernel
    'gaussian'
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        grid = self._grid()
        if np.abs(self._probe(grid) + self._probe(-grid) - 1).max() > _TOLERANCE:
            raise SmoothTestError(
                "A symmetric kernel's cdf must have K(u) + K(-u) = 1. "
                "Pass the distribution function of a density that is symmetric about 0."
            )


def integral(density: list[float], start: float) -> Polynomial:
    return Polynomial(density).integ(k=start)


POLYNOMIALS: dict[str, Cdf] = {
    "epanechnikov": integral([3 / 4, 0, -3 / 4], 0.5),
    "uniform": integral([1 / 2], 0.5),
    "biweight": integral([15 / 16, 0, -30 / 16, 0, 15 / 16], 0.5),
    "fourth-order": integral([45 / 32, 0, -150 / 32, 0, 105 / 32], 0.5),
}
