"""This module defines the results of the overall test and of the test for trend."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import pandas as pd

from ..analysis.common.keywords import Alternative
from ..analysis.common.pairs import Pairs
from ..analysis.common.survival_at import Figure, curve_frame, curve_warnings
from ..analysis.tables.table import run_table
from ..basics import checks
from ..basics.docstrings import documented
from ..basics.errors import warn_once
from ..findings.record import About, not_about
from ..report.plots.choices import Annotation, PlotChoices, RiskCounts, checked_show
from .described import described_columns
from .levels import chosen_level
from .single import SmoothedResult
from .styles import USUAL_DIGITS, Style, digits_for, is_for_paper
from .table import ComparisonResults
from .unpacking import Unpacks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..analysis.several.omnibus import Omnibus
    from ..report.formats.summary import SafeSummary


@dataclass(frozen=True, eq=False, repr=False)
class _SeveralGroups(Unpacks):
    """This base class holds what the results of an overall test and of a test for trend share."""

    _omnibus: "Omnibus"
    _result: type[SmoothedResult]

    _frame_columns: ClassVar[tuple[str, ...]]  # those between the counts and the method

    @property
    def pvalue(self) -> float:
        """Return the p-value."""
        return math.exp(self.log_pvalue)

    @property
    def log_pvalue(self) -> float:
        """Return the natural log of the p-value, finite even where that underflows to 0."""
        return self._omnibus.outcome.log_pvalue

    @property
    def method(self) -> str:
        """Return how the tail was found.

        It is "exact", "approximate", "monte-carlo", "asymptotic" or "sandwich".
        """
        return self._omnibus.outcome.method

    @property
    def nobs(self) -> int:
        """Return how many values were used."""
        return int(self._omnibus.sizes.sum())

    @property
    def n_dropped(self) -> int:
        """Return how many rows were left out.

        They have something missing, or are in a stratum or subject that cannot count.
        """
        return self._omnibus.n_dropped

    @property
    def notes(self) -> tuple[str, ...]:
        """Return the notes that a reader must know."""
        return self._omnibus.notes

    def describe(self, alpha: float | None = None) -> pd.DataFrame:
        """Return each group's figures at level `alpha`, as a single result's ``describe`` does.

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> result = load_dataset("toothgrowth").smoothtest.omnibus("len", by="dose")
        >>> result.describe()["median"].tolist()
        [9.85, 19.25, 25.95]
        """
        omnibus = self._omnibus
        topic = omnibus.topic
        columns = described_columns(omnibus, chosen_level(omnibus.options, alpha))
        for name in topic.count_names:
            columns[name] = [getattr(arm, name) for arm in omnibus.rows.arm_counts]
        frame = pd.DataFrame({"n": omnibus.sizes, **columns})
        return frame.set_axis(omnibus.labels.infer_objects().set_names([topic.by]))

    @documented
    def survival_at(self, times: Any, alpha: float | None = None) -> pd.DataFrame:
        """Return each group's Kaplan–Meier survival at some times.

        The test must have had `event`.

        {survival}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> result = load_dataset("colon").smoothtest.omnibus("time", "rx", event="status")
        >>> result.survival_at(1825)["survival"].round(2).tolist()
        [0.54, 0.63, 0.53]
        """
        return self._curves_at(times, alpha, "survival")

    @documented
    def incidence_at(self, times: Any, alpha: float | None = None) -> pd.DataFrame:
        """Return each group's share that has had the event by some times.

        The test must have had `event`.

        {incidence}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> result = load_dataset("colon").smoothtest.omnibus("time", "rx", event="status")
        >>> result.incidence_at(1825)["incidence"].round(2).tolist()
        [0.46, 0.37, 0.47]
        """
        return self._curves_at(times, alpha, "incidence")

    def _curves_at(self, times: Any, alpha: float | None, figure: Figure) -> pd.DataFrame:
        omnibus = self._omnibus
        level = chosen_level(omnibus.options, alpha)
        frame = curve_frame(omnibus.topic, omnibus.arms(), times, level, figure)
        warn_once(curve_warnings(omnibus.rows.counts))
        return frame

    def summary(
        self, alpha: float | None = None, *, digits: int = USUAL_DIGITS, style: Style = "full"
    ) -> "SafeSummary":
        """Return a report of the test, with each group's median and interval at level `alpha`.

        Its figures have `digits` significant digits. ``style="paper"`` gives a journal's table.

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> print(load_dataset("toothgrowth").smoothtest.omnibus("len", by="dose").summary())
        Smoothed median test of 3 groups
        ...
        """
        from ..report.summaries import omnibus, paper

        summarise = paper.of_omnibus if is_for_paper(style) else omnibus.summarise
        return summarise(
            self._omnibus, chosen_level(self._omnibus.options, alpha), digits_for(style, digits)
        )

    def summary_frame(self) -> pd.DataFrame:
        """Return the result as a frame of one unrounded row.

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> result = load_dataset("toothgrowth").smoothtest.omnibus("len", by="dose")
        >>> result.summary_frame()[["variable", "nobs", "df"]]
          variable  nobs  df
        0      len    60   2
        """
        names = ("nobs", "n_dropped", *self._frame_columns, "method")
        row = {"variable": self._omnibus.topic.variable, **{n: getattr(self, n) for n in names}}
        return pd.DataFrame([row | {"notes": " ".join(self.notes)}])

    def report(self, digits: int = 3) -> str:
        """Return one sentence for a paper, with figures to `digits` significant digits.

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> print(load_dataset("toothgrowth").smoothtest.omnibus("len", by="dose").report())
        The median of len was 9.9 for dose 0.5 (n = 20), ... on 2 df (p < 0.001).
        """
        from ..report.sentences import of_omnibus

        return of_omnibus(self._omnibus, checks.digits(digits))

    @documented
    def plot(
        self,
        kind: Literal["ecdf", "incidence", "box", "bars"] = "ecdf",
        ax: "Axes | None" = None,
        *,
        counts: RiskCounts = (),
        annotate: Annotation = "pvalues",
    ) -> "Axes":
        """Draw the groups.

        This needs the extra ``[plot]``.

        Parameters
        ----------
        kind : {"ecdf", "incidence", "box", "bars"}
            Distribution functions or Kaplan–Meier curves; cumulative incidences, which are the
            default with `competing`; or boxes with the points, and the
            Holm-adjusted p-values of the pairs, among the rows that this test uses; or the same
            over stacked shares of ordered levels. A yes/no proportion always gets bars.
        {counts annotate ax}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> load_dataset("toothgrowth").smoothtest.omnibus("len", by="dose").plot().get_xlabel()
        'len'
        """
        from ..report.plots.omnibus import OMNIBUS_PLOTS

        draw = OMNIBUS_PLOTS[checks.choice("kind", kind, OMNIBUS_PLOTS)]
        return draw(self._omnibus, ax, PlotChoices.of(counts=counts, annotate=annotate))

    @documented
    def annotate(self, ax: "Axes", *, show: Annotation = "pvalues") -> "Axes":
        """Add brackets with the pairs' Holm-adjusted p-values to a plot that you drew.

        Parameters
        ----------
        {show}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> teeth = load_dataset("toothgrowth")
        >>> ax = teeth.pivot(columns="dose", values="len").plot.box()
        >>> result = teeth.smoothtest.omnibus("len", by="dose")
        >>> [text.get_text() for text in result.annotate(ax, show="letters").texts]
        ['a', 'b', 'c']
        """
        from ..report.plots.annotation import annotate_table

        pairs = run_table(self._omnibus.own_rows(), self._omnibus.request())
        of_overall = not_about(About.ESTIMATE, self._omnibus.findings)
        warn_once(annotate_table(pairs, ax, checked_show(show), of_overall))
        return ax

    def pairwise(
        self,
        reference: Hashable = None,
        *,
        pairs: Pairs = None,
        p_adjust: str | None = "holm",
        conf_int: bool = False,
        alternative: Alternative = "two-sided",
        ranks: Literal["pair", "pooled"] = "pair",
    ) -> ComparisonResults:
        """Return the ``compare`` table of the same data, test and options.

        Parameters
        ----------
        reference, pairs, p_adjust, conf_int, alternative
            As for ``compare``.
        ranks : {"pair", "pooled"}
            Score each pair by itself; or compare it on the scores of all groups, with a normal
            tail, which is Dunn's test. That takes no censored times.

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> result = load_dataset("toothgrowth").smoothtest.omnibus("len", by="dose")
        >>> result.pairwise(reference=0.5)["group"].tolist()
        [1.0, 2.0]
        """
        from ..analysis.several.pooled_table import pooled_table

        omnibus = self._omnibus
        request = replace(
            omnibus.request(alternative),
            reference=reference,
            pairs=pairs,
            p_adjust=p_adjust,
            conf_int=conf_int,
        )
        if checks.choice("ranks", ranks, ("pair", "pooled")) == "pooled":
            table = pooled_table(omnibus, request)
        else:
            table = run_table(omnibus.reading, request)
        warn_once(table.warnings())
        return ComparisonResults(table, self._result)

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


@dataclass(frozen=True, eq=False, repr=False)
class OmnibusResult(_SeveralGroups):
    """An omnibus result says whether any of several groups differs.

    It unpacks as ``statistic, pvalue``. Make one with ``df.smoothtest.omnibus``.

    Examples
    --------
    >>> import pandas as pd, smoothtests_ext
    >>> df = pd.DataFrame({"arm": [*"aaabbbccc"], "y": range(9)})
    >>> result = df.smoothtest.omnibus("y", by="arm", test="wilcoxon")
    >>> result.df, result.method, len(result.pairwise())
    (2, 'exact', 3)
    """

    _frame_columns = ("statistic", "df", "pvalue")

    @property
    def statistic(self) -> float:
        """Return the quadratic form of the groups' sums of scores."""
        return self._omnibus.outcome.statistic

    @property
    def df(self) -> int:
        """Return the degrees of freedom, which as a rule are the number of groups less one."""
        return int(self._omnibus.outcome.df)

    @property
    def effect_size(self) -> float:
        """Return the share of the scores' variance that lies between the groups, from 0 to 1.

        It is ε², or with `subject` Kendall's W; for means and proportions, η² of the values.
        The variance is that within any strata, among any
        clusters, and after any covariates. Where censoring reaches the scores, it is NaN.
        """
        return self._omnibus.outcome.effect_size

    def __repr__(self) -> str:
        return (
            f"OmnibusResult(statistic={self.statistic:.4g}, df={self.df}, pvalue={self.pvalue:.4g})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class TrendResult(_SeveralGroups):
    """A trend result says whether the values rise or fall along ordered labels.

    It unpacks as ``statistic, pvalue``. Make one with ``df.smoothtest.trend``.

    Examples
    --------
    >>> from smoothtests_ext import load_dataset
    >>> result = load_dataset("toothgrowth").smoothtest.trend("len", by="dose", test="wilcoxon")
    >>> round(result.zvalue, 1), result.alternative
    (6.4, 'two-sided')
    """

    _frame_columns = ("statistic", "zvalue", "pvalue", "alternative")

    @property
    def zvalue(self) -> float:
        """Return z, which is positive where later labels have larger values, or live longer."""
        return self._omnibus.outcome.zvalue

    @property
    def statistic(self) -> float:
        """Return the statistic, which is the same as `zvalue`."""
        return self.zvalue

    @property
    def alternative(self) -> str:
        """Return the alternative: "two-sided", "greater" for a rise, or "less" for a fall."""
        return self._omnibus.options.alternative

    def __repr__(self) -> str:
        alternative = (
            "" if self.alternative == "two-sided" else f", alternative={self.alternative!r}"
        )
        return f"TrendResult(zvalue={self.zvalue:.4g}, pvalue={self.pvalue:.4g}{alternative})"
