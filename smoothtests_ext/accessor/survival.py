"""The accessor's tests of times to an event."""

from collections.abc import Hashable
from typing import Literal

from ..analysis.keywords import Alternative, Keywords
from ..basics.docstrings import documented
from ..catalog.log_rank import LOG_RANK, LogRankResult
from ..data.roles import ColumnArguments, KeyOrSeries, Keys, NanPolicy
from .base import FrameHolder


class SurvivalMethods(FrameHolder):
    """The tests that need `event`."""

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
        """The log-rank test of two groups, with their hazard ratio.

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
            by=by,
            nan_policy=nan_policy,
            strata=strata,
            event=event,
            cluster=cluster,
            covariates=covariates,
        )
        return self._two_groups(LOG_RANK, value, columns, reference, keywords)
