"""This module finds power and sample size for a study like one that was observed."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np
import scipy

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats
from ..core.contract.abilities import HasPowerFormula
from ..core.contract.definition import Options
from ..core.scoring.score_test import ScoreTest
from . import root_finding
from .formulas import analytic_power, normal_power
from .pilot import Pilot
from .simulation import LawOfZ, rejection_rates

USUAL_SIMULATIONS = 4000
_FEWEST_FOR_A_SMOOTH_CURVE = 50  # in a group
_CURVE_SIMULATIONS = 1800
_TWO_SIDED_KNOTS = np.array([0, 0.16, 0.28, 0.37, 0.44, 0.5, 0.56, 0.63, 0.72, 0.84, 1])
_ONE_SIDED_KNOTS = np.array([0, 0.12, 0.26, 0.42, 0.58, 0.76, 1])
_FEWEST_FOR_FORMULA = 10
_MOST_SIZE_GUESSES = 10
_MOST_STRATA_CONVOLVED = 4


class Study(ABC):
    """A study gives the power of others like the one that was observed.

    `warnings` say why that may be rough.
    """

    warnings: list[str]

    def warnings_at(self, shifts: Floats, sizes: tuple[int, int]) -> list[str]:
        """Return the study's warnings, with any that only these shifts and sizes earn."""
        return self.warnings

    def effect_limits(self) -> tuple[float, float]:
        """Return the bounds of the effects that a like study can have."""
        return -math.inf, math.inf

    @abstractmethod
    def auto_power(
        self,
        shifts: Sequence[float],
        alpha: float,
        sizes: tuple[int, int],
        n_simulations: int = USUAL_SIMULATIONS,
        seed: int = 0,
    ) -> Floats:
        """Return the power at each shift, by the best method that this study has."""

    def power_curve(self, shifts: Floats, alpha: float, sizes: tuple[int, int]) -> Floats:
        """Return the power at each shift, for a figure.

        The shifts are evenly spaced, with the null at an end or in the middle.
        """
        return self.auto_power(shifts.tolist(), alpha, sizes)

    @abstractmethod
    def asymptotic_power(
        self, shifts: Sequence[float], alpha: float, sizes: tuple[int, int]
    ) -> Floats: ...

    @abstractmethod
    def simulated_power(
        self,
        shifts: Sequence[float],
        alpha: float,
        sizes: tuple[int, int],
        n_simulations: int,
        seed: int,
    ) -> Floats: ...

    @abstractmethod
    def sample_size(
        self, shift: float, power: float, alpha: float, ratio: float
    ) -> tuple[int, int]:
        """Return the sizes at which `auto_power` reaches the target power."""


