"""This module makes the shift model's population, from a SciPy distribution or a pilot."""

import math
from typing import Any

import numpy as np
import scipy

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats, Runs
from ..core.contract.population import LEVELS, Population
from ..core.smoothing.bandwidth import NORMAL_QUARTILE

_PROBES = np.array([0.5, 1 / np.pi])
FEWEST_IN_PILOT = 6
_SMALL_PILOT = 20
_TIED_WARNS = 0.1
_TIED_REFUSES = 0.5
_MOST_CENTRES = 256


def is_distribution(candidate: object) -> bool:
    return callable(getattr(candidate, "cdf", None))


def from_scipy(distribution: Any) -> Population:
    """Make a population from a continuous SciPy distribution.

    It may be of either kind: ``scipy.stats.t(2)``, or ``scipy.stats.Normal()``.
    """
    advice = "Pass one continuous SciPy distribution with its parameters, such as scipy.stats.t(2)."
    is_classic = hasattr(distribution, "ppf")
    try:
        population = Population(
            cdf=distribution.cdf,
            pdf=distribution.pdf,
            ppf=distribution.ppf if is_classic else distribution.icdf,
            draw=lambda rng, shape: (
                distribution.rvs(size=shape, random_state=rng)
                if is_classic
                else distribution.sample(shape, rng=rng)
            ),
            variance=distribution.var if is_classic else distribution.variance,
        )
        with np.errstate(all="ignore"):
            # A discrete distribution jumps over these levels. Its pmf is not safe to call.
            points = [population.ppf(level) for level in _PROBES]
            is_sound = np.shape(points) == _PROBES.shape
            is_sound = is_sound and np.allclose(population.cdf(np.array(points)), _PROBES, 0, 1e-6)
    except (AttributeError, TypeError, ValueError) as error:
        raise SmoothTestError(f"distribution cannot be used ({error}). {advice}") from error
    if not is_sound:
        raise SmoothTestError(f"distribution is discrete, or its parameters are invalid. {advice}")
    return population


def tied_share(samples: list[Floats]) -> float:
    """Return the share of the pairs of values within a sample that are tied."""
    runs = [Runs(np.sort(sample)[None]).lengths() for sample in samples if sample.size]
    n_pairs = sum(sample.size * (sample.size - 1.0) for sample in samples)
    return sum(float((lengths * (lengths - 1.0)).sum()) for lengths in runs) / max(n_pairs, 1)


def judge_pilot(samples: list[Floats], fewest: int = FEWEST_IN_PILOT) -> list[str]:
    """Refuse data that say too little about a density, or else return their warnings."""
    size = sum(one.size for one in samples)
    if size < fewest:
        raise SmoothTestError(
            f"Power needs the shape of the distribution, and {size} observed values cannot give "
            f"it; the least is {fewest}. Plan from a SciPy distribution instead, with "
            "SmoothedMedianPower or SmoothedWilcoxonPower."
        )
    tied = tied_share(samples)
    ties = (
        f"Power assumes a shifted continuous distribution, but the data are heavily tied: "
        f"{tied:.0%} of the pairs within a group are equal."
    )
    if tied >= _TIED_REFUSES:
        raise SmoothTestError(f"{ties} Simulate the test on a discrete model of your own instead.")
    warnings = [f"{ties} Take the result as a rough guide."] if tied > _TIED_WARNS else []
    if size < _SMALL_PILOT:
        warnings.append(
            f"The distribution is estimated from only {size} observed values, so power and sample "
            "size are rough. Compare them with a plan from a SciPy distribution."
        )
    return warnings


def from_pilot(values: Floats) -> Population:
    """Make a population from a Gaussian density estimate, shrunk so that it adds no spread."""
    finite = values[np.isfinite(values)]
    spread = math.nan
    if 4 * finite.size > 3 * values.size:
        lower, centre, upper = np.quantile(finite, [0.25, 0.5, 0.75])
        spread = (upper - lower) / (2 * NORMAL_QUARTILE)
    if not 0 < spread < math.inf:
        raise SmoothTestError(
            "The middle half of the data is tied or infinite, so no density can be estimated "
            "for power. Simulate the test on a model of your own instead."
        )
    # From here on in units of the spread, about the median.
    centres = np.sort(np.clip((values - centre) / spread, -1e9, 1e9))
    scale = min(1.0, float(centres.std(ddof=1)))
    width = 0.9 * scale * values.size**-0.2  # the rule of thumb of Silverman (1986)
    if centres.size > _MOST_CENTRES:
        evenly_spaced = (np.arange(_MOST_CENTRES) + 0.5) * centres.size / _MOST_CENTRES
        centres = centres[evenly_spaced.astype(int)]
    step = width / 8
    knots = np.unique(np.rint(centres / step)[:, None] + np.arange(-40, 41)) * step
    heights = scipy.special.ndtr((knots[:, None] - centres) / width).mean(axis=1)
    heights = (heights - heights[0]) / (heights[-1] - heights[0])
    knots = knots * spread / math.hypot(1, width / scale)
    return from_table(knots, heights)


def from_order_statistics(values: Floats) -> Population:
    """Make a population from the quantiles of many values.

    Knots lie closest in the tails, which one bandwidth cannot serve.
    """
    farthest = math.log(values.size)
    levels = scipy.special.expit(np.linspace(-farthest, farthest, 4 * round(values.size**0.25) + 1))
    finite = values[np.isfinite(values)]
    heights = np.concatenate([[0], levels[1:-1], [1]])
    return from_table(np.quantile(values.clip(finite.min(), finite.max()), heights), heights)


def from_table(knots: Floats, heights: Floats) -> Population:
    """Make a population whose distribution function is linear between knots.

    Mass left over lies at infinity.
    """
    middles = (knots[1:] + knots[:-1]) / 2

    def ppf(levels: Floats) -> Floats:
        found: Floats = np.interp(levels, heights, knots, right=np.inf)
        return found

    return Population(
        cdf=lambda x: np.interp(x, knots, heights),
        pdf=lambda x: np.interp(x, middles, np.diff(heights) / np.diff(knots), left=0, right=0),
        ppf=ppf,
        draw=lambda rng, shape: ppf(rng.random(shape)),
        variance=lambda: float(ppf(LEVELS).var()),
        is_tabulated=True,
    )
