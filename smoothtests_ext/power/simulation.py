"""Rejection rates of the real test on simulated studies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints, slices, starts_of
from ..core.engine import BATCH_VALUES, run_at_zero
from ..core.options import Options
from ..core.outcome import Finding
from ..core.samples import Samples
from ..errors import SmoothTestError
from ..progress import progress_bar
from .population import Population

MOST_SIMULATED_VALUES = 10**7
_SLOW_BATCH = 20


@dataclass(frozen=True)
class Design:
    """A study: one entry a stratum, and the censoring times of the two groups if it has any."""

    populations: Sequence[Population]
    n_group: Ints
    n_reference: Ints
    censoring: tuple[Population, Population] | None = None
    stratified: bool = False

    @property
    def size(self) -> int:
        return int(self.n_group.sum() + self.n_reference.sum())

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Samples, Floats | None]:
        """Studies with no shift and nothing censored yet, and each value's censoring time."""
        sizes = self.n_group + self.n_reference
        values = np.empty((count, self.size))
        for population, start, size in zip(self.populations, starts_of(sizes), sizes, strict=True):
            values[:, start : start + size] = population.draw(rng, (count, int(size)))
        samples = Samples(
            values.ravel(),
            None,
            np.tile(self.n_group, count),
            np.tile(self.n_reference, count),
            np.arange(count).repeat(sizes.size),
            self.stratified,
        )
        if self.censoring is None:
            return samples, None
        group, reference = (times.draw(rng, (values.size,)) for times in self.censoring)
        return samples, np.where(samples.in_group(), group, reference)


def rejection_rates(
    design: Design,
    options: Options,
    shifts: Sequence[float],
    alphas: Sequence[float],
    n_simulations: int,
    seed: int,
    progress: object = "auto",
) -> Floats:
    """A row for each shift and a column for each level. All of them see the same draws."""
    if design.size > MOST_SIMULATED_VALUES:
        raise SmoothTestError(
            f"A simulated study of {design.size:,} values is too large; the limit is "
            f"{MOST_SIMULATED_VALUES:,}. Use the analytic power at such sizes."
        )
    rng = np.random.default_rng(seed)
    rejections = np.zeros((len(shifts), len(alphas)))
    is_bootstrap = options.bandwidth == "bootstrap"
    is_slow = is_bootstrap or options.method in ("monte-carlo", "exact")
    batch = min(BATCH_VALUES // 4 // design.size, _SLOW_BATCH if is_slow else n_simulations)
    with progress_bar(progress, n_simulations * len(shifts), "study") as advance:
        for part in slices(n_simulations, batch):
            count = part.stop - part.start
            drawn, censoring = design.draw(rng, count)
            seeded = replace(options, seed=int(rng.integers(2**62)), seed_step=1)
            for row, shift in enumerate(shifts):
                samples = _observe(drawn, shift, censoring, options.null_shift)
                for column, alpha in enumerate(alphas):
                    if column == 0 or is_bootstrap:  # the bootstrap aims at the level
                        pvalues = _pvalues(samples, replace(seeded, alpha=alpha))
                    rejections[row, column] += np.count_nonzero(pvalues <= alpha)
                advance(count)
    return rejections / n_simulations


def _observe(drawn: Samples, shift: float, censoring: Floats | None, null_shift: float) -> Samples:
    samples = drawn.shifted(np.full(len(drawn), -shift))
    if censoring is not None:
        observed = samples.values <= censoring
        samples = replace(samples, values=np.minimum(samples.values, censoring), observed=observed)
    return samples.shifted(np.full(len(drawn), null_shift)) if null_shift else samples


def _pvalues(samples: Samples, options: Options) -> Floats:
    side = np.full(len(samples), options.side)
    if options.method == "exact":  # one study is enough to learn that it cannot be done
        _refuse_if_failed(
            run_at_zero(samples.take(np.zeros(1, np.intp)), options, side[:1]).findings
        )
    outcome = run_at_zero(samples, options, side)
    _refuse_if_failed(outcome.findings)
    return outcome.pvalue


def _refuse_if_failed(findings: Ints) -> None:
    if (findings & Finding.EXACT_TOO_LARGE).any():
        raise SmoothTestError(
            "method='exact' is too large to finish at these sizes; the limit is about 21 + 21 "
            "untied values. Use method='auto'."
        )
    if (findings & Finding.BOOTSTRAP_NEEDS_SPREAD).any():
        raise SmoothTestError(
            "bandwidth='bootstrap' needs two reference values or more. Use larger sizes."
        )
