"""This module holds the accessor's tests of two groups."""

from collections.abc import Hashable
from typing import Literal

from ..analysis.common.keywords import Alternative, BandwidthRule, Keywords, Scale, Seed, Tail, Ties
from ..basics.docstrings import documented
from ..basics.units import Amount
from ..catalog.brunner_munzel import BRUNNER_MUNZEL, BrunnerMunzelResult
from ..catalog.median import MEDIAN, SmoothedMedianResult
from ..catalog.median_kernels import MedianKernel
from ..catalog.quantile import QUANTILE, QuantileResult
from ..catalog.wilcoxon import WILCOXON, SmoothedWilcoxonResult, WilcoxonKernel
from ..data.roles import ColumnArguments, KeyOrSeries, Keys, NanPolicy
from .base import FrameHolder


class TwoGroupMethods(FrameHolder):
    """This part of the accessor adds the tests that compare two groups' values, censored or not."""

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
        competing: KeyOrSeries = None,
        cluster: Hashable = None,
        weights: Hashable = None,
        freq_weights: Hashable = None,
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
        """Run the smoothed median test on two groups, or with `subject` the sign test.

        The null is that the groups have the same distribution. A positive estimate, a positive z
        and "greater" mean that the compared group is larger than the reference.

        Parameters
        ----------
        value : column label
            The outcome: numbers, ordered categories, durations or dates.
        {by reference strata subject event no-competing alternative options scale ties reading rng}
        {cluster covariates}
        {weights}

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
            value=value,
            by=by,
            nan_policy=nan_policy,
            strata=strata,
            event=event,
            competing=competing,
            subject=subject,
            cluster=cluster,
            weights=weights,
            freq_weights=freq_weights,
            covariates=covariates,
        )
        return self._two_groups(MEDIAN, columns, reference, keywords)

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
        competing: KeyOrSeries = None,
        cluster: Hashable = None,
        weights: Hashable = None,
        freq_weights: Hashable = None,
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
        """Run the smoothed Wilcoxon rank-sum (Mann–Whitney) test on two groups.

        With `subject` it is the signed-rank test, as ``scipy.stats.wilcoxon`` is. A positive
        estimate, a positive z and "greater" mean that the compared group is the larger.

        Parameters
        ----------
        value : column label
            The outcome: numbers, ordered categories, durations or dates.
        {by reference strata subject event no-competing alternative options scale reading rng}
        {cluster covariates}
        {weights}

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
            value=value,
            by=by,
            nan_policy=nan_policy,
            strata=strata,
            event=event,
            competing=competing,
            subject=subject,
            cluster=cluster,
            weights=weights,
            freq_weights=freq_weights,
            covariates=covariates,
        )
        return self._two_groups(WILCOXON, columns, reference, keywords)

    @documented
    def quantile(
        self,
        value: Hashable,
        by: KeyOrSeries,
        *,
        q: float = 0.5,
        reference: Hashable = None,
        event: KeyOrSeries = None,
        competing: KeyOrSeries = None,
        cluster: Hashable = None,
        weights: Hashable = None,
        freq_weights: Hashable = None,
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
        {by q reference event no-competing alternative scale reading}
        {cluster}
        {weights}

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
        columns = ColumnArguments(
            value=value,
            by=by,
            nan_policy=nan_policy,
            event=event,
            competing=competing,
            cluster=cluster,
            weights=weights,
            freq_weights=freq_weights,
        )
        return self._two_groups(QUANTILE, columns, reference, keywords)

    @documented
    def brunner_munzel(
        self,
        value: Hashable,
        by: KeyOrSeries,
        *,
        reference: Hashable = None,
        strata: Keys = None,
        cluster: Hashable = None,
        weights: Hashable = None,
        freq_weights: Hashable = None,
        covariates: Keys = None,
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
        {by reference strata cluster covariates alternative form reading}
        {weights}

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
        columns = ColumnArguments(
            value=value,
            by=by,
            nan_policy=nan_policy,
            strata=strata,
            cluster=cluster,
            weights=weights,
            freq_weights=freq_weights,
            covariates=covariates,
        )
        return self._two_groups(BRUNNER_MUNZEL, columns, reference, keywords)
