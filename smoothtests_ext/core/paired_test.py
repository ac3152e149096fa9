"""Tests of paired differences, which sum scores that no change of signs alters."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from .batch.arrays import Bools, Floats, Ints
from .batch.quantiles import quantiles
from .batch.round_off import without_round_off
from .batch.samples import Samples
from .definition import Definition, Estimation, Options
from .estimation.description import Description
from .estimation.shifts import ShiftEstimation
from .null.scores import Scores
from .null.signs import SignLaw
from .outcome import Outcome
from .smoothing.bandwidth import choose_bandwidth
from .smoothing.kernels import SymmetricKernel
from .tails import fill_normal_tail, fill_permutation_tail


class PairedTest(Definition):
    """It runs on the differences, as a compared group whose reference is a single 0."""

    takes = frozenset({"null_shift", "scale", "kernel", "bandwidth"})
    methods = ("auto", "exact", "monte-carlo", "asymptotic")
    kernel_class = SymmetricKernel
    is_paired = True

    @abstractmethod
    def scores(
        self, sizes: Floats, is_positive: Bools, bandwidth: Floats, options: Options
    ) -> Scores:
        """`sizes` are the absolute differences, ascending in each row. A zero scores 0."""

    def estimate(self, samples: Samples, description: Description) -> Floats:
        """By default the median difference."""
        return description.median_group

    def estimation(self, samples: Samples, options: Options, outcome: Outcome) -> Estimation:
        return ShiftEstimation(samples, options, outcome, self.estimate)

    @np.errstate(invalid="ignore", over="ignore")
    def prepare(self, samples: Samples) -> Samples:
        first, second = samples.matched()
        differences, zeros = np.where(first == second, 0, first - second), 0 * samples.n_group
        sizes = Samples(np.abs(differences), None, samples.n_group, zeros, samples.owner)
        merged = without_round_off(sizes)
        if merged is not sizes:
            differences = np.copysign(merged.values, differences) + 0.0
        values = np.insert(differences, samples.n_group.cumsum(), 0)
        return replace(sizes, values=values, n_reference=zeros + 1)

    def run(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        outcome, parts = Outcome.blank(len(samples)), []
        outcome.side[:] = side
        for block in samples.blocks():
            # With the sign moved to the lowest bit, one sort of integers orders both.
            differences = block.values[:, :-1]
            keys = np.sort(np.abs(differences).view(np.uint64) << np.uint64(1) | (differences > 0))
            sizes, is_positive = (keys >> np.uint64(1)).view(float), (keys & np.uint64(1)) == 1
            (typical,) = quantiles(sizes, [0.5], is_sorted=True)
            centre, n_pairs = np.zeros(typical.size), block.size - 1
            bandwidth = choose_bandwidth(options, max(n_pairs, 2), typical, centre, sizes)
            parts.append((block.cells, self.scores(sizes, is_positive, bandwidth, options)))
            outcome.bandwidth[block.cells] = bandwidth
        law = SignLaw(parts)
        outcome.statistic[:] = 2 * law.deviation
        if options.method == "asymptotic":
            fill_normal_tail(outcome, law.deviation, law.variance, "asymptotic")
        else:
            fill_permutation_tail(outcome, law, options)
        return outcome
