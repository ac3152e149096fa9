"""The result of one comparison."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import checks
from ..core.engine import run_tests
from ..core.estimates import Description, describe
from ..core.intervals import (
    Interval,
    balancing_shift,
    confidence_interval,
    estimate_shift,
    run_at_shifts,
)
from ..core.layout import Counts
from ..core.options import Options
from ..core.outcome import METHOD_NAMES, REFUSALS, Outcome
from ..core.samples import Samples
from ..errors import SmoothTestError, warn_once
from ..power.pilot import Pilot
from ..power.study import USUAL_SIMULATIONS, Study
from .notes import finding_notes, finding_warnings, strata_notes, why_untestable
from .subject import Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .render import SafeSummary

POWER_METHODS = ("auto", "asymptotic", "simulation")


@dataclass(frozen=True, eq=False, repr=False)
class SmoothedResult:
    """What the results of the two tests share."""

    group: Hashable
    reference: Hashable
    _samples: Samples
    _counts: Counts
    _subject: Subject
    _options: Options
    _outcome: Outcome

    @property
    def statistic(self) -> float:
        """M̃, the reference group's smoothed count below the pooled median; or W̃₂, the smoothed
        count of pairs in which the compared group is larger (U under censoring)."""
        return float(self._outcome.statistic[0])

    @property
    def zvalue(self) -> float:
        """The standardised statistic: positive where the compared group is larger."""
        return float(self._outcome.zvalue[0])

    @property
    def pvalue(self) -> float:
        """The p-value. Two-sided, it is twice the smaller tail."""
        return float(self._outcome.pvalue[0])

    @property
    def log_pvalue(self) -> float:
        """The natural log of the p-value, finite even where that underflows to 0."""
        return float(self._outcome.log_pvalue[0])

    @property
    def method(self) -> str:
        """The tail used: "exact", "approximate", "monte-carlo", "asymptotic" or "published"."""
        return METHOD_NAMES[int(self._outcome.method[0])]

    @property
    def alternative(self) -> str:
        """The alternative hypothesis: "two-sided", "greater" or "less"."""
        return self._options.alternative

    @property
    def kernel(self) -> str:
        """The name of the kernel that was used."""
        return self._options.kernel.name

    @property
    def bandwidth(self) -> Any:
        """The bandwidth used, in the data's units. With strata, the mean of theirs, by size."""
        return self._subject.units.length(self._outcome.bandwidth[0])

    @property
    def n_group(self) -> int:
        """How many values of the compared group were used."""
        return int(self._counts.n_group[0])

    @property
    def n_reference(self) -> int:
        """How many values of the reference group were used."""
        return int(self._counts.n_reference[0])

    @property
    def nobs(self) -> int:
        """How many values were used."""
        return self.n_group + self.n_reference

    @property
    def n_dropped(self) -> int:
        """Rows left out: with something missing, or in a stratum that holds one group only."""
        return int(self._counts.n_dropped[0])

    @property
    def events_group(self) -> int | None:
        """Observed events in the compared group; None if no events were given."""
        return int(self._counts.events_group[0]) if self._subject.has_events else None

    @property
    def events_reference(self) -> int | None:
        """Observed events in the reference group; None if no events were given."""
        return int(self._counts.events_reference[0]) if self._subject.has_events else None

    @cached_property
    def _description(self) -> Description:
        return describe(self._samples)

    @property
    def median_group(self) -> Any:
        """The compared group's median: Kaplan–Meier's under censoring, and NaN if not reached."""
        return self._subject.units.position(self._description.median_group[0])

    @property
    def median_reference(self) -> Any:
        """The reference group's median: Kaplan–Meier's under censoring, and NaN if not reached."""
        return self._subject.units.position(self._description.median_reference[0])

    @property
    def prob_superior(self) -> float:
        """P(group > reference) + P(tie) / 2, within any strata. NaN under censoring."""
        return float(self._description.prob_superior[0])

    @cached_property
    def _estimate(self) -> float:
        return float(
            estimate_shift(self._samples, self._options, self._outcome, self._description)[0]
        )

    @property
    def estimate(self) -> Any:
        """The shift, group minus reference.

        The difference of medians, or for the Wilcoxon test the Hodges–Lehmann shift. Under
        censoring, the difference of Kaplan–Meier medians. Over several strata, the shift at which
        the test's z is 0.
        """
        return self._subject.units.length(self._estimate)

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences that a reader must know, about the input, the test and the interval."""
        return self._notes(self._options.alpha)

    def _notes(self, alpha: float) -> tuple[str, ...]:
        findings = int(self._outcome.findings[0] | self._interval(alpha).findings[0])
        smallest, counts = self._outcome.smallest_pvalue[0], self._counts
        return (
            *self._subject.notes,
            *strata_notes(counts.n_lone_strata[0], counts.n_lone_rows[0]),
            *finding_notes(findings, self._options, smallest, bool(self._subject.strata)),
        )

    def _level(self, alpha: object) -> float:
        return self._options.alpha if alpha is None else checks.probability("alpha", alpha)

    @cached_property
    def _intervals(self) -> dict[float, Interval]:
        return {}

    def _interval(self, alpha: float) -> Interval:
        if alpha not in self._intervals:
            self._intervals[alpha] = confidence_interval(
                self._samples, self._options, self._outcome, self._description, alpha
            )
        return self._intervals[alpha]

    def _pvalues_at(self, shifts: Any) -> Any:
        first, side = np.zeros(len(shifts), np.intp), np.full(len(shifts), self._options.side)
        return run_at_shifts(
            self._samples, self._options, self._outcome, first, shifts, side
        ).pvalue

    def conf_int(self, alpha: float | None = None) -> tuple[Any, Any]:
        """The interval for the shift: the shifts that this very test does not reject.

        Parameters
        ----------
        alpha : float, optional
            One minus the confidence level. By default the test's.

        Returns
        -------
        low, high : float or Timedelta
            One-sided where the test is. An end beyond which nothing can be rejected is infinite.

        Examples
        --------
        >>> from smoothtests_ext import wilcoxon_test
        >>> low, high = wilcoxon_test([15, 17, 18, 19, 22], [1, 2, 3, 4, 6]).conf_int()
        >>> round(low), round(high)
        (12, 19)
        """
        interval, length = self._interval(self._level(alpha)), self._subject.units.length
        return length(interval.low[0]), length(interval.high[0])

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
        from .single_summary import summarise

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
    def _study(self) -> Study:
        alignment = self._estimate
        if not math.isfinite(alignment):
            alignment = balancing_shift(
                self._samples, self._options, self._outcome, self._description
            )[0]
        bandwidth = float(self._outcome.bandwidth[0])
        return Study(Pilot(self._samples, np.nan_to_num(alignment)), self._options, bandwidth)

    def _shifts(self, shift: object) -> tuple[list[float], tuple[int, ...]]:
        if shift is not None:
            shifts, shape = checks.each(shift)
            return [self._subject.units.read("shift", one) for one in shifts], shape
        if not math.isfinite(self._estimate):
            raise SmoothTestError(
                "There is no finite estimate to use as the shift, for example because a median "
                "is not reached. Pass the shift that matters to you."
            )
        return [self._estimate], ()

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
            The true shift, group minus reference. By default the estimate. That "observed power"
            merely restates the p-value: pass the smallest shift that matters.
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
            The true shift to detect. By default the estimate.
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
        from .plots import SINGLE_PLOTS

        return SINGLE_PLOTS[checks.choice("kind", kind, SINGLE_PLOTS)](self, ax)

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, index: Any) -> Any:
        return (self.statistic, self.pvalue)[index]

    def __len__(self) -> int:
        return 2

    def __repr__(self) -> str:
        shown = ("group", "reference", "statistic", "pvalue", "alternative", "method")
        members = ", ".join(f"{name}={getattr(self, name)!r}" for name in shown)
        return f"{type(self).__name__}({members})"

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
