"""``df.smoothtest``: the tests on long-format pandas frames."""

from collections.abc import Hashable
from typing import Any, Literal

import pandas as pd

from .analysis.descriptive import describe_frame
from .analysis.keywords import (
    Alternative,
    BandwidthRule,
    Keywords,
    Scale,
    Seed,
    Tail,
    Ties,
)
from .analysis.omnibus import for_several, omnibus_of_frame
from .analysis.pairs import Pairs
from .analysis.table import Table, table_of_frame
from .analysis.table_plan import Family, TableRequest
from .analysis.two_groups import compare_two
from .basics.docstrings import documented
from .basics.errors import warn_once
from .basics.progress import Progress
from .basics.units import Amount
from .catalog import TestName, entry_named
from .catalog.brunner_munzel import BRUNNER_MUNZEL, BrunnerMunzelResult
from .catalog.median import MEDIAN, SmoothedMedianResult
from .catalog.median_kernels import MedianKernel
from .catalog.quantile import QUANTILE, QuantileResult
from .catalog.wilcoxon import WILCOXON, SmoothedWilcoxonResult, WilcoxonKernel
from .data.roles import ColumnArguments, KeyOrSeries, Keys, NanPolicy
from .results.descriptive import DescriptiveTable
from .results.omnibus import OmnibusResult
from .results.single import CatalogEntry, Result_co
from .results.table import ComparisonResults


