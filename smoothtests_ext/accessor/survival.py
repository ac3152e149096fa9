"""This module holds the accessor's tests of times to an event."""

from collections.abc import Hashable
from typing import Literal

from ..analysis.common.keywords import Alternative, Keywords, Scale
from ..basics.docstrings import documented
from ..basics.units import Amount
from ..catalog.gray import GRAY, GrayResult
from ..catalog.log_rank import LOG_RANK, LogRankResult, Model
from ..catalog.restricted_mean import RESTRICTED_MEAN, RmstResult
from ..data.roles import ColumnArguments, KeyOrSeries, Keys, NanPolicy
from .base import FrameHolder


class SurvivalMethods(FrameHolder):
    """This part of the accessor adds the tests that need `event`."""

    @documented
    def logrank(
        self,
        value: Hashable,
        by: KeyOrSeries,
        *,
        event: KeyOrSeries = None,
        competing: KeyOrSeries = None,
        entry: Hashable = None,
        reference: Hashable = None,
        strata: Keys = None,
        cluster: Hashable = None,
        weights: Hashable = None,
        freq_weights: Hashable = None,
        covariates: Keys = None,
        model: Model | None = None,
        alternative: Alternative = "two-sided",
        method: Literal["auto", "asymptotic"] = "auto",
        alpha: float = 0.05,
        nan_policy: NanPolicy = "omit",
    ) -> LogRankResult:
        """Run the log-rank test on two groups, and estimate their hazard ratio.

        A hazard ratio below 1, a positive z and "greater" mean that the compared group lives
        longer. `event` is required.

        Parameters
        ----------
        value : column label
            The times, as numbers or durations.
        {by event reference strata cluster covariates model alternative log-rank reading}
        {weights}
        {competing entry}

        Returns
        -------
        LogRankResult

        {raises}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> trial = load_dataset("colon").query("rx != 'Lev'")
        >>> result = trial.smoothtest.logrank("time", by="rx", event="status", reference="Obs")
        >>> [round(ratio, 2) for ratio in (result.estimate, *result.conf_int())]
        [0.69, 0.54, 0.87]
        """
        keywords = Keywords(alternative=alternative, alpha=alpha, method=method)
        columns = ColumnArguments(
            value=value,
            by=by,
            nan_policy=nan_policy,
            strata=strata,
            event=event,
            competing=competing,
            entry=entry,
            cluster=cluster,
            weights=weights,
            freq_weights=freq_weights,
            covariates=covariates,
        )
        return self._two_groups(LOG_RANK.for_model(model), columns, reference, keywords)

    @documented
    def gray(
        self,
        value: Hashable,
        by: KeyOrSeries,
        *,
        event: KeyOrSeries = None,
        competing: KeyOrSeries = None,
        reference: Hashable = None,
        strata: Keys = None,
        alternative: Alternative = "two-sided",
        method: Literal["auto", "asymptotic"] = "auto",
        alpha: float = 0.05,
        nan_policy: NanPolicy = "omit",
    ) -> GrayResult:
        """Compare two groups' cumulative incidences of an event, where other events compete.

        It estimates the subdistribution hazard ratio. A ratio below 1, a positive z and "greater"
        mean that the compared group has the lower incidence. `event` and `competing` are required.

        Parameters
        ----------
        value : column label
            The times to the first event of either kind, as numbers or durations.
        method : {"auto", "asymptotic"}
            A tail that holds for a small group too, with a profile-likelihood interval; or the
            statistic of R's ``cuminc``, with Wald's interval.
        {by event competing reference strata alternative reading}

        Returns
        -------
        GrayResult

        {raises}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> df = load_dataset("mgus")
        >>> causes = {"event": df.outcome == "progression", "competing": df.outcome == "death"}
        >>> round(df.smoothtest.gray("months", by="sex", **causes).pvalue, 2)
        0.28
        """
        keywords = Keywords(alternative=alternative, alpha=alpha, method=method)
        columns = ColumnArguments(
            value=value,
            by=by,
            nan_policy=nan_policy,
            strata=strata,
            event=event,
            competing=competing,
        )
        return self._two_groups(GRAY, columns, reference, keywords)

    @documented
    def rmst(
        self,
        value: Hashable,
        by: KeyOrSeries,
        *,
        event: KeyOrSeries = None,
        competing: KeyOrSeries = None,
        entry: Hashable = None,
        horizon: Amount | None = None,
        reference: Hashable = None,
        strata: Keys = None,
        cluster: Hashable = None,
        weights: Hashable = None,
        freq_weights: Hashable = None,
        covariates: Keys = None,
        alternative: Alternative = "two-sided",
        scale: Scale = "difference",
        method: Literal["auto", "asymptotic"] = "auto",
        alpha: float = 0.05,
        nan_policy: NanPolicy = "omit",
    ) -> RmstResult:
        """Compare two groups' mean times without the event, up to a horizon.

        That is the restricted mean survival time. The curves may cross. `event` and `horizon` are
        required.

        Parameters
        ----------
        value : column label
            The times, as numbers or durations that count from 0.
        {by event horizon reference strata cluster covariates alternative areas reading}
        {weights}
        {competing entry}

        Returns
        -------
        RmstResult

        {raises}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> trial = load_dataset("colon").query("rx != 'Lev'")
        >>> deaths = {"by": "rx", "event": "status", "reference": "Obs"}
        >>> result = trial.smoothtest.rmst("time", horizon=1825, **deaths)
        >>> [round(days) for days in (result.estimate, *result.conf_int())]
        [111, 19, 204]
        """
        keywords = Keywords(
            horizon=horizon, alternative=alternative, scale=scale, alpha=alpha, method=method
        )
        columns = ColumnArguments(
            value=value,
            by=by,
            nan_policy=nan_policy,
            event=event,
            competing=competing,
            entry=entry,
            strata=strata,
            cluster=cluster,
            weights=weights,
            freq_weights=freq_weights,
            covariates=covariates,
        )
        return self._two_groups(RESTRICTED_MEAN, columns, reference, keywords)
