"""This module holds the accessor's tests of rates and means."""

from collections.abc import Hashable
from typing import Literal

from ..analysis.common.keywords import Alternative, Keywords, Scale
from ..basics.docstrings import documented
from ..basics.units import Amount
from ..catalog.mean import MEAN, MeanResult
from ..catalog.proportion import PROPORTION, ProportionResult
from ..data.roles import ColumnArguments, KeyOrSeries, Keys, NanPolicy
from .base import FrameHolder


class AverageMethods(FrameHolder):
    """This part of the accessor adds the tests of a yes/no outcome and of a mean."""

    @documented
    def proportion(
        self,
        value: KeyOrSeries,
        by: KeyOrSeries,
        *,
        reference: Hashable = None,
        strata: Keys = None,
        subject: Hashable = None,
        event: KeyOrSeries = None,
        competing: KeyOrSeries = None,
        entry: Hashable = None,
        horizon: Amount | None = None,
        cluster: Hashable = None,
        weights: Hashable = None,
        freq_weights: Hashable = None,
        covariates: Keys = None,
        alternative: Alternative = "two-sided",
        scale: Scale = "difference",
        method: Literal["auto", "asymptotic"] = "auto",
        alpha: float = 0.05,
        nan_policy: NanPolicy = "omit",
    ) -> ProportionResult:
        """Compare how often two groups have a yes, or have had an event by a horizon.

        A positive z and "greater" mean that the compared group has the larger share. That holds
        with `event` too, where it then has the lower survival.

        Parameters
        ----------
        value : column label or Series
            The outcome, as 1/0, true/false or yes/no; or a Series such as ``df["score"] > 10``.
            With `event` and `horizon`, the times.
        {by reference strata subject event competing entry horizon cluster covariates}
        {weights}
        {alternative rates reading}

        Returns
        -------
        ProportionResult

        {raises}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> trial = load_dataset("colon").query("rx != 'Lev'")
        >>> result = trial.smoothtest.proportion("status", by="rx", reference="Obs", strata="node4")
        >>> [round(share, 3) for share in (result.estimate, *result.conf_int())]
        [-0.124, -0.2, -0.047]
        """
        keywords = Keywords(
            horizon=horizon, alternative=alternative, scale=scale, alpha=alpha, method=method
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
        return self._two_groups(PROPORTION, columns, reference, keywords)

    @documented
    def mean(
        self,
        value: Hashable,
        by: KeyOrSeries,
        *,
        reference: Hashable = None,
        strata: Keys = None,
        subject: Hashable = None,
        cluster: Hashable = None,
        weights: Hashable = None,
        freq_weights: Hashable = None,
        covariates: Keys = None,
        alternative: Alternative = "two-sided",
        scale: Scale = "difference",
        method: Literal["auto", "asymptotic"] = "auto",
        alpha: float = 0.05,
        nan_policy: NanPolicy = "omit",
    ) -> MeanResult:
        """Compare two groups' means, whatever their spreads.

        With `covariates` it is the analysis of covariance, and with `subject` the paired t test.

        Parameters
        ----------
        value : column label
            The outcome: numbers, durations or dates.
        {by reference strata subject cluster covariates alternative means reading}
        {weights}

        Returns
        -------
        MeanResult

        {raises}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> trial = load_dataset("anorexia").query("Treat != 'Cont'")
        >>> round(trial.smoothtest.mean("Postwt", by="Treat", covariates="Prewt").estimate, 2)
        4.33
        """
        keywords = Keywords(alternative=alternative, scale=scale, alpha=alpha, method=method)
        columns = ColumnArguments(
            value=value,
            by=by,
            nan_policy=nan_policy,
            strata=strata,
            subject=subject,
            cluster=cluster,
            weights=weights,
            freq_weights=freq_weights,
            covariates=covariates,
        )
        return self._two_groups(MEAN, columns, reference, keywords)
