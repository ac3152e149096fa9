"""This module holds the accessor's methods for any number of arms.

What they run is imported on first use.
"""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Literal

from ..analysis.common.keywords import Alternative, Keywords, Scale, Seed, Ties
from ..basics import checks
from ..basics.docstrings import documented
from ..basics.errors import warn_once
from ..basics.units import Amount
from ..catalog import CATALOG, TestName, entry_named
from ..core.contract.definition import Definition
from ..data.other_frames import as_pandas
from ..data.roles import ColumnArguments, KeyOrSeries, Keys, NanPolicy
from ..results.descriptive import DescriptiveTable
from ..results.omnibus import OmnibusResult, TrendResult
from .base import FrameHolder

if TYPE_CHECKING:
    from ..analysis.several.omnibus import Omnibus

SeveralName = Literal["median", "wilcoxon", "logrank", "rmst", "mean", "proportion", "gray"]


class SeveralArmMethods(FrameHolder):
    """This part of the accessor adds the overall test, the trend test and the descriptive table."""

    def _several_groups(
        self,
        test: Definition,
        columns: ColumnArguments,
        keywords: Keywords,
        *,
        is_trend: bool,
    ) -> "Omnibus":
        from ..analysis.several.omnibus import for_several, omnibus_of_frame

        several = for_several(test)
        frame, columns = as_pandas(self._frame, columns.for_test(test))
        omnibus = omnibus_of_frame(frame, several, columns, keywords, is_trend=is_trend)
        warn_once(omnibus.warnings())
        return omnibus

    @documented
    def omnibus(
        self,
        value: KeyOrSeries,
        by: KeyOrSeries,
        *,
        test: SeveralName = "median",
        strata: Keys = None,
        subject: Hashable = None,
        event: KeyOrSeries = None,
        competing: KeyOrSeries = None,
        entry: Hashable = None,
        cluster: Hashable = None,
        weights: Hashable = None,
        freq_weights: Hashable = None,
        covariates: Keys = None,
        horizon: Amount | None = None,
        method: Literal["auto", "exact", "monte-carlo", "asymptotic"] = "auto",
        bandwidth: Amount | Literal["auto", "published"] = "auto",
        scale: Scale = "difference",
        n_resamples: int | None = None,
        ties: Ties = "split",
        alpha: float = 0.05,
        nan_policy: NanPolicy = "omit",
        rng: Seed = None,
    ) -> OmnibusResult:
        """Test whether any of several groups differs from the others.

        Parameters
        ----------
        value : column label
            The outcome: numbers, ordered categories, durations or dates.
        test : {"median", "wilcoxon", "logrank", "rmst", "mean", "proportion", "gray"}
            The smoothed forms of Mood's test and of Kruskal–Wallis's, or with `subject` Friedman's;
            with `event`, the log-rank test; or a test of Welch's kind for means or proportions.
        method : {"auto", "exact", "monte-carlo", "asymptotic"}
            "auto" follows the permutation law, and is the same on every run.
        bandwidth, scale, n_resamples
            As for two groups.
        {by strata subject event ties reading rng}
        {cluster covariates horizon}
        {weights}
        {competing entry}

        Returns
        -------
        OmnibusResult
            With ``pvalue``, ``summary()``, ``describe()`` and ``pairwise()``.

        {raises}

        Examples
        --------
        >>> import pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"arm": [*"aaabbbccc"], "y": range(9)})
        >>> round(df.smoothtest.omnibus("y", by="arm", test="wilcoxon").pvalue, 4)
        0.0036
        """
        chosen = entry_named(test)
        keywords = Keywords(
            alpha=alpha,
            scale=scale,
            horizon=horizon,
            method=method,
            n_resamples=n_resamples,
            rng=rng,
            bandwidth=bandwidth,
            ties=ties,
        )
        columns = ColumnArguments(
            value=value,
            by=by,
            nan_policy=nan_policy,
            strata=strata,
            event=event,
            competing=competing,
            entry=entry,
            subject=subject,
            cluster=cluster,
            weights=weights,
            freq_weights=freq_weights,
            covariates=covariates,
        )
        omnibus = self._several_groups(chosen.test, columns, keywords, is_trend=False)
        return OmnibusResult(omnibus, chosen.result)

    @documented
    def trend(
        self,
        value: KeyOrSeries,
        by: KeyOrSeries,
        *,
        test: SeveralName = "median",
        alternative: Alternative = "two-sided",
        strata: Keys = None,
        subject: Hashable = None,
        event: KeyOrSeries = None,
        competing: KeyOrSeries = None,
        entry: Hashable = None,
        cluster: Hashable = None,
        weights: Hashable = None,
        freq_weights: Hashable = None,
        covariates: Keys = None,
        horizon: Amount | None = None,
        method: Literal["auto", "exact", "monte-carlo", "asymptotic"] = "auto",
        bandwidth: Amount | Literal["auto", "published"] = "auto",
        scale: Scale = "difference",
        n_resamples: int | None = None,
        ties: Ties = "split",
        alpha: float = 0.05,
        nan_policy: NanPolicy = "omit",
        rng: Seed = None,
    ) -> TrendResult:
        """Test whether the values rise or fall along ordered groups, such as doses.

        Parameters
        ----------
        value : column label
            The outcome: numbers, ordered categories, durations or dates.
        by : column label or Series
            Numbers, times or an ordered Categorical. Only their order counts, not their spacing.
        test : {"median", "wilcoxon", "logrank", "rmst", "mean", "proportion", "gray"}
            Whose scores or values are correlated with the labels' positions.
        alternative : {"two-sided", "greater", "less"}
            "greater" means that later labels have larger values, or live longer.
        method, bandwidth, scale, n_resamples
            As for ``omnibus``.
        {strata subject event ties reading rng}
        {cluster covariates horizon}
        {weights}
        {competing entry}

        Returns
        -------
        TrendResult
            With ``zvalue``, ``pvalue``, ``summary()``, ``describe()`` and ``pairwise()``.

        {raises}

        Examples
        --------
        >>> import pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"dose": [0, 0, 1, 1, 5, 5], "y": range(6)})
        >>> round(df.smoothtest.trend("y", by="dose", test="wilcoxon").pvalue, 4)
        0.0222
        """
        chosen = entry_named(test)
        keywords = Keywords(
            alternative=alternative,
            alpha=alpha,
            scale=scale,
            horizon=horizon,
            method=method,
            n_resamples=n_resamples,
            rng=rng,
            bandwidth=bandwidth,
            ties=ties,
        )
        columns = ColumnArguments(
            value=value,
            by=by,
            nan_policy=nan_policy,
            strata=strata,
            event=event,
            competing=competing,
            entry=entry,
            subject=subject,
            cluster=cluster,
            weights=weights,
            freq_weights=freq_weights,
            covariates=covariates,
        )
        trend = self._several_groups(chosen.test, columns, keywords, is_trend=True)
        return TrendResult(trend, chosen.result)

    @documented
    def describe(
        self,
        value: Keys,
        by: KeyOrSeries,
        *,
        test: TestName | Literal["auto"] = "median",
        strata: Keys = None,
        subject: Hashable = None,
        cluster: Hashable = None,
        weights: Hashable = None,
        freq_weights: Hashable = None,
        nominal: Keys = None,
        means: Keys = None,
        overall: bool = False,
        smd: bool = False,
        pvalue: bool = True,
        nan_policy: NanPolicy = "omit",
    ) -> DescriptiveTable:
        """Make a paper's first table: median [Q1, Q3], mean (SD) or n (%) for each arm, then p.

        A measurement's p-value is that of the two-sample test, or with more arms of `omnibus`, and
        its figures are of the rows that it uses. Counts get Fisher's exact test if they are 2 × 2,
        and otherwise χ²; with strata, subjects or clusters, the proportion test of each level. For
        censored times use a result's ``describe()``, which has the Kaplan–Meier figures.

        Parameters
        ----------
        value : column label or list of them
            Bools, text and unordered categories are counted. Numbers, ordered categories,
            durations and dates get their median.
        test : {"median", "wilcoxon", "quantile", "brunner-munzel", "mean", "auto"}
            For all that is not counted; "quantile" and "brunner-munzel" take two arms. "auto" tests
            what each row shows: means by the mean test, and medians by Wilcoxon's. It also counts
            any column of 0 and 1.
        nominal : column label or list of them, optional
            More of the `value` columns to count, such as codes or ordered stages.
        means : column label or list of them, optional
            Those to show as mean (SD). Their p-value is that of `test`: see "auto".
        overall : bool
            Add a column for all the arms together.
        smd : bool
            Add the absolute standardised difference; with more than two arms, the largest.
        pvalue : bool
            False makes no tests, as trial reports are advised to do for a baseline.
        nan_policy : {"omit", "raise"}
            Missing values are counted, or are an error.
        {by strata subject}
        {cluster}
        {weights}

        Returns
        -------
        DescriptiveTable
            With ``summary()``, ``summary_frame()``, ``pvalue`` and ``notes``.

        {raises}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> load_dataset("colon").smoothtest.describe(["age", "nodes"], by="rx", test="wilcoxon")
        Median [Q1, Q3] by rx
        ...
        age     61 [53, 69]    62 [52, 70]    60 [53, 68]  0...
        """
        from ..analysis.descriptive.variables import DescriptiveRequest, describe_frame

        columns = ColumnArguments(
            value=value,
            by=by,
            lists_values=True,
            nan_policy=nan_policy,
            strata=strata,
            subject=subject,
            cluster=cluster,
            weights=weights,
            freq_weights=freq_weights,
        )
        is_auto = checks.choice("test", test, [*CATALOG, "auto"]) == "auto"
        request = DescriptiveRequest(
            test=CATALOG["wilcoxon" if is_auto else test].test,
            test_of_means=CATALOG["mean" if is_auto else test].test,
            test_of_counts=CATALOG["proportion"].test,
            counts_zeros_and_ones=is_auto,
            nominal=nominal,
            means=means,
            overall=checks.flag("overall", overall),
            smd=checks.flag("smd", smd),
            pvalue=checks.flag("pvalue", pvalue),
        )
        frame, columns = as_pandas(self._frame, columns)
        descriptive = describe_frame(frame, columns, request)
        warn_once(descriptive.warnings())
        return DescriptiveTable(descriptive)
