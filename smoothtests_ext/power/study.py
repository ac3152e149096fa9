"""Power and sample size for a study like one that was observed."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from ..core.arrays import Bools, Floats, Ints
from ..core.kaplan_meier import Curve
from ..core.kernels import named_kernel
from ..core.options import Options
from ..core.samples import Samples
from ..errors import SmoothTestError
from . import solving
from .analytic import analytic_power
from .efficacy import efficacy, local_power
from .population import Population, from_pilot, from_table, judge_pilot
from .simulation import Design, rejection_rates

USUAL_SIMULATIONS = 4000
_FEWEST_FOR_FORMULA = 10
_FEWEST_FOR_OWN_CURVE = 20
_SMALL_STRATUM = 10
_MOST_SIZE_GUESSES = 10
# Larger studies are simulated at this size, with the shift enlarged to match.
_LARGEST_SIMULATED = 600
_FEWEST_AFTER_SCALING = 50


class Study:
    def __init__(
        self, samples: Samples, options: Options, alignment: float, bandwidth: float
    ) -> None:
        """`alignment` is the shift that makes the groups alike, and `bandwidth` the one used."""
        self._samples, self._options, self._bandwidth = samples, options, bandwidth
        self._in_group = samples.in_group()
        self._observed = (
            np.ones_like(self._in_group) if samples.observed is None else samples.observed
        )
        self._is_censored = not self._observed.all()
        self.warnings = judge_pilot(
            [samples.values[self._observed & side] for side in (self._in_group, ~self._in_group)]
        )
        self._aligned = samples.shifted(np.array([alignment])).values
        self.sizes = int(samples.n_group.sum()), int(samples.n_reference.sum())

    def _by_stratum(self, values: Floats) -> list[Floats]:
        return np.split(values, self._samples.starts[1:])

    @cached_property
    @np.errstate(all="ignore")
    def _pooled(self) -> Population:
        if self._is_censored:
            return _survival_times(self._aligned, self._observed)
        if self._samples.owner.size == 1:
            return from_pilot(self._aligned)
        # Centring a small stratum on its own median shrinks it; the factor undoes that.
        residuals = [
            (values - np.median(values)) * math.sqrt(values.size / (values.size - 1))
            for values in self._by_stratum(self._aligned)
        ]
        return from_pilot(np.nan_to_num(np.concatenate(residuals), posinf=np.inf, neginf=-np.inf))

    @cached_property
    def _populations(self) -> list[Population]:
        strata = zip(self._by_stratum(self._aligned), self._by_stratum(self._observed), strict=True)
        return [self._population_of(values, observed) for values, observed in strata]

    @np.errstate(all="ignore")
    def _population_of(self, values: Floats, observed: Bools) -> Population:
        if (
            self._samples.owner.size == 1
            or np.unique(values[observed]).size < _FEWEST_FOR_OWN_CURVE
        ):
            return self._pooled
        return _survival_times(values, observed) if self._is_censored else from_pilot(values)

    @cached_property
    def _censoring(self) -> tuple[Population, Population] | None:
        if not self._is_censored:
            return None
        times = self._samples.values
        group, reference = (
            _censoring_times(times[side], self._observed[side], float(times.max()))
            for side in (self._in_group, ~self._in_group)
        )
        return group, reference

    def _design(self, sizes: tuple[int, int]) -> Design:
        """Large strata grow with the study. Small ones, such as pairs, grow in number."""
        samples, cells = self._samples, np.arange(self._samples.owner.size)
        if samples.sizes.mean() < _SMALL_STRATUM and cells.size > 1:
            cells = np.resize(cells, max(round(cells.size * sum(sizes) / sum(self.sizes)), 1))
        n_group = _apportion(sizes[0], samples.n_group[cells])
        n_reference = _apportion(sizes[1], samples.n_reference[cells])
        kept = (n_group > 0) & (n_reference > 0)
        if not kept.any():
            raise SmoothTestError(
                f"sizes={sizes} leaves no stratum with both groups. Pass larger ones."
            )
        populations = [self._populations[cell] for cell in cells[kept]]
        return Design(
            populations, n_group[kept], n_reference[kept], self._censoring, samples.stratified
        )

    def _has_formula(self, sizes: tuple[int, int]) -> bool:
        options = self._options
        usual_kernel = named_kernel("monotone" if options.test == "median" else "epanechnikov")
        return (
            options.method in ("auto", "exact", "monte-carlo")
            and options.kernel.name == usual_kernel.name
            and options.bandwidth == "auto"
            and options.ties == "split"
            and self._samples.owner.size == 1
            and not self._is_censored
            and min(sizes) >= _FEWEST_FOR_FORMULA
        )

    def _by_formula(self, shift: float, n_group: float, n_reference: float, alpha: float) -> float:
        options = self._options
        return analytic_power(
            options.test,
            self._pooled,
            shift - options.null_shift,
            n_group,
            n_reference,
            alpha,
            options.side,
        )

    def asymptotic_power(
        self, shifts: Sequence[float], alpha: float, sizes: tuple[int, int]
    ) -> Floats:
        """By the paper's efficacies, which add over strata with the weights of their variances."""
        if self._is_censored:
            raise SmoothTestError(
                "method='asymptotic' uses efficacies that hold for complete data only. "
                "With censoring use method='auto' or 'simulation'."
            )
        design, options = self._design(sizes), self._options
        weights = design.n_group / (design.n_group + design.n_reference) * design.n_reference
        efficacies = [2 * efficacy(options.test, f, 0.5) for f in design.populations]
        slope = float(weights @ efficacies) / math.sqrt(weights.sum())
        return np.array(
            [local_power(slope * (s - options.null_shift), alpha, options.side) for s in shifts]
        )

    def simulated_power(
        self,
        shifts: Sequence[float],
        alpha: float,
        sizes: tuple[int, int],
        n_simulations: int,
        seed: int,
    ) -> Floats:
        return rejection_rates(
            self._design(sizes), self._options, shifts, [alpha], n_simulations, seed
        )[:, 0]

    def auto_power(
        self,
        shifts: Sequence[float],
        alpha: float,
        sizes: tuple[int, int],
        n_simulations: int = USUAL_SIMULATIONS,
        seed: int = 0,
    ) -> Floats:
        if self._has_formula(sizes):
            return np.array([self._by_formula(shift, *sizes, alpha) for shift in shifts])
        options = self._options
        if options.method in ("exact", "monte-carlo"):
            options = replace(options, method="auto")
        if options.bandwidth == "bootstrap":
            options = replace(options, bandwidth=self._bandwidth)
        factor = max(min(sum(sizes) / _LARGEST_SIMULATED, min(sizes) / _FEWEST_AFTER_SCALING), 1)
        design = self._design((round(sizes[0] / factor), round(sizes[1] / factor)))
        enlarged = [
            options.null_shift + (s - options.null_shift) * math.sqrt(factor) for s in shifts
        ]
        return rejection_rates(design, options, enlarged, [alpha], n_simulations, seed)[:, 0]

    def sample_size(
        self, shift: float, power: float, alpha: float, ratio: float
    ) -> tuple[int, int]:
        """Sizes at which `auto_power` reaches the target."""
        solving.check_target(power, alpha)
        solving.check_direction(shift - self._options.null_shift, self._options.side)
        low, high = solving.size_limits(ratio)
        n_group, is_settled = min(max(self.sizes[0], low), high), False
        if self._has_formula((_FEWEST_FOR_FORMULA, _FEWEST_FOR_FORMULA)):
            n_group = solving.least_size(
                lambda n: self._by_formula(shift, n, n * ratio, alpha),
                power,
                low,
                high,
                "sample size",
            )
            is_settled = True

        def power_at(n: float) -> float:
            return float(self.auto_power([shift], alpha, solving.whole_sizes(n, ratio))[0])

        # The mean of z grows as the square root of the size.
        critical = -scipy.special.ndtri(alpha / (1 if self._options.side else 2))
        for _ in range(0 if is_settled else _MOST_SIZE_GUESSES):
            mean_of_z = max(
                critical + scipy.special.ndtri(np.clip(power_at(n_group), 1e-4, 1 - 1e-4)), 0.1
            )
            wanted = n_group * np.clip(
                ((critical + scipy.special.ndtri(power)) / mean_of_z) ** 2, 0.2, 25
            )
            is_settled = abs(math.log(wanted / n_group)) < 0.1 or not low < wanted < high
            n_group = min(max(wanted, low), high)
            if is_settled:
                break
        while (reached := power_at(n_group)) < power:
            if n_group >= high:
                raise SmoothTestError(
                    f"No sample size gives power {power:g}: even {high:,.0f} gives {reached:.3g}. "
                    "Plan for a larger shift, or for less power."
                )
            n_group = min(max(math.ceil(n_group) + 1, n_group * (1.01 + power - reached)), high)
        return solving.whole_sizes(n_group, ratio)


