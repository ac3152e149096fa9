"""The tests on two arrays."""

from .analysis.keywords import (
    Alternative,
    BandwidthRule,
    Hypothesis,
    Keywords,
    PValue,
    Seed,
    Smoothing,
    Tail,
    Ties,
)
from .analysis.two_groups import compare_arrays
from .basics.docstrings import documented
from .basics.units import Amount
from .data.measurements import NanPolicy
from .data.two_arrays import Sample
from .methods.median import MEDIAN, MedianKernel, SmoothedMedianResult
from .methods.wilcoxon import WILCOXON, SmoothedWilcoxonResult, WilcoxonKernel


@documented
def median_test(
    sample: Sample,
    reference: Sample,
    *,
    alternative: Alternative = "two-sided",
    method: Tail = "auto",
    kernel: MedianKernel = "auto",
    bandwidth: Amount | BandwidthRule = "auto",
    null_shift: Amount = 0,
    n_resamples: int | None = None,
    ties: Ties = "split",
    alpha: float = 0.05,
    nan_policy: NanPolicy = "omit",
    rng: Seed = None,
) -> SmoothedMedianResult:
    """The smoothed median test of two independent samples.

    The order is SciPy's: "greater" means that the first sample is larger.

    Parameters
    ----------
    sample, reference : 1-D array_like or scipy.stats.CensoredData
        The compared group and the reference. Censoring must be on the right.
    {options}
    {ties}
    {reading}

    Returns
    -------
    SmoothedMedianResult

    {raises}

    Examples
    --------
    >>> from smoothtests_ext import median_test
    >>> result = median_test([5, 7, 8, 9, 12], [1, 2, 3, 4, 6], alternative="greater")
    >>> result.estimate, round(result.pvalue, 4)
    (5.0, 0.0238)
    """
    keywords = Keywords(
        Hypothesis(alternative, null_shift, alpha),
        PValue(method, n_resamples, rng),
        Smoothing(kernel, bandwidth, ties),
    )
    return MEDIAN.result(compare_arrays(sample, reference, MEDIAN.test, nan_policy, keywords))


@documented
def wilcoxon_test(
    sample: Sample,
    reference: Sample,
    *,
    alternative: Alternative = "two-sided",
    method: Tail = "auto",
    kernel: WilcoxonKernel = "auto",
    bandwidth: Amount | BandwidthRule = "auto",
    null_shift: Amount = 0,
    n_resamples: int | None = None,
    alpha: float = 0.05,
    nan_policy: NanPolicy = "omit",
    rng: Seed = None,
) -> SmoothedWilcoxonResult:
    """The smoothed Wilcoxon rank-sum (Mann–Whitney) test of two independent samples.

    The order is SciPy's: "greater" means that the first sample is larger.

    Parameters
    ----------
    sample, reference : 1-D array_like or scipy.stats.CensoredData
        The compared group and the reference. Censoring must be on the right.
    {options}
    {reading}

    Returns
    -------
    SmoothedWilcoxonResult

    {raises}

    Examples
    --------
    >>> from smoothtests_ext import wilcoxon_test
    >>> result = wilcoxon_test([5, 7, 8, 9, 12], [1, 2, 3, 4, 6], alternative="greater")
    >>> result.estimate, round(result.pvalue, 4)
    (5.0, 0.0079)
    """
    keywords = Keywords(
        Hypothesis(alternative, null_shift, alpha),
        PValue(method, n_resamples, rng),
        Smoothing(kernel, bandwidth),
    )
    return WILCOXON.result(compare_arrays(sample, reference, WILCOXON.test, nan_policy, keywords))
