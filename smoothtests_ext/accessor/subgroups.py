"""This module defines ``df.smoothtest.subgroups``."""

from collections.abc import Hashable

from ..analysis.common.keywords import BandwidthRule, Keywords, Scale, Seed, Tail, Ties
from ..analysis.subgroups.by_factors import subgroups_of_frame
from ..analysis.tables.table_plan import TableRequest
from ..basics.docstrings import documented
from ..basics.errors import warn_once
from ..basics.progress import Progress
from ..basics.units import Amount
from ..catalog import TestName, entry_named
from ..catalog.log_rank import Model
from ..catalog.median_kernels import MedianKernel
from ..catalog.wilcoxon import WilcoxonKernel
from ..data.other_frames import as_pandas
from ..data.roles import ColumnArguments, KeyOrSeries, Keys, NanPolicy
from ..results.table import ComparisonResults
from .base import FrameHolder


class SubgroupMethods(FrameHolder):
    """This part of the accessor repeats one comparison in the subgroups of a study."""

    @documented
    def subgroups(
        self,
        value: KeyOrSeries,
        by: KeyOrSeries,
        *,
        factors: Keys,
        test: TestName = "median",
        reference: Hashable = None,
        strata: Keys = None,
        subject: Hashable = None,
        event: KeyOrSeries = None,
        competing: KeyOrSeries = None,
        entry: Hashable = None,
        cluster: Hashable = None,
        weights: Hashable = None,
        freq_weights: Hashable = None,
        covariates: Keys = None,
        model: Model | None = None,
        q: float | None = None,
        horizon: Amount | None = None,
        p_adjust: str | None = None,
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
        progress: Progress = "auto",
    ) -> ComparisonResults:
        """Compare two groups overall and in each subgroup, with tests of interaction.

        Tests and intervals are two-sided. To ask whether the effect differs between a factor's
        levels, read its ``pvalue_interaction``, and not the levels' own p-values.

        Parameters
        ----------
        value : column label
            The outcome.
        factors : column label or list of them
            Each level of each is a subgroup; they are not crossed. A factor that is also a stratum
            or a covariate drops out of those in its own rows.
        p_adjust : str or None
            As for `compare`, over all rows. The tests of interaction are not adjusted.
        {by test reference strata subject event cluster covariates q horizon}
        {weights}
        {competing entry model}
        {options scale ties reading rng progress}

        Returns
        -------
        ComparisonResults
            Its frame begins ``factor, level``, which are both "all" in the first row, and has the
            estimates, their intervals and ``pvalue_interaction``. ``plot()`` is a journal's forest.

        {raises}

        Examples
        --------
        >>> from smoothtests_ext import load_dataset
        >>> trial = load_dataset("colon").query("rx != 'Lev'")
        >>> table = trial.smoothtest.subgroups(
        ...     "time", "rx", factors="sex", test="logrank", event="status", reference="Obs"
        ... )
        >>> table[["factor", "level", "estimate", "pvalue_interaction"]].round(2)
          factor level  estimate  pvalue_interaction
        0    all   all      0.69                 NaN
        1    sex     0      0.86                0.04
        2    sex     1      0.52                0.04
        """
        chosen = entry_named(test).for_model(model)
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
        keywords = Keywords(
            q=q,
            horizon=horizon,
            method=method,
            kernel=kernel,
            bandwidth=bandwidth,
            null_shift=null_shift,
            scale=scale,
            n_resamples=n_resamples,
            ties=ties,
            alpha=alpha,
            rng=rng,
        )
        request = TableRequest(
            test=chosen.test,
            keywords=keywords,
            reference=reference,
            p_adjust=p_adjust,
            conf_int=True,
            progress=progress,
        )
        frame, columns = as_pandas(self._frame, columns.for_test(chosen.test), factors)
        table = subgroups_of_frame(frame, factors, columns, request)
        warn_once(table.warnings())
        return ComparisonResults(table, chosen.result)
