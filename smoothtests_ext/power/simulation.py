"""This module finds how often the real test rejects on simulated studies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics.errors import SmoothTestError
from ..basics.progress import Progress, progress_bar
from ..core.batch.arrays import Floats, slices
from ..core.batch.base import Batch
from ..core.contract.definition import Options
from ..core.contract.engine import BATCH_VALUES, run_at_zero
from ..findings.column import FindingsColumn, holds
from ..findings.pvalues import BOOTSTRAP_NEEDS_SPREAD, EXACT_TOO_LARGE
from .formulas import normal_power
from .models import StudyModel

MOST_SIMULATED_VALUES = 10**7
_SLOW_BATCH = 20


def _studies(
    model: StudyModel,
    options: Options,
    shifts: Sequence[float],
    n_simulations: int,
    seed: int,
    progress: Progress,
) -> Iterator[tuple[int, Batch, Options]]:
    """Yield batches of simulated studies, each at every shift in turn.

    An item holds the shift's index, the data, and options with the batch's own fresh seed.
    """
    if model.n_draws > MOST_SIMULATED_VALUES:
        raise SmoothTestError(
            f"A simulated study of {model.n_draws:,} values is too large; the limit is "
            f"{MOST_SIMULATED_VALUES:,}. Use the analytic power at such sizes."
        )
    rng = np.random.default_rng(seed)
    is_slow = options.bandwidth == "bootstrap" or options.method in ("monte-carlo", "exact")
    batch = min(BATCH_VALUES // 4 // model.n_draws, _SLOW_BATCH if is_slow else n_simulations)
    with progress_bar(progress, n_simulations * len(shifts), "study") as advance:
        for part in slices(n_simulations, batch):
            at_shift = model.draw(rng, part.stop - part.start)
            seeded = replace(options, seed=int(rng.integers(2**62)), seed_step=1)
            for row, shift in enumerate(shifts):
                studies = at_shift(shift)
                if options.null_shift != 0:
                    studies = studies.shifted(np.full(len(studies), options.null_shift))
                yield row, studies, seeded
                advance(len(studies))


def rejection_rates(
    model: StudyModel,
    options: Options,
    shifts: Sequence[float],
    alphas: Sequence[float],
    n_simulations: int,
    seed: int,
    progress: Progress = "auto",
) -> Floats:
    """Return the rates of rejection, with a row for each shift and a column for each level.

    All of them see the same draws.
    """
    rejections = np.zeros((len(shifts), len(alphas)))
    for row, studies, seeded in _studies(model, options, shifts, n_simulations, seed, progress):
        for column, alpha in enumerate(alphas):
            if column == 0 or options.bandwidth == "bootstrap":  # the bootstrap aims at the level
                pvalues = _pvalues(studies, replace(seeded, alpha=alpha))
            rejections[row, column] += np.count_nonzero(pvalues <= alpha)
    return rejections / n_simulations


@dataclass(frozen=True, kw_only=True)
class LawOfZ:
    """This record holds the mean and the spread of z at each shift.

    They are measured against the same draws at the null, which removes most of their noise.
    """

    means: Floats
    spreads: Floats

    @classmethod
    def of(
        cls,
        model: StudyModel,
        options: Options,
        shifts: Sequence[float],
        n_simulations: int,
        seed: int,
    ) -> "LawOfZ":
        quick = options.test.for_zvalues(options)
        moments = np.zeros((1 + len(shifts), 2))
        null_and_shifts = [options.null_shift, *shifts]
        for row, studies, _ in _studies(model, quick, null_and_shifts, n_simulations, seed, "auto"):
            zvalues = run_at_zero(studies, quick, np.ones(len(studies), np.intp)).zvalue
            moments[row] += zvalues.sum() / n_simulations, zvalues @ zvalues / n_simulations
        means = moments[:, 0]
        spreads = np.sqrt(np.maximum(moments[:, 1] - moments[:, 0] ** 2, 1e-12))
        return cls(means=means[1:] - means[0], spreads=spreads[1:] / spreads[0])

    def enlarged_power(self, factor: float, alpha: float, side: int) -> Floats:
        """Return the power at each shift of a study `factor` times as large.

        In that study z keeps its spread, and its mean grows.
        """
        laws = zip(self.means * np.sqrt(factor), self.spreads, strict=True)
        return np.array([normal_power(mean, alpha, side, spread) for mean, spread in laws])


def _pvalues(studies: Batch, options: Options) -> Floats:
    side = np.full(len(studies), options.side)
    if options.method == "exact":  # one study is enough to learn that it cannot be done
        first_study = studies.take(np.zeros(1, np.intp))
        _refuse_if_failed(run_at_zero(first_study, options, side[:1]).findings)
    outcome = run_at_zero(studies, options, side)
    _refuse_if_failed(outcome.findings)
    return outcome.pvalue


def _refuse_if_failed(findings: FindingsColumn) -> None:
    if holds(findings, EXACT_TOO_LARGE).any():
        raise SmoothTestError(
            "method='exact' is too large to finish at these sizes; the limit is about 21 + 21 "
            "untied values. Use method='auto'."
        )
    if holds(findings, BOOTSTRAP_NEEDS_SPREAD).any():
        raise SmoothTestError(
            "bandwidth='bootstrap' needs two reference values or more. Use larger sizes."
        )