class TableAccessor:
    """The part of the accessor that pandas and Dask frames share."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame

    def _compare(self, value: Keys, columns: ColumnArguments, request: TableRequest) -> Table:
        return table_of_frame(self._frame, value, columns, request)

    def __repr__(self) -> str:
        methods = {
            name: (method.__doc__ or "").split("\n")[0]
            for owner in type(self).__mro__
            for name, method in vars(owner).items()
            if not name.startswith("_")
        }
        lines = [f"  {name:<15} {purpose}" for name, purpose in methods.items()]
        return "\n".join(["df.smoothtest.<method>(value, by, ...), where <method> is", *lines])

    @documented
    def compare(
        self,
        value: Keys,
        by: KeyOrSeries,
        *,
        per: Keys = None,
        pairs: Pairs = None,
        test: TestName = "median",
        q: float | None = None,
        p_adjust: str | None = "holm",
        family: Family = "table",
        conf_int: bool = False,
        progress: Progress = "auto",
        reference: Hashable = None,
        strata: Keys = None,
        subject: Hashable = None,
        event: KeyOrSeries = None,
        cluster: Hashable = None,
        covariates: Keys = None,
        alternative: Alternative = "two-sided",
        method: Tail = "auto",
        kernel: MedianKernel | WilcoxonKernel = "auto",
        bandwidth: Amount | BandwidthRule = "auto",
        null_shift: Amount = 0,
        scale: Scale = "difference",
        n_resamples: int | None = None,
        ties: Ties = "split",
        alpha: float = 0.05,
        nan_policy: NanPolicy = "omit",
        rng: Seed = None,
    ) -> ComparisonResults:
        """Make many comparisons, and adjust their p-values.

        There is one for each value column, `per` group and pair of labels: all pairs, with the
        earlier label as the reference, or each label against `reference`. A comparison that cannot
        be made is a row with a NaN p-value and a note, and stays out of the adjustment.

        Parameters
        ----------
        value : column label or list of them
            The outcomes.
        {by table q reference strata subject event alternative options scale ties reading rng}
        {cluster covariates}

        Returns
        -------
        ComparisonResults

        {raises}

        Examples
        --------
        >>> import pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"site": [1] * 12 + [2] * 12, "y": range(24)})
        >>> df["arm"] = ["a"] * 6 + ["b"] * 12 + ["a"] * 6
        >>> table = df.smoothtest.compare("y", by="arm", per="site", test="wilcoxon")
        >>> table.summary_frame()[["site", "group", "zvalue", "pvalue_adj"]].round(3)
           site group  zvalue  pvalue_adj
        0     1     b   2.882       0.004
        1     2     b  -2.882       0.004
        """
        chosen = entry_named(test)
        columns = ColumnArguments(
            by=by,
            nan_policy=nan_policy,
            per=per,
            strata=strata,
            event=event,
            subject=subject,
            cluster=cluster,
            covariates=covariates,
        )
        request = TableRequest(
            test=chosen.test,
            reference=reference,
            keywords=Keywords(
                alternative=alternative,
                null_shift=null_shift,
                alpha=alpha,
                scale=scale,
                q=q,
                method=method,
                n_resamples=n_resamples,
                rng=rng,
                kernel=kernel,
                bandwidth=bandwidth,
                ties=ties,
            ),
            p_adjust=p_adjust,
            family=family,
            conf_int=conf_int,
            progress=progress,
            pairs=pairs,
        )
        table = self._compare(value, columns, request)
        warn_once(table.warnings())
        return ComparisonResults(table, chosen.result)


@pd.api.extensions.register_dataframe_accessor("smoothtest")
class SmoothTestAccessor(TableAccessor):
    """Group comparisons on a long-format frame, which ``df.smoothtest`` gives you.

    Call the class on a frame to have a type checker see the calls.

    Examples
    --------
    >>> import pandas as pd, smoothtests_ext
    >>> df = pd.DataFrame({"arm": [*"aaaaabbbbb"], "y": [1, 2, 3, 4, 6, 5, 7, 8, 9, 12]})
    >>> df.smoothtest.median("y", by="arm").estimate
    5.0
    """

    def _two_groups(
        self,
        entry: CatalogEntry[Result_co],
        value: Hashable,
        columns: ColumnArguments,
        reference: Hashable,
        keywords: Keywords,
    ) -> Result_co:
        comparison = compare_two(self._frame, entry.test, value, columns, reference, keywords)
        return entry.present(comparison)

    @documented
    def median(
        self,
        value: Hashable,
        by: KeyOrSeries,
        *,
        reference: Hashable = None,
        strata: Keys = None,
        subject: Hashable = None,
        event: KeyOrSeries = None,
        cluster: Hashable = None,
        covariates: Keys = None,
        alternative: Alternative = "two-sided",
        method: Tail = "auto",
        kernel: MedianKernel = "auto",
        bandwidth: Amount | BandwidthRule = "auto",
        null_shift: Amount = 0,
        scale: Scale = "difference",
        n_resamples: int | None = None,
        ties: Ties = "split",
        alpha: float = 0.05,
        nan_policy: NanPolicy = "omit",
        rng: Seed = None,
    ) -> SmoothedMedianResult:
        """The smoothed median test of two groups; with `subject`, the sign test.

        The null is that the groups have the same distribution. A positive estimate, a positive z
        and "greater" mean that the compared group is larger than the reference.

        Parameters
        ----------
        value : column label
            The outcome: numbers, ordered categories, durations or dates.
        {by reference strata subject event alternative options scale ties reading rng}
        {cluster covariates}

        Returns
        -------
        SmoothedMedianResult
            With ``pvalue``, ``estimate``, ``conf_int()``, ``summary()``, ``power()`` and more.

        {raises}

        Examples
        --------
        >>> import pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"arm": [*"aaaaabbbbb"], "y": [1, 2, 3, 4, 6, 5, 7, 8, 9, 12]})
        >>> result = df.smoothtest.median("y", by="arm", reference="a", alternative="greater")
        >>> result.estimate, round(result.pvalue, 4)
        (5.0, 0.0238)
        """
        keywords = Keywords(
            alternative=alternative,
            null_shift=null_shift,
            alpha=alpha,
            scale=scale,
            method=method,
            n_resamples=n_resamples,
            rng=rng,
            kernel=kernel,
            bandwidth=bandwidth,
            ties=ties,
        )
        columns = ColumnArguments(
            by=by,
            nan_policy=nan_policy,
            strata=strata,
            event=event,
            subject=subject,
            cluster=cluster,
            covariates=covariates,
        )
        return self._two_groups(MEDIAN, value, columns, reference, keywords)

    @documented
    def wilcoxon(
        self,
        value: Hashable,
        by: KeyOrSeries,
        *,
        reference: Hashable = None,
        strata: Keys = None,
        subject: Hashable = None,
        event: KeyOrSeries = None,
        cluster: Hashable = None,
        covariates: Keys = None,
        alternative: Alternative = "two-sided",
        method: Tail = "auto",
        kernel: WilcoxonKernel = "auto",
        bandwidth: Amount | BandwidthRule = "auto",
        null_shift: Amount = 0,
        scale: Scale = "difference",
        n_resamples: int | None = None,
        alpha: float = 0.05,
        nan_policy: NanPolicy = "omit",
        rng: Seed = None,
    ) -> SmoothedWilcoxonResult:
        """The smoothed Wilcoxon rank-sum (Mann–Whitney) test of two groups.

        With `subject` it is the signed-rank test, as ``scipy.stats.wilcoxon`` is. A positive
        estimate, a positive z and "greater" mean that the compared group is the larger.

        Parameters
        ----------
        value : column label
            The outcome: numbers, ordered categories, durations or dates.
        {by reference strata subject event alternative options scale reading rng}
        {cluster covariates}

        Returns
        -------
        SmoothedWilcoxonResult
            With ``pvalue``, ``estimate``, ``conf_int()``, ``summary()``, ``power()`` and more.

        {raises}

        Examples
        --------
        >>> import pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"arm": [*"aaaaabbbbb"], "y": [1, 2, 3, 4, 6, 5, 7, 8, 9, 12]})
        >>> result = df.smoothtest.wilcoxon("y", by="arm", reference="a", alternative="greater")
        >>> result.estimate, round(result.pvalue, 4)
        (5.0, 0.0079)
        """
        keywords = Keywords(
            alternative=alternative,
            null_shift=null_shift,
            alpha=alpha,
            scale=scale,
            method=method,
            n_resamples=n_resamples,
            rng=rng,
            kernel=kernel,
            bandwidth=bandwidth,
        )
        columns = ColumnArguments(
            by=by,
            nan_policy=nan_policy,
            strata=strata,
            event=event,
            subject=subject,
            cluster=cluster,
            covariates=covariates,
        )
        return self._two_groups(WILCOXON, value, columns, reference, keywords)

    @documented
    def quantile(
        self,
        value: Hashable,
        by: KeyOrSeries,
        *,
        q: float = 0.5,
        reference: Hashable = None,
        event: KeyOrSeries = None,
        cluster: Hashable = None,
        alternative: Alternative = "two-sided",
        null_shift: Amount = 0,
        scale: Scale = "difference",
        alpha: float = 0.05,
        nan_policy: NanPolicy = "omit",
    ) -> QuantileResult:
        """Test whether two independent groups share a quantile, whatever their shapes.

        Parameters
        ----------
        value : column label
            The outcome: numbers, ordered categories, durations or dates.
        {by q reference event alternative scale reading}
        {cluster}

        Returns
        -------
        QuantileResult

        {raises}

        Examples
        --------
        >>> import pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"arm": [*"ab"] * 101, "ms": range(202)})
        >>> df["ms"] = df["ms"] // 2 * df["arm"].map({"a": 1, "b": 2})
        >>> round(df.smoothtest.quantile("ms", by="arm", q=0.9, scale="ratio").estimate, 3)
        2.0
        """
        keywords = Keywords(
            alternative=alternative, null_shift=null_shift, alpha=alpha, scale=scale, q=q
        )
        columns = ColumnArguments(by=by, nan_policy=nan_policy, event=event, cluster=cluster)
        return self._two_groups(QUANTILE, value, columns, reference, keywords)

    @documented
    def brunner_munzel(
        self,
        value: Hashable,
        by: KeyOrSeries,
        *,
        reference: Hashable = None,
        cluster: Hashable = None,
        alternative: Alternative = "two-sided",
        method: Literal["auto", "asymptotic"] = "auto",
        alpha: float = 0.05,
        nan_policy: NanPolicy = "omit",
    ) -> BrunnerMunzelResult:
        """Test whether either of two independent groups tends to exceed the other.

        It is the Wilcoxon test's question, without the assumption of one shape.

        Parameters
        ----------
        value : column label
            The outcome: numbers, ordered categories, durations or dates.
        {by reference alternative form reading}
        {cluster}

        Returns
        -------
        BrunnerMunzelResult

        {raises}

        Examples
        --------
        >>> import pandas as pd, smoothtests_ext
        >>> df = pd.DataFrame({"arm": [*"ab"] * 8, "y": [*range(12), 3, 20, 5, 30]})
        >>> df.smoothtest.brunner_munzel("y", by="arm").estimate
        0.703125
        """
        keywords = Keywords(alternative=alternative, alpha=alpha, method=method)
        columns = ColumnArguments(by=by, nan_policy=nan_policy, cluster=cluster)
        return self._two_groups(BRUNNER_MUNZEL, value, columns, reference, keywords)

    @documented
    def omnibus(
        self,
        value: Hashable,
        by: KeyOrSeries,
        *,
        test: Literal["median", "wilcoxon"] = "median",
        strata: Keys = None,
        subject: Hashable = None,
        event: KeyOrSeries = None,
        cluster: Hashable = None,
        covariates: Keys = None,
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
        test : {"median", "wilcoxon"}
            The smoothed forms of Mood's test and of Kruskal–Wallis's, or with `subject` Friedman's.
        method : {"auto", "exact", "monte-carlo", "asymptotic"}
            "auto" follows the permutation law, and is the same on every run.
        bandwidth, scale, n_resamples
            As for two groups.
        {by strata subject event ties reading rng}
        {cluster covariates}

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
            method=method,
            n_resamples=n_resamples,
            rng=rng,
            bandwidth=bandwidth,
            ties=ties,
        )
        columns = ColumnArguments(
            by=by,
            nan_policy=nan_policy,
            strata=strata,
            event=event,
            subject=subject,
            cluster=cluster,
            covariates=covariates,
        )
        omnibus = omnibus_of_frame(self._frame, for_several(chosen.test), value, columns, keywords)
        warn_once(omnibus.warnings())
        return OmnibusResult(omnibus, chosen.result)

    @documented
    def describe(
        self,
        value: Keys,
        by: KeyOrSeries,
        *,
        test: TestName = "median",
        strata: Keys = None,
        subject: Hashable = None,
        cluster: Hashable = None,
        nan_policy: NanPolicy = "omit",
    ) -> DescriptiveTable:
        """A paper's descriptive table: n and median [Q1, Q3] for each arm, then p.

        The p-value is that of the two-sample test, or with more arms of `omnibus`, and the figures
        are of the rows that it uses. For censored times use a result's ``describe()``, which has
        the Kaplan–Meier figures.

        Parameters
        ----------
        value : column label or list of them
            Numbers, ordered categories, durations or dates. A nominal column is refused.
        test : {"median", "wilcoxon", "quantile", "brunner-munzel"}
            The last two allow unequal shapes, and take two arms.
        nan_policy : {"omit", "raise"}
            Missing values are counted, or are an error.
        {by strata subject}
        {cluster}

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
        columns = ColumnArguments(
            by=by, nan_policy=nan_policy, strata=strata, subject=subject, cluster=cluster
        )
        descriptive = describe_frame(self._frame, entry_named(test).test, value, columns)
        warn_once(descriptive.warnings())
        return DescriptiveTable(descriptive)
