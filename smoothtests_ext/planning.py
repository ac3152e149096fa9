"""This module finds the tests' efficiency and simulated power for a given distribution."""

import math
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from .analysis.common.keywords import Alternative, BandwidthRule, Keywords, Seed, Tail, Ties
from .basics import checks
from .basics.docstrings import documented
from .basics.errors import SmoothTestError, quote, warn_once
from .basics.progress import Progress
from .basics.units import Units
from .catalog import CATALOG, TestName, entry_named
from .catalog.median_kernels import MedianKernel
from .catalog.wilcoxon import WilcoxonKernel
from .core.contract.abilities import power_formula_of
from .core.contract.population import Population
from .data.containers import as_column
from .data.values import read_values
from .designs.independent import Independent
from .power.models import StratumModel, TwoSampleModel
from .power.populations import from_pilot, from_scipy, is_distribution, judge_pilot
from .power.simulation import rejection_rates

Rival = Literal["median", "wilcoxon", "t"]


def read_population(distribution: Any) -> Population:
    """Return a population made from a SciPy distribution, or from the values of one pilot group."""
    if is_distribution(distribution):
        return from_scipy(distribution)
    if distribution is None or np.isscalar(distribution):
        raise SmoothTestError(
            f"distribution={quote(distribution)} cannot be used. Pass a SciPy distribution, such "
            "as scipy.stats.norm(scale=2), or the values of a pilot group."
        )
    values = read_values(as_column(distribution, "distribution"), "The pilot")
    if values.units.is_time:
        raise SmoothTestError(
            "The pilot holds times. Divide them by a unit, such as pd.Timedelta(days=1), and give "
            "shifts in that unit."
        )
    pilot = values.floats[~np.isnan(values.floats)]
    n_missing = values.floats.size - pilot.size
    missing = [f"Missing values left out of the pilot: {n_missing:,}."] if n_missing else []
    warn_once([*values.notes, *missing, *judge_pilot([pilot])])
    return from_pilot(pilot)


def pitman_efficacy(test: Rival, distribution: Any, fraction: float = 0.5) -> float:
    """Return a test's Pitman efficacy.

    For a small shift, z has mean efficacy * shift * sqrt(N).

    Parameters
    ----------
    test : {"median", "wilcoxon", "t"}
        Smoothing leaves the efficacy of the classical test unchanged.
    distribution : continuous SciPy distribution, or pilot values
        An infinite variance gives the t-test 0.
    fraction : float
        One group's share of all values.

    Returns
    -------
    float

    Examples
    --------
    >>> import scipy.stats
    >>> from smoothtests_ext import pitman_efficacy
    >>> round(pitman_efficacy("median", scipy.stats.t(2)), 4)
    0.3536
    """
    name = checks.choice("test", test, get_args(Rival))
    share = checks.probability("fraction", fraction)
    return math.sqrt(share * (1 - share)) * _efficacy(name, read_population(distribution))


@np.errstate(all="ignore")
def _efficacy(name: str, population: Population) -> float:
    if name != "t":
        return power_formula_of(CATALOG[name].test).efficacy(population)
    variance = float(population.variance())
    return 1 / math.sqrt(variance) if 0 < variance < math.inf else 0.0


def relative_efficiency(test: Rival, other: Rival, distribution: Any) -> float:
    """Return how many values `other` needs for each that `test` needs, at small shifts.

    Parameters
    ----------
    test, other : {"median", "wilcoxon", "t"}
        Above 1, `test` is the more efficient.
    distribution : continuous SciPy distribution, or pilot values

    Returns
    -------
    float
        The squared ratio of the Pitman efficacies; infinite where that of `other` is 0.

    Examples
    --------
    >>> import scipy.stats
    >>> from smoothtests_ext import relative_efficiency
    >>> round(relative_efficiency("median", "wilcoxon", scipy.stats.laplace()), 2)
    1.33
    """
    test_name = checks.choice("test", test, get_args(Rival))
    other_name = checks.choice("other", other, get_args(Rival))
    population = read_population(distribution)
    first = _efficacy(test_name, population)
    second = _efficacy(other_name, population)
    if first == second and first in (0, math.inf):
        raise SmoothTestError(
            f"Both efficacies are {first:g} for this distribution, so they have no ratio. "
            "Compare the tests with simulate_power."
        )
    return (first / second) ** 2 if second else math.inf


