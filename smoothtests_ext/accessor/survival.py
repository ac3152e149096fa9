"""This module holds the accessor's tests of times to an event."""

from collections.abc import Hashable
from typing import Literal

from ..analysis.common.keywords import Alternative, Keywords, Scale
from ..basics.docstrings import documented
from ..basics.units import Amount
from ..catalog.log_rank import LOG_RANK, LogRankResult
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
        reference: Hashable = None,
        strata: Keys = None,
        cluster: Hashable = None,
        covariates: Keys = None,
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
        {by event reference strata cluster covariates alternative log-rank reading}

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
            cluster=cluster,
            covariates=covariates,
        )
        return self._two_groups(LOG_RANK, columns, reference, keywords)

    @documented
    def rmst(
        self,
        value: Hashable,
        by: KeyOrSeries,
        *,
        event: KeyOrSeries = None,
        horizon: Amount | None = None,
        reference: Hashable = None,
        strata: Keys = None,
        cluster: Hashable = None,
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
            strata=strata,
            cluster=cluster,
            covariates=covariates,
        )
        return self._two_groups(RESTRICTED_MEAN, columns, reference, keywords)
