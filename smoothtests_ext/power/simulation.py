"""Rejection rates of the real test on simulated studies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics.errors import SmoothTestError
from ..basics.progress import Progress, progress_bar
from ..core.batch.arrays import Floats, Ints, slices
from ..core.batch.samples import Samples
from ..core.definition import Options
from ..core.engine import BATCH_VALUES, run_at_zero
from ..core.outcome import Finding
from ..core.population import Population
from .formulas import normal_power

MOST_SIMULATED_VALUES = 10**7
_SLOW_BATCH = 20


@dataclass(frozen=True)
class Stratum:
    """Values are `centre` plus a draw. `censoring` is empty, or holds each group's times."""

    population: Population
    centre: float = 0.0
    censoring: Sequence[Population] = ()
    # Where the compared group has a shape of its own: that, and what to take off its draws.
    of_group: tuple[Population, float] | None = None

    def draw(self, rng: np.random.Generator, count: int, n_group: int, n_reference: int) -> Floats:
        if self.of_group is None:
            return self.centre + self.population.draw(rng, (count, n_group + n_reference))
        group = self.of_group[0].draw(rng, (count, n_group)) - self.of_group[1]
        values: Floats = np.hstack([group, self.population.draw(rng, (count, n_reference))])
        return self.centre + values


@dataclass(frozen=True)
class Design:
    strata: Sequence[Stratum]
    n_group: Ints
    n_reference: Ints
    stratified: bool = False

    @property
    def size(self) -> int:
        return int(self.n_group.sum() + self.n_reference.sum())

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Samples, Floats | None]:
        """Studies with no shift and nothing censored yet, and each value's censoring time."""
        values, ends = [], []
        for stratum, *sizes in zip(
            self.strata, self.n_group.tolist(), self.n_reference.tolist(), strict=True
        ):
            values.append(stratum.draw(rng, count, *sizes))
            ends += [
                times.draw(rng, (count, n))
                for times, n in zip(stratum.censoring, sizes, strict=False)
            ]
        samples = Samples(
            np.hstack(values).ravel(),
            None,
            np.tile(self.n_group, count),
            np.tile(self.n_reference, count),
            np.arange(count).repeat(len(self.strata)),
            self.stratified,
        )
        return samples, np.hstack(ends).ravel() if ends else None


def _studies(
    design: Design,
    options: Options,
    shifts: Sequence[float],
    n_simulations: int,
    seed: int,
    progress: Progress,
) -> Iterator[tuple[int, Samples, Options]]:
    """Batches of studies, each at every shift in turn: its index, the data, and fresh seeds."""
    if design.size > MOST_SIMULATED_VALUES:
        raise SmoothTestError(
            f"A simulated study of {design.size:,} values is too large; the limit is "
            f"{MOST_SIMULATED_VALUES:,}. Use the analytic power at such sizes."
        )
    rng = np.random.default_rng(seed)
    is_slow = options.bandwidth == "bootstrap" or options.method in ("monte-carlo", "exact")
    batch = min(BATCH_VALUES // 4 // design.size, _SLOW_BATCH if is_slow else n_simulations)
    with progress_bar(progress, n_simulations * len(shifts), "study") as advance:
        for part in slices(n_simulations, batch):
            drawn, censoring = design.draw(rng, part.stop - part.start)
            seeded = replace(options, seed=int(rng.integers(2**62)), seed_step=1)
            for row, shift in enumerate(shifts):
                yield row, _observe(drawn, shift, censoring, options.null_shift), seeded
                advance(len(drawn))


def rejection_rates(
    design: Design,
    options: Options,
    shifts: Sequence[float],
    alphas: Sequence[float],
    n_simulations: int,
    seed: int,
    progress: Progress = "auto",
) -> Floats:
    """A row for each shift and a column for each level. All of them see the same draws."""
    rejections = np.zeros((len(shifts), len(alphas)))
    for row, samples, seeded in _studies(design, options, shifts, n_simulations, seed, progress):
        for column, alpha in enumerate(alphas):
            if column == 0 or options.bandwidth == "bootstrap":  # the bootstrap aims at the level
                pvalues = _pvalues(samples, replace(seeded, alpha=alpha))
            rejections[row, column] += np.count_nonzero(pvalues <= alpha)
    return rejections / n_simulations


def enlarged_power(
    design: Design,
    factor: float,
    options: Options,
    shifts: Sequence[float],
    alpha: float,
    n_simulations: int,
    seed: int,
) -> Floats:
    """The power of a study `factor` times as large: z keeps its spread, and its mean grows.

    The mean is measured against the same draws at the null, which removes most of its noise.
    """
    quick = options if options.method == "published" else replace(options, method="asymptotic")
    moments = np.zeros((1 + len(shifts), 2))
    for row, samples, _ in _studies(
        design, quick, [options.null_shift, *shifts], n_simulations, seed, "auto"
    ):
        zvalues = run_at_zero(samples, quick, np.ones(len(samples), np.intp)).zvalue
        moments[row] += zvalues.sum() / n_simulations, zvalues @ zvalues / n_simulations
    means, spreads = moments[:, 0], np.sqrt(np.maximum(moments[:, 1] - moments[:, 0] ** 2, 1e-12))
    gains = (means[1:] - means[0]) * np.sqrt(factor)
    return np.array(
        [
            normal_power(gain, alpha, options.side, spread)
            for gain, spread in zip(gains, spreads[1:] / spreads[0], strict=True)
        ]
    )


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