def _apportion(total: int, weights: Ints) -> Ints:
    ends = np.rint(weights.cumsum() * (total / weights.sum())).astype(np.intp)
    shares: Ints = np.diff(ends, prepend=0)
    return shares


def _survival_times(times: Floats, observed: Bools) -> Population:
    """The Kaplan–Meier curve, joined through the middles of its jumps."""
    curve = Curve.of(times, observed)
    is_event = (curve.events[0] > 0) & np.isfinite(curve.times[0])
    knots, jumps = curve.times[0, is_event], curve.jumps[0, is_event]
    if knots.size < 2:
        raise SmoothTestError(
            "Power needs events at two different times at least. Use a larger pilot."
        )
    ends = 1.5 * knots[0] - 0.5 * knots[1], 1.5 * knots[-1] - 0.5 * knots[-2]
    heights = np.concatenate([[0], jumps.cumsum() - jumps / 2, [jumps.sum()]])
    return from_table(np.concatenate([ends[:1], knots, ends[1:]]), heights)


def _censoring_times(times: Floats, observed: Bools, end_of_study: float) -> Population:
    """The reversed Kaplan–Meier curve. Whoever it leaves is followed to the end of the study."""
    curve = Curve.of(np.where(observed, times, np.nextafter(times, np.inf)), ~observed)
    is_step = curve.events[0] > 0
    steps = np.append(curve.times[0, is_step], end_of_study)
    heights = np.concatenate([[0], curve.jumps[0, is_step].cumsum(), [1]])
    return from_table(steps.repeat(2), np.minimum(heights.repeat(2)[1:-1], 1))
