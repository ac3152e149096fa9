"""``df.smoothtest``: the tests on long-format pandas frames."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import pandas as pd

from .analysis.from_pandas import TableRequest, compare_many, compare_two
from .basics.docstrings import documented
from .basics.units import Amount
from .core.options import keywords_among
from .core.smoothing.kernels import OneSidedKernel, SymmetricKernel
from .results.single import SmoothedMedianResult, SmoothedWilcoxonResult
from .results.table import ComparisonResults

Columns: TypeAlias = Hashable | Sequence[Hashable]


class TableAccessor:
    """The part of the accessor that pandas and Dask frames share."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame

    def _compare(self, request: TableRequest) -> ComparisonResults:
        return compare_many(self._frame, request)

    @documented
    def compare(
        self,
        value: Columns,
        by: Hashable,
        *,
        per: Columns = None,
        test: str = "median",
        p_adjust: str | None = "holm",
        family: str = "table",
        conf_int: bool = False,
        progress: bool | str = "auto",
        reference: Hashable = None,
        strata: Columns = None,
        event: "Hashable | pd.Series[Any]" = None,
        alternative: str = "two-sided",
        method: str = "auto",
        kernel: str | OneSidedKernel | SymmetricKernel = "auto",
        bandwidth: Amount | str = "auto",
        null_shift: Amount = 0,
        n_resamples: int | None = None,
        ties: str = "split",
        alpha: float = 0.05,
        nan_policy: str = "omit",
        rng: Any = None,
    ) -> ComparisonResults:
        """Make many comparisons, and adjust their p-values.

        There is one for each value column, `per` group and pair of labels: all pairs, with the
        earlier label as the reference, or each label against `reference`. A comparison that cannot
        be made is a row with a NaN p-value and a note, and stays out of the adjustment.

        Parameters
        ----------
        value : column label or list of them
            The outcomes.
        {by}
        {table}
        {design}
        {options}
        {ties}
        {reading}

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
        keywords = keywords_among(locals())
        request = TableRequest(
            value,
            by,
            per,
            test,
            reference,
            p_adjust,
            family,
            conf_int,
            progress,
            strata,
            event,
            nan_policy,
            keywords,
        )
        return self._compare(request)


@pd.api.extensions.register_dataframe_accessor("smoothtest")
class SmoothTestAccessor(TableAccessor):
    """Smoothed two-sample tests on a long-format frame: `median`, `wilcoxon` and `compare`.

    Examples
    --------
    >>> import pandas as pd, smoothtests_ext
    >>> df = pd.DataFrame({"arm": [*"aaaaabbbbb"], "y": [1, 2, 3, 4, 6, 5, 7, 8, 9, 12]})
    >>> df.smoothtest.median("y", by="arm").estimate
    5.0
    """

    @documented
    def median(
        self,
        value: Hashable,
        by: Hashable,
        *,
        reference: Hashable = None,
        strata: Columns = None,
        event: "Hashable | pd.Series[Any]" = None,
        alternative: str = "two-sided",
        method: str = "auto",
        kernel: str | OneSidedKernel = "auto",
        bandwidth: Amount | str = "auto",
        null_shift: Amount = 0,
        n_resamples: int | None = None,
        ties: str = "split",
        alpha: float = 0.05,
        nan_policy: str = "omit",
        rng: Any = None,
    ) -> SmoothedMedianResult:
        """The smoothed median test of two independent groups.

        The null is that the groups have the same distribution. A positive estimate, a positive z
        and "greater" mean that the compared group is larger than the reference.

        Parameters
        ----------
        value : column label
            The outcome: numbers, ordered categories, durations or dates.
        {by}
        {design}
        {options}
        {ties}
        {reading}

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
        keywords = keywords_among(locals())
        result: SmoothedMedianResult = compare_two(
            self._frame, "median", value, by, reference, strata, event, nan_policy, keywords
        )
        return result

    @documented
    def wilcoxon(
        self,
        value: Hashable,
        by: Hashable,
        *,
        reference: Hashable = None,
        strata: Columns = None,
        event: "Hashable | pd.Series[Any]" = None,
        alternative: str = "two-sided",
        method: str = "auto",
        kernel: str | SymmetricKernel = "auto",
        bandwidth: Amount | str = "auto",
        null_shift: Amount = 0,
        n_resamples: int | None = None,
        alpha: float = 0.05,
        nan_policy: str = "omit",
        rng: Any = None,
    ) -> SmoothedWilcoxonResult:
        """The smoothed Wilcoxon rank-sum (Mann–Whitney) test of two independent groups.

        This is not the signed-rank test of ``scipy.stats.wilcoxon``. A positive estimate, a
        positive z and "greater" mean that the compared group is larger than the reference.

        Parameters
        ----------
        value : column label
            The outcome: numbers, ordered categories, durations or dates.
        {by}
        {design}
        {options}
        {reading}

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
        keywords = keywords_among(locals())
        result: SmoothedWilcoxonResult = compare_two(
            self._frame, "wilcoxon", value, by, reference, strata, event, nan_policy, keywords
        )
        return result