class PilotStudy(Study):
    """This study finds power at any shift and sizes, from a pilot and its test's options."""

    def __init__(self, pilot: Pilot, options: Options, bandwidth: float) -> None:
        """Keep the pilot, the options and the `bandwidth` that the observed test used."""
        self.pilot = pilot
        self.warnings = pilot.warnings
        self._options = options
        self._bandwidth = bandwidth
        # A search for a large size asks about one thinned study again and again.
        self._laws_of_z: dict[Hashable, LawOfZ] = {}

    def _has_formula(self, sizes: tuple[int, int]) -> bool:
        options = self._options
        return (
            isinstance(options.test, HasPowerFormula)
            and options.method in ("auto", "exact", "monte-carlo")
            and options.kernel.name == options.test.accepts.default_kernel
            and options.bandwidth == "auto"
            and options.ties == "split"
            and min(sizes) >= _FEWEST_FOR_FORMULA
            and self.pilot.only_population() is not None
        )

    def _by_formula(self, shift: float, n_group: float, n_reference: float, alpha: float) -> float:
        options = self._options
        population = self.pilot.only_population()
        assert population is not None
        return analytic_power(
            options.test,
            population,
            shift - options.null_shift,
            n_group,
            n_reference,
            alpha,
            options.side,
        )

    def asymptotic_power(
        self, shifts: Sequence[float], alpha: float, sizes: tuple[int, int]
    ) -> Floats:
        """Return the power at each shift, by the paper's efficacies."""
        options = self._options
        slope = self.pilot.slope(options.test, sizes)
        return np.array(
            [normal_power(slope * (s - options.null_shift), alpha, options.side) for s in shifts]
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
            self.pilot.model(sizes), self._options, shifts, [alpha], n_simulations, seed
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
        model, factor = self.pilot.thinned_model(sizes)
        if factor > 1:
            key = model.layout, tuple(shifts), n_simulations, seed
            if key not in self._laws_of_z:
                self._laws_of_z[key] = LawOfZ.of(model, options, shifts, n_simulations, seed)
            return self._laws_of_z[key].enlarged_power(factor, alpha, options.side)
        options = replace(options, convolves_strata=model.n_strata <= _MOST_STRATA_CONVOLVED)
        return rejection_rates(model, options, shifts, [alpha], n_simulations, seed)[:, 0]

    def power_curve(self, shifts: Floats, alpha: float, sizes: tuple[int, int]) -> Floats:
        """Return the power at each shift, for a figure.

        A smooth curve is simulated at a few shifts, and joined on a scale where it is straighter.
        Others are found at every shift: that of a small study has bends, and that of a quantile has
        the steps of the pilot's tail.
        """
        is_large = (
            isinstance(self._options.test, ScoreTest) and min(sizes) >= _FEWEST_FOR_A_SMOOTH_CURVE
        )
        if self._has_formula(sizes) or not (is_large or self.pilot.thinned_model(sizes)[1] > 1):
            return super().power_curve(shifts, alpha, sizes)
        is_two_sided = self._options.side == 0
        shares = _TWO_SIDED_KNOTS if is_two_sided else _ONE_SIDED_KNOTS
        knots = np.sort(shifts[0] + (shifts[-1] - shifts[0]) * shares)
        powers = self.auto_power(knots.tolist(), alpha, sizes, _CURVE_SIMULATIONS)
        heights = scipy.special.ndtri(powers.clip(1e-4, 1 - 1e-4))
        lowest = heights.min()
        if not is_two_sided:
            joined = scipy.interpolate.PchipInterpolator(knots, heights)(shifts)
            return np.asarray(scipy.special.ndtr(joined))
        # About its lowest point the curve is a parabola, whose signed root is a line.
        roots = np.sign(knots - knots[heights.argmin()]) * np.sqrt(heights - lowest)
        joined = lowest + scipy.interpolate.PchipInterpolator(knots, roots)(shifts) ** 2
        return np.asarray(scipy.special.ndtr(joined))

    def sample_size(
        self, shift: float, power: float, alpha: float, ratio: float
    ) -> tuple[int, int]:
        """Return the sizes at which `auto_power` reaches the target power."""
        root_finding.check_target(power, alpha)
        root_finding.check_direction(shift - self._options.null_shift, self._options.side)
        low, high = root_finding.size_limits(ratio)

        def power_at(n: float) -> float:
            return float(self.auto_power([shift], alpha, root_finding.whole_sizes(n, ratio))[0])

        if self._has_formula((_FEWEST_FOR_FORMULA, _FEWEST_FOR_FORMULA)):
            n_group = root_finding.least_size(
                lambda n: self._by_formula(shift, n, n * ratio, alpha),
                power,
                low,
                high,
                "sample size",
            )
        else:
            critical = self._options.critical_z(alpha)
            n_group = _guess_size(power_at, power, critical, self.pilot.sizes[0], low, high)
        reached = power_at(n_group)
        while reached < power:
            if n_group >= high:
                raise SmoothTestError(
                    f"No sample size gives power {power:g}: even {high:,.0f} gives {reached:.3g}. "
                    "Plan for a larger shift, or for less power."
                )
            n_group = min(max(math.ceil(n_group) + 1, n_group * (1.01 + power - reached)), high)
            reached = power_at(n_group)
        return root_finding.whole_sizes(n_group, ratio)


def _guess_size(
    power_at: Callable[[float], float],
    target: float,
    critical: float,
    start: float,
    low: float,
    high: float,
) -> float:
    """Find a size whose power is near the target, in few simulations.

    Each guess takes the mean of z to grow as the square root of the size.
    """
    size = min(max(start, low), high)
    for _ in range(_MOST_SIZE_GUESSES):
        reached = np.clip(power_at(size), 1e-4, 1 - 1e-4)
        mean_of_z = max(critical + scipy.special.ndtri(reached), 0.1)
        growth = ((critical + scipy.special.ndtri(target)) / mean_of_z) ** 2
        wanted = size * np.clip(growth, 0.2, 25)
        is_settled = abs(math.log(wanted / size)) < 0.1 or not low < wanted < high
        size = min(max(wanted, low), high)
        if is_settled:
            break
    return size
