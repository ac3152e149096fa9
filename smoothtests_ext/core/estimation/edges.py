"""This module finds, for many problems at once, where a test turns from accepting to rejecting.

Each problem has a coordinate x that grows outwards, and an excess that is at least 0 where x is
rejected. The excess may be a step function.
"""

from collections.abc import Callable

import numpy as np

from ..batch.arrays import EPSILON, Bools, Floats, Ints

Excess = Callable[[Ints, Floats], Floats]

_PRECISION = 1e-6


class EdgeSearch:
    """A search keeps, for each problem, an accepted `inner` point and a rejected `outer` one.

    The outer point lies beyond the inner one, and the two bracket the edge.
    """

    def __init__(self, excess: Excess, scale: Floats, precision: float = _PRECISION) -> None:
        self._precision = precision
        self._excess = excess
        self._scale = scale
        self.inner = np.full(scale.size, -np.inf)
        self.outer = np.full(scale.size, np.inf)
        self._at_inner, self._at_outer = np.zeros((2, scale.size))

    def _record(self, problems: Ints, x: Floats, excess: Floats) -> Bools:
        rejected: Bools = excess >= 0
        self.outer[problems[rejected]] = x[rejected]
        self._at_outer[problems[rejected]] = excess[rejected]
        self.inner[problems[~rejected]] = x[~rejected]
        self._at_inner[problems[~rejected]] = excess[~rejected]
        return rejected

    def is_closed(self) -> Bools:
        closed: Bools = np.isfinite(self.inner) & np.isfinite(self.outer)
        return closed

    def tolerance(self) -> Floats:
        size = np.where(self.is_closed(), np.maximum(np.abs(self.inner), np.abs(self.outer)), 0)
        tolerance: Floats = self._precision * self._scale + 4 * EPSILON * size
        return tolerance

    def enclose(self, guess: Floats, known: Floats, at_known: Floats, limit: Floats) -> None:
        """Walk from `guess` in growing steps, up to +-`limit`, and never past the `known` point."""
        problems = np.arange(guess.size)
        x = guess.copy()
        step = self._scale / 2
        growth = 1.5
        while problems.size:
            barrier = known[problems]
            excess = at_known[problems]
            is_free = np.where(excess >= 0, x < barrier, x > barrier)
            x = np.where(is_free, x, barrier)
            if is_free.any():
                excess[is_free] = self._excess(problems[is_free], x[is_free])
            heading = np.where(self._record(problems, x, excess), -1, 1)
            go_on = ~self.is_closed()[problems] & (heading * x < limit[problems])
            # The excess is about the distance in standard errors.
            step = np.maximum(step, 1.2 * np.minimum(np.abs(excess), 5) * self._scale[problems])
            x = np.clip(x + heading * step, -limit[problems], limit[problems])
            problems = problems[go_on]
            x = x[go_on]
            step = growth * step[go_on]
            growth *= 1.5

    def narrow(self) -> None:
        """Narrow each closed bracket to the tolerance, by Chandrupatla's (1997) method.

        It takes inverse quadratic steps where they are safe, and else bisects.
        """
        tolerance = self.tolerance()
        problems = np.flatnonzero(self.is_closed() & (self.outer - self.inner > tolerance))
        share = self._at_inner[problems] / (self._at_inner[problems] - self._at_outer[problems])
        share = np.clip(share, 0.05, 0.95)
        while problems.size:
            inner = self.inner[problems]
            outer = self.outer[problems]
            at_inner = self._at_inner[problems]
            at_outer = self._at_outer[problems]
            margin = 0.45 * tolerance[problems]
            new = np.clip(inner * (1 - share) + outer * share, inner + margin, outer - margin)
            at_new = self._excess(problems, new)
            rejected = self._record(problems, new, at_new)
            kept = np.where(rejected, inner, outer)
            at_kept = np.where(rejected, at_inner, at_outer)
            lost = np.where(rejected, outer, inner)
            at_lost = np.where(rejected, at_outer, at_inner)
            from_new = _next_share(
                new=new, at_new=at_new, kept=kept, at_kept=at_kept, lost=lost, at_lost=at_lost
            )
            go_on = np.abs(kept - new) > tolerance[problems]
            problems = problems[go_on]
            share = np.where(rejected, 1 - from_new, from_new)[go_on]

    def scan_outwards(self, problems: Ints, reach: Floats, barrier: Floats, n_points: int) -> None:
        """Move each bracket to the outermost accepted point of a grid, short of `barrier`."""
        steps = np.arange(1, n_points + 1) / n_points
        for _ in range(4):
            if problems.size == 0:
                return
            grid = self.outer[problems, None] + reach[problems, None] * steps
            grid = np.minimum(grid, barrier[problems, None])
            excess = np.zeros(grid.shape)
            row, column = np.nonzero(grid < barrier[problems, None])
            if row.size:
                excess[row, column] = self._excess(problems[row], grid[row, column])
            rows = np.flatnonzero((excess[:, :-1] < 0).any(axis=1) & (excess[:, -1] >= 0))
            last = n_points - 1 - (excess[rows, ::-1] < 0).argmax(axis=1)
            for column in (last, last + 1):
                self._record(problems[rows], grid[rows, column], excess[rows, column])
            at_the_rim = excess[:, -1] < 0
            reach[problems[at_the_rim]] *= 2
            problems = problems[at_the_rim]
        # Accepted however far the grid was stretched.
        self.outer[problems] = np.inf

    def edge(self) -> Floats:
        """Return the shortest decimal in each bracket, or an infinity where none closed."""
        edges = np.where(np.isfinite(self.inner), np.inf, -np.inf)
        closed = np.flatnonzero(self.is_closed())
        inner = self.inner[closed]
        outer = self.outer[closed]
        best = inner.copy()
        finest = np.ceil(-np.log10(outer - inner))
        for digits in (finest, finest - 1):
            power = 10.0 ** np.abs(digits)
            middle = inner / 2 + outer / 2
            rounded = np.where(
                digits >= 0, np.rint(middle * power) / power, np.rint(middle / power) * power
            )
            fits = (inner <= rounded) & (rounded <= outer)
            best[fits] = rounded[fits]
        edges[closed] = best
        return edges


def _next_share(
    *, new: Floats, at_new: Floats, kept: Floats, at_kept: Floats, lost: Floats, at_lost: Floats
) -> Floats:
    """Return the share of the way to go from the `new` end of a bracket to the `kept` one.

    `new` has just replaced `lost`.
    """
    run = (new - kept) / (lost - kept)
    rise = (at_new - at_kept) / (at_lost - at_kept)
    kept_term = at_new / (at_kept - at_new) * at_lost / (at_kept - at_lost)
    lost_share = (lost - new) / (kept - new)
    lost_term = lost_share * at_new / (at_lost - at_new) * at_kept / (at_lost - at_kept)
    quadratic = kept_term + lost_term
    is_safe = (rise**2 < run) & ((1 - rise) ** 2 < 1 - run) & np.isfinite(quadratic)
    return np.where(is_safe, quadratic, 0.5)
