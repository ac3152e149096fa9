"""The result of one comparison: its figures, with reports and power."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..analysis.notes import finding_notes, finding_warnings, why_untestable
from ..analysis.subject import Subject
from ..basics import checks
from ..basics.errors import SmoothTestError, warn_once
from ..core.batch.layout import Counts
from ..core.batch.samples import Samples
from ..core.engine import run_tests
from ..core.options import Options
from ..core.outcome import REFUSALS
from ..power.pilot import Pilot
from ..power.study import USUAL_SIMULATIONS, Study
from .comparison import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..report.render import SafeSummary

POWER_METHODS = ("auto", "asymptotic", "simulation")


@dataclass(frozen=True, eq=False, repr=False)
class SmoothedResult(Comparison):
    """What the results of the two tests share."""

    def summary(self, alpha: float | None = None) -> "SafeSummary":
        """A report of the test, in words and figures.

        Parameters
        ----------
        alpha : float, optional
            One minus the interval's confidence level. By default the test's.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            With ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``. Your names and labels are
            escaped in each.

        Examples
        --------
        >>> from smoothtests_ext import median_test
        >>> print(median_test([5, 7, 8, 9, 12], [1, 2, 3, 4, 6]).summary())
        Smoothed median test
        ...
        """
        from ..report.single_summary import summarise

        return summarise(self, self._level(alpha))

    def summary_frame(self) -> pd.DataFrame:
        """The result as one unrounded row.

        Returns
        -------
        pandas.DataFrame
            With the columns of a table's frame, less ``pvalue_adj`` and ``reject``.

        Examples
        --------
        >>> from smoothtests_ext import median_test
        >>> median_test([5, 7, 8, 9, 12], [1, 2, 3, 4, 6]).summary_frame()[["n_group", "estimate"]]
           n_group  estimate
        0        5       5.0
        """
        low, high = self.conf_int()
        own = {
            "variable": self._subject.variable,
            "notes": " ".join(self.notes),
            "ci_low": low,
            "ci_high": high,
        }
        names = frame_columns(self._subject.has_events, has_interval=True, is_adjusted=False)
        return pd.DataFrame(
            [{name: own[name] if name in own else getattr(self, name) for name in names}]
        )

    @cached_property
    def _observed_shift(self) -> float:
        """The shift that makes the groups alike. A difference of censored medians need not."""
        if self._estimation.is_of_medians[0] or not math.isfinite(self._estimate):
            return float(self._estimation.balancing_shift[0])
        return self._estimate

    @cached_property
    def _study(self) -> Study:
        pilot = Pilot(self._samples, np.nan_to_num(self._observed_shift))
        return Study(pilot, self._options, float(self._outcome.bandwidth[0]))

    def _shifts(self, shift: object) -> tuple[list[float], tuple[int, ...]]:
        if shift is not None:
            shifts, shape = checks.each(shift)
            return [self._subject.units.read("shift", one) for one in shifts], shape
        if not math.isfinite(self._estimate + self._observed_shift):
            raise SmoothTestError(
                "There is no finite estimate to use as the shift, for example because a median "
                "is not reached. Pass the shift that matters to you."
            )
        return [self._observed_shift], ()

    def power(
        self,
        shift: Any = None,
        *,
        alpha: float | None = None,
        sizes: tuple[int, int] | None = None,
        method: str = "auto",
        n_simulations: int = USUAL_SIMULATIONS,
        rng: Any = None,
    ) -> Any:
        """The chance that this test rejects in a like study with a given true shift.

        The distribution is estimated from the two samples, after aligning them.

        Parameters
        ----------
        shift : float, Timedelta or array of them, optional
            The true shift, group minus reference. By default the estimate, or under censoring
            the shift at which z is 0. That "observed power" merely restates the p-value: pass
            the smallest shift that matters.
        alpha : float, optional
            The level. By default the test's.
        sizes : (n_group, n_reference), optional
            By default the observed ones.
        method : {"auto", "asymptotic", "simulation"}
            "auto" uses the statistic's law under the alternative. With strata, censoring, a group
            under 10 or other than the default options it simulates, with a fixed seed.
            "asymptotic" uses the paper's efficacies, which overstate power at large shifts.
        n_simulations : int
            For simulations; at most 100 million.
        rng : int or numpy.random.Generator, optional
            The seed of a simulation.

        Returns
        -------
        float, or an array for an array of shifts

        Raises
        ------
        SmoothTestError
            If there are too few values, or too many ties, to estimate the distribution.

        Examples
        --------
        >>> import numpy as np
        >>> from smoothtests_ext import wilcoxon_test
        >>> sample, reference = np.random.default_rng(1).normal(size=(2, 40))
        >>> wilcoxon_test(sample, reference).power([0.3, 0.5], sizes=(60, 60)).round(1)
        array([0.5, 0.9])
        """
        found, warnings = self._power(shift, alpha, sizes, method, n_simulations, rng)
        warn_once(warnings)
        return found

    def _power(
        self,
        shift: object,
        alpha: object,
        sizes: object,
        method: object,
        n_simulations: object,
        rng: object,
    ) -> tuple[Any, list[str]]:
        method, level = checks.choice("method", method, POWER_METHODS), self._level(alpha)
        runs = checks.count("n_simulations", n_simulations)
        seed = 0 if rng is None and method == "auto" else checks.seed(rng)
        planned = (self.n_group, self.n_reference) if sizes is None else checks.group_sizes(sizes)
        (shifts, shape), study = self._shifts(shift), self._study
        if method == "asymptotic":
            powers = study.asymptotic_power(shifts, level, planned)
        elif method == "simulation":
            powers = study.simulated_power(shifts, level, planned, runs, seed)
        else:
            powers = study.auto_power(shifts, level, planned, runs, seed)
        return powers.reshape(shape) if shape else float(powers[0]), study.pilot.warnings

    def sample_size(
        self,
        shift: Any = None,
        *,
        power: float = 0.8,
        alpha: float | None = None,
        ratio: float | None = None,
    ) -> tuple[int, int]:
        """The group sizes at which a like study has the given power.

        Parameters
        ----------
        shift : float or Timedelta, optional
            The true shift to detect. By default as for `power`.
        power : float
            Above `alpha` and below 1.
        alpha : float, optional
            The level. By default the test's.
        ratio : float, optional
            Reference size over compared size. By default the observed ratio.

        Returns
        -------
        n_group, n_reference : int

        Raises
        ------
        SmoothTestError
            If no size gives that power, or the data cannot support an answer.

        Examples
        --------
        >>> import numpy as np
        >>> from smoothtests_ext import wilcoxon_test
        >>> sample, reference = np.random.default_rng(1).normal(size=(2, 40))
        >>> wilcoxon_test(sample, reference).sample_size(0.5, power=0.9)
        (5..., 5...)
        """
        target, level = checks.probability("power", power), self._level(alpha)
        ratio = (
            self.n_reference / self.n_group if ratio is None else checks.positive("ratio", ratio)
        )
        shifts, shape = self._shifts(shift)
        if shape:
            raise SmoothTestError("sample_size takes one shift. Call it once for each.")
        sizes = self._study.sample_size(shifts[0], target, level, ratio)
        warn_once(self._study.pilot.warnings)
        return sizes

    def plot(self, kind: str = "ecdf", ax: "Axes | None" = None) -> "Axes":
        """Draw the result. Needs matplotlib, which the extra ``[plot]`` installs.

        Parameters
        ----------
        kind : {"ecdf", "pvalue", "power"}
            The two distribution curves with their medians (Kaplan–Meier curves if events were
            given); the p-value against the null shift, with the interval; or the power curve.
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from smoothtests_ext import median_test
        >>> median_test([5, 7, 8, 9, 12], [1, 2, 3, 4, 6]).plot("pvalue").get_ylabel()
        'p-value (two-sided)'
        """
        from ..report.single_plots import SINGLE_PLOTS

        return SINGLE_PLOTS[checks.choice("kind", kind, SINGLE_PLOTS)](self, ax)

    def _repr_html_(self) -> str:
        return self.summary().as_html()


@dataclass(frozen=True, eq=False, repr=False)
class SmoothedMedianResult(SmoothedResult):
    """The result of a smoothed median test.

    It is immutable, can be pickled, keeps its own copy of the data, and unpacks as
    ``statistic, pvalue``. Make one with ``df.smoothtest.median`` or `median_test`.

    Examples
    --------
    >>> from smoothtests_ext import median_test
    >>> result = median_test([5, 7, 8, 9, 12], [1, 2, 3, 4, 6])
    >>> statistic, pvalue = result
    >>> result.estimate, result.method
    (5.0, 'exact')
    """


@dataclass(frozen=True, eq=False, repr=False)
class SmoothedWilcoxonResult(SmoothedResult):
    """The result of a smoothed Wilcoxon rank-sum test on independent samples.

    It is immutable, can be pickled, keeps its own copy of the data, and unpacks as
    ``statistic, pvalue``. Make one with ``df.smoothtest.wilcoxon`` or `wilcoxon_test`.

    Examples
    --------
    >>> from smoothtests_ext import wilcoxon_test
    >>> result = wilcoxon_test([5, 7, 8, 9, 12], [1, 2, 3, 4, 6])
    >>> result.estimate, result.prob_superior
    (5.0, 0.96)
    """


RESULT_CLASSES: dict[str, type[SmoothedResult]] = {
    "median": SmoothedMedianResult,
    "wilcoxon": SmoothedWilcoxonResult,
}


def frame_columns(has_events: bool, has_interval: bool, is_adjusted: bool) -> list[str]:
    return [
        *("variable", "group", "reference", "n_group", "n_reference", "n_dropped"),
        *("median_group", "median_reference", "prob_superior", "statistic", "zvalue", "pvalue"),
        *("pvalue_adj", "reject") * is_adjusted,
        *("alternative", "method", "bandwidth", "notes"),
        *("events_group", "events_reference") * has_events,
        *("estimate", "ci_low", "ci_high") * has_interval,
    ]


def require_testable(group: Hashable, reference: Hashable, counts: Counts) -> None:
    if not counts.can_be_tested()[0]:
        raise SmoothTestError(
            why_untestable(group, reference, counts.n_group[0], counts.n_reference[0])
        )


def run_comparison(
    group: Hashable,
    reference: Hashable,
    samples: Samples,
    counts: Counts,
    subject: Subject,
    options: Options,
) -> tuple[Any, list[str]]:
    """The result, and the warnings that it earns."""
    outcome = run_tests(samples, options)
    findings = int(outcome.findings[0])
    if findings & REFUSALS:
        raise SmoothTestError(" ".join(finding_notes(findings, options)))
    result = RESULT_CLASSES[options.test](
        group, reference, samples, counts, subject, options, outcome
    )
    return result, finding_warnings(findings, options)