@documented
def simulate_power(
    test: TestName,
    distribution: Any,
    shift: Any,
    sizes: tuple[int, int],
    *,
    alpha: Any = 0.05,
    n_simulations: int = 10_000,
    rng: Seed = None,
    progress: Progress = "auto",
    alternative: Alternative = "two-sided",
    method: Tail = "auto",
    kernel: MedianKernel | WilcoxonKernel = "auto",
    bandwidth: float | BandwidthRule = "auto",
    null_shift: float = 0,
    n_resamples: int | None = None,
    ties: Ties = "split",
    q: float | None = None,
) -> pd.DataFrame:
    """Simulate studies, and return how often the real test rejects in them.

    Parameters
    ----------
    test : {"median", "wilcoxon", "quantile", "brunner-munzel", "mean"}
        Which test to run.
    distribution : continuous SciPy distribution, or pilot values
        The reference group's. The compared group's is the same, shifted.
    shift : float or list of them
        The true shifts, which all see the same draws. 0 gives the test's size.
    sizes : (n_group, n_reference)
        At most 10 million in all.
    alpha : float or list of them
        The levels.
    n_simulations : int
        At most 100 million. Memory does not grow with it.
    rng : int or numpy.random.Generator, optional
        The seed.
    progress : {"auto", True, False}
        Show a progress bar; with "auto", only in a long run.
    null_shift : float
        The shift under the null.
    {q alternative options ties}

    Returns
    -------
    pandas.DataFrame
        ``shift, alpha, power, std_error``, a row for each shift and level.

    {raises}

    Examples
    --------
    >>> import scipy.stats
    >>> from smoothtests_ext import simulate_power
    >>> rates = simulate_power("median", scipy.stats.t(1), shift=[0, 2], sizes=(30, 30), rng=1)
    >>> rates["power"].round(2).tolist()
    [0.05, 0.9...]
    """
    definition = entry_named(test).test
    if definition.accepts.needs_events or definition.accepts.counts_answers:
        raise SmoothTestError(
            f"simulate_power shifts complete amounts, which the {test} test is not for. Run it on "
            "a pilot, and use the result's power() or sample_size()."
        )
    options = Keywords(
        alternative=alternative,
        null_shift=null_shift,
        q=q,
        method=method,
        n_resamples=n_resamples,
        rng=0,
        kernel=kernel,
        bandwidth=bandwidth,
        ties=ties,
    ).parse(definition, Independent(), Units())
    shifts = [checks.number("shift", one) for one in checks.each(shift)[0]]
    alphas = [checks.probability("alpha", one) for one in checks.each(alpha)[0]]
    if not shifts or not alphas:
        raise SmoothTestError("shift and alpha need one value each at least.")
    n_group, n_reference = checks.group_sizes(sizes)
    if n_group == n_reference == 1:
        raise SmoothTestError(Independent().why_untestable(("group", "reference"), (1, 1)))
    runs = checks.count("n_simulations", n_simulations)
    model = TwoSampleModel(
        strata=[StratumModel(population=read_population(distribution))],
        n_group=np.array([n_group]),
        n_reference=np.array([n_reference]),
    )
    seed = checks.seed(rng)
    rates = rejection_rates(model, options, shifts, alphas, runs, seed, progress).ravel()
    return pd.DataFrame(
        {
            "shift": np.repeat(shifts, len(alphas)),
            "alpha": np.tile(alphas, len(shifts)),
            "power": rates,
            "std_error": np.sqrt(rates * (1 - rates) / runs),
        }
    )
