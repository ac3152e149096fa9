"""This module defines the result of one comparison, with its reports and power."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar, get_args

import pandas as pd

from ..analysis.common.keywords import Seed
from ..analysis.tables.table_frame import frame_columns
from ..analysis.two_groups.comparison import Comparison
from ..analysis.two_groups.equivalence import Equivalence
from ..analysis.two_groups.like_study import LikeStudy, PowerMethod, PowerRequest
from ..basics import checks
from ..basics.docstrings import documented
from ..basics.errors import SmoothTestError, warn_once
from ..basics.units import Amount
from ..core.contract.definition import Definition
from ..power.study import USUAL_SIMULATIONS
from ..report.plots.choices import Annotation, PlotChoices, RiskCounts, checked_show
from .levels import chosen_level
from .result_numbers import ResultNumbers
from .styles import USUAL_DIGITS, Style, digits_for, is_for_paper
from .tost import TostResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..report.formats.summary import SafeSummary

PlotKind = Literal["ecdf", "incidence", "box", "bars", "pvalue", "power"]


@dataclass(frozen=True, eq=False, repr=False)
class SmoothedResult(ResultNumbers):
    """This base class holds what the results of all tests of one comparison share.

    Examples
    --------
    >>> from smoothtests_ext import median_test, wilcoxon_test
    >>> [test([5, 7, 8, 9], [1, 2, 3]).nobs for test in (median_test, wilcoxon_test)]
    [7, 7]
    """

    @documented
    def summary(
        self, alpha: float | None = None, *, digits: int = USUAL_DIGITS, style: Style = "full"
    ) -> "SafeSummary":
        """Return a report of the test, in words and figures.

        Parameters
        ----------
        alpha : float, optional
            One minus the interval's confidence level. By default the test's.
        {digits style}

        {summary}

        Examples
        --------
        >>> from smoothtests_ext import median_test
        >>> print(median_test([5, 7, 8, 9, 12], [1, 2, 3, 4, 6]).summary())
        Smoothed median test
        ...
        """
        from ..report.summaries import paper, single

        level = chosen_level(self._comparison.options, alpha)
        summarise = paper.of_comparison if is_for_paper(style) else single.summarise
        return summarise(self._comparison, level, digits_for(style, digits))

    @documented
    def report(self, digits: int = 3) -> str:
        """Return one sentence for a paper: groups, sizes, medians, estimate, interval, test and p.

        It adds what limits their meaning and, for a row of a table, the adjusted p-value.

        Parameters
        ----------
        {digits}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> teeth = load_dataset("toothgrowth")
        >>> print(teeth.smoothtest.wilcoxon("len", by="supp", reference="VC").report())
        The median of len was 22.7 for OJ (n = 30) and 16.5 for VC (n = 30); the Hodges–Lehmann
        shift, OJ minus VC, was 4.00 (95% CI -0.15 to 8.48; smoothed Wilcoxon rank-sum test,
        two-sided p = 0.058).
        """
        from ..report.sentences import of_comparison

        return of_comparison(self._comparison, checks.digits(digits))

    def summary_frame(self) -> pd.DataFrame:
        """Return the result as a frame of one unrounded row.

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
        topic = self._comparison.topic
        own = {
            "variable": topic.variable,
            "notes": " ".join(self.notes),
            "ci_low": low,
            "ci_high": high,
        }
        names = frame_columns(self._comparison.options, topic, has_interval=True, is_adjusted=False)
        return pd.DataFrame(
            [{name: own[name] if name in own else getattr(self, name) for name in names}]
        )

    def tost(self, low: Amount, high: Amount, alpha: float | None = None) -> TostResult:
        """Test for equivalence, by two one-sided tests, or for non-inferiority.

        Parameters
        ----------
        low, high : float or Timedelta
            The bounds of what does not matter, on the scale of `estimate`. Make one of them
            infinite for non-inferiority: ``tost(-2, np.inf)`` where larger is better.
        alpha : float, optional
            The level of each one-sided test. By default this test's.

        Returns
        -------
        TostResult
            With ``pvalue``, ``reject`` (true if equivalence is shown) and ``summary()``.

        Raises
        ------
        SmoothTestError
            If ties would decide the verdict: on yes/no values, on mostly zeros, or with a bound
            under one step of coarse data.

        Examples
        --------
        >>> from smoothtests_ext import wilcoxon_test
        >>> wilcoxon_test(range(1, 41), range(40)).tost(-10, 10).reject
        True
        """
        level = chosen_level(self._comparison.options, alpha)
        equivalence = Equivalence.of(self._comparison, low, high, level)
        warn_once(equivalence.warnings)
        return TostResult(equivalence)

    @cached_property
    def _like(self) -> LikeStudy:
        return LikeStudy(self._comparison)

    def __getstate__(self) -> dict[str, Any]:
        """Return the state to pickle, without the model that `power` keeps.

        The model's functions cannot be pickled.
        """
        return {name: value for name, value in vars(self).items() if name != "_like"}

    def power(
        self,
        shift: Any = None,
        *,
        alpha: float | None = None,
        sizes: tuple[int, int] | None = None,
        method: PowerMethod = "auto",
        n_simulations: int = USUAL_SIMULATIONS,
        rng: Seed = None,
    ) -> Any:
        """Return the chance that this test rejects in a like study with a given true shift.

        The distribution is estimated from the two samples, after aligning them. For the quantile
        and Brunner–Munzel tests each group keeps its own shape.

        Parameters
        ----------
        shift : float, Timedelta or array of them, optional
            The true shift, group minus reference, or with ``scale="ratio"`` the true ratio; for the
            log-rank test, the true hazard ratio, and for proportions their difference, such as
            0.05. By default the estimate, or where that is no shift of the test's own,
            the shift at which z is 0. That "observed power" merely restates the
            p-value: pass the smallest shift that matters.
        alpha : float, optional
            The level. By default the test's.
        sizes : (n_group, n_reference), optional
            By default the observed ones. With ``cluster=`` they count clusters.
        method : {"auto", "asymptotic", "simulation"}
            "auto" uses the statistic's law under the alternative. With strata, censoring, a group
            under 10 or other than the default options it simulates, with a fixed seed.
            "asymptotic" uses the paper's efficacies, which overstate power at large shifts.
            With clusters or covariates both use the observed standard error; for the log-rank
            test, the number of events; and for the restricted mean, the reference's curve.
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
        request = PowerRequest(
            alpha=alpha, sizes=sizes, method=method, n_simulations=n_simulations, rng=rng
        )
        chosen_level(self._comparison.options, alpha)
        shifts = self._like.shifts(shift)
        powers = self._like.power(shifts, request)
        warn_once(self._like.study.warnings_at(shifts, request.sizes or self._like.sizes))
        return powers if powers.shape else float(powers)

    def sample_size(
        self,
        shift: Any = None,
        *,
        power: float = 0.8,
        alpha: float | None = None,
        ratio: float | None = None,
    ) -> tuple[int, int]:
        """Return the group sizes at which a like study has the given power.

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
            With ``cluster=`` they count clusters. For the log-rank test the pair also has
            ``events``: how many the study must observe in all.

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
        target = checks.probability("power", power)
        level = chosen_level(self._comparison.options, alpha)
        if ratio is not None:
            ratio = checks.positive("ratio", ratio)
        else:
            n_group, n_reference = self._like.sizes
            ratio = n_reference / n_group or 1  # a single sample has no reference
        shifts = self._like.shifts(shift)
        if shifts.shape:
            raise SmoothTestError("sample_size takes one shift. Call it once for each.")
        sizes = self._like.study.sample_size(float(shifts), target, level, ratio)
        warn_once(self._like.study.warnings_at(shifts, sizes))
        return self._comparison.design.as_planned(sizes)

    @documented
    def plot(
        self,
        kind: PlotKind = "ecdf",
        ax: "Axes | None" = None,
        *,
        counts: RiskCounts = (),
        estimate: bool = False,
        percent: bool = False,
        annotate: Annotation = "pvalues",
    ) -> "Axes":
        """Draw the result.

        This needs matplotlib, which the extra ``[plot]`` installs.

        Parameters
        ----------
        kind : {"ecdf", "incidence", "box", "bars", "pvalue", "power"}
            The two distribution curves with their medians (if events were given, Kaplan–Meier
            curves with bands and numbers at risk); the cumulative incidences, which are the
            default with `competing`; boxes with the points; stacked shares of ordered
            levels; the p-value against the null shift, with the interval; or the power curve. For
            a yes/no proportion, the first three all draw its bars.
        estimate : bool
            Write the estimate and its interval above the curves.
        {counts percent annotate}
        {ax}

        Examples
        --------
        >>> from smoothtests_ext import median_test
        >>> median_test([5, 7, 8, 9, 12], [1, 2, 3, 4, 6]).plot("pvalue").get_ylabel()
        'p-value (two-sided)'
        """
        from ..report.plots.single import SINGLE_PLOTS, plot_power

        choices = PlotChoices.of(
            counts=counts, estimate=estimate, percent=percent, annotate=annotate
        )
        if checks.choice("kind", kind, get_args(PlotKind)) != "power":
            return SINGLE_PLOTS[kind](self._comparison, ax, choices)
        drawn, warnings = plot_power(self._like, ax, choices)
        warn_once(warnings)
        return drawn

    @documented
    def annotate(self, ax: "Axes", *, show: Annotation = "pvalues") -> "Axes":
        """Add a bracket with this test's own p-value to a plot that you drew.

        Parameters
        ----------
        {show}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> teeth = load_dataset("toothgrowth")
        >>> ax = teeth.pivot(columns="supp", values="len").plot.box()
        >>> teeth.smoothtest.wilcoxon("len", by="supp").annotate(ax).texts[0].get_text()
        'p = 0.058'
        """
        from ..report.plots.annotation import annotate_result

        warn_once(annotate_result(self._comparison, ax, checked_show(show)))
        return ax

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


Result_co = TypeVar("Result_co", bound=SmoothedResult, covariant=True)


@dataclass(frozen=True, kw_only=True)
class CatalogEntry(Generic[Result_co]):
    """A catalog entry pairs a test with the class of its results.

    A door looks it up once.
    """

    test: Definition
    result: type[Result_co]

    def for_model(self, model: object) -> "CatalogEntry[Result_co]":
        return replace(self, test=self.test.for_model(model))

    def present(self, comparison: Comparison) -> Result_co:
        """Run the comparison, warn of what it earns, and give it as the user's result."""
        warn_once([*comparison.input_warnings, *comparison.run()])
        return self.result(comparison)
