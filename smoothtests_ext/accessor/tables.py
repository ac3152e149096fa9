"""This module defines ``df.smoothtest.compare``, which Dask frames have too."""

from collections.abc import Hashable, Sequence
from typing import cast

from ..analysis.common.keywords import Alternative, BandwidthRule, Keywords, Scale, Seed, Tail, Ties
from ..analysis.common.pairs import Pairs
from ..analysis.tables.table import Table, table_of_frame
from ..analysis.tables.table_plan import Family, TableRequest, listed_quantiles
from ..basics.docstrings import documented
from ..basics.errors import warn_once
from ..basics.progress import Progress
from ..basics.units import Amount
from ..catalog import TestName, entry_named
from ..catalog.log_rank import Model
from ..catalog.median_kernels import MedianKernel
from ..catalog.wilcoxon import WilcoxonKernel
from ..data.other_frames import as_pandas
from ..data.roles import ColumnArguments, Events, KeyOrSeries, Keys, NanPolicy
from ..results.table import ComparisonResults
from .base import FrameHolder


class TableAccessor(FrameHolder):
    """This part of the accessor adds `compare`, which pandas and Dask frames share."""

    def _compare(self, columns: ColumnArguments, request: TableRequest) -> Table:
        frame, columns = as_pandas(self._frame, columns)
        return table_of_frame(frame, columns, request)

    @documented
    def compare(
        self,
        value: "Keys | Events",
        by: KeyOrSeries,
        *,
        per: Keys = None,
        pairs: Pairs = None,
        test: TestName = "median",
        q: float | Sequence[float] | None = None,
        horizon: Amount | None = None,
        p_adjust: str | None = "holm",
        family: Family = "table",
        conf_int: bool = False,
        progress: Progress = "auto",
        reference: Hashable = None,
        strata: Keys = None,
        subject: Hashable = None,
        event: Events = None,
        competing: KeyOrSeries = None,
        entry: Hashable = None,
        cluster: Hashable = None,
        weights: Hashable = None,
        freq_weights: Hashable = None,
        covariates: Keys = None,
        model: Model | None = None,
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
        event : column label or Series, or a list of them, optional
            For right-censored times: true where the event was observed. A list has one for each
            `value` column.
        q : float or list of them
            For the quantile test: a probability, 0.5 by default. A list makes a row for each, and
            adds the column ``q``. They are adjusted together.
        {by table reference strata subject alternative options scale ties reading rng}
        {test cluster covariates horizon progress}
        {weights}
        {competing entry model}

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
        chosen = entry_named(test).for_model(model)
        columns = ColumnArguments(
            value=value,
            by=by,
            lists_values=True,
            nan_policy=nan_policy,
            per=per,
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
        quantiles = listed_quantiles(q)
        request = TableRequest(
            quantiles=quantiles,
            test=chosen.test,
            reference=reference,
            keywords=Keywords(
                alternative=alternative,
                null_shift=null_shift,
                alpha=alpha,
                scale=scale,
                q=quantiles[0] if quantiles else cast("float | None", q),
                horizon=horizon,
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
        table = self._compare(columns.for_test(chosen.test), request)
        warn_once(table.warnings())
        return ComparisonResults(table, chosen.result)
