"""This module offers the tests as functions that take arrays."""

from typing import Literal

from .analysis.common.keywords import Alternative, BandwidthRule, Keywords, Scale, Seed, Tail, Ties
from .analysis.two_groups.from_input import compare_arrays, compare_matched
from .basics.docstrings import documented
from .basics.units import Amount
from .catalog.brunner_munzel import BRUNNER_MUNZEL, BrunnerMunzelResult
from .catalog.log_rank import LOG_RANK, LogRankResult
from .catalog.mean import MEAN, MeanResult
from .catalog.median import MEDIAN, SmoothedMedianResult
from .catalog.median_kernels import MedianKernel
from .catalog.proportion import PROPORTION, ProportionResult
from .catalog.quantile import QUANTILE, QuantileResult
from .catalog.restricted_mean import RESTRICTED_MEAN, RmstResult
from .catalog.wilcoxon import WILCOXON, SmoothedWilcoxonResult, WilcoxonKernel
from .core.smoothing.kernels import SymmetricKernel
from .data.array_source import Sample
from .data.roles import NanPolicy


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
    scale: Scale = "difference",
    n_resamples: int | None = None,
    ties: Ties = "split",
    alpha: float = 0.05,
    nan_policy: NanPolicy = "omit",
    rng: Seed = None,
) -> SmoothedMedianResult:
    """Run the smoothed median test on two independent samples.

    The order is SciPy's: "greater" means that the first sample is larger.

    Parameters
    ----------
    sample, reference : 1-D array_like or scipy.stats.CensoredData
        The compared group and the reference. Censoring must be on the right.
    {alternative options scale ties reading rng}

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
    return MEDIAN.present(compare_arrays(sample, reference, MEDIAN.test, nan_policy, keywords))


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
    scale: Scale = "difference",
    n_resamples: int | None = None,
    alpha: float = 0.05,
    nan_policy: NanPolicy = "omit",
    rng: Seed = None,
) -> SmoothedWilcoxonResult:
    """Run the smoothed Wilcoxon rank-sum (Mann–Whitney) test on two independent samples.

    The order is SciPy's: "greater" means that the first sample is larger.

    Parameters
    ----------
    sample, reference : 1-D array_like or scipy.stats.CensoredData
        The compared group and the reference. Censoring must be on the right.
    {alternative options scale reading rng}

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
    return WILCOXON.present(compare_arrays(sample, reference, WILCOXON.test, nan_policy, keywords))


@documented
def quantile_test(
    sample: Sample,
    reference: Sample,
    *,
    q: float = 0.5,
    alternative: Alternative = "two-sided",
    null_shift: Amount = 0,
    scale: Scale = "difference",
    alpha: float = 0.05,
    nan_policy: NanPolicy = "omit",
) -> QuantileResult:
    """Test whether two independent samples have the same q-quantile, whatever their shapes.

    This is not ``scipy.stats.quantile_test``, which takes one sample, and whose `q` is a value.

    Parameters
    ----------
    sample, reference : 1-D array_like or scipy.stats.CensoredData
        The compared group and the reference. Censoring must be on the right.
    {q alternative scale reading}

    Returns
    -------
    QuantileResult

    {raises}

    Examples
    --------
    >>> from smoothtests_ext import quantile_test
    >>> [round(end) for end in quantile_test(range(0, 303, 3), range(101), q=0.9).conf_int()]
    [161, 198]
    """
    keywords = Keywords(
        alternative=alternative, null_shift=null_shift, alpha=alpha, scale=scale, q=q
    )
    return QUANTILE.present(compare_arrays(sample, reference, QUANTILE.test, nan_policy, keywords))


@documented
def brunner_munzel_test(
    sample: Sample,
    reference: Sample,
    *,
    alternative: Alternative = "two-sided",
    method: Literal["auto", "asymptotic"] = "auto",
    alpha: float = 0.05,
    nan_policy: NanPolicy = "omit",
) -> BrunnerMunzelResult:
    """Test whether either of two independent samples tends to exceed the other.

    A positive statistic means that the first sample is larger; in SciPy it means the second.

    Parameters
    ----------
    sample, reference : 1-D array_like
        The compared group and the reference.
    {alternative form reading}

    Returns
    -------
    BrunnerMunzelResult

    {raises}

    Examples
    --------
    >>> from smoothtests_ext import brunner_munzel_test
    >>> round(brunner_munzel_test(range(5, 25), range(0, 15)).pvalue, 4)
    0.0001
    """
    keywords = Keywords(alternative=alternative, alpha=alpha, method=method)
    comparison = compare_arrays(sample, reference, BRUNNER_MUNZEL.test, nan_policy, keywords)
    return BRUNNER_MUNZEL.present(comparison)


@documented
def proportion_test(
    sample: Sample,
    reference: Sample,
    *,
    horizon: Amount | None = None,
    alternative: Alternative = "two-sided",
    scale: Scale = "difference",
    method: Literal["auto", "asymptotic"] = "auto",
    alpha: float = 0.05,
    nan_policy: NanPolicy = "omit",
) -> ProportionResult:
    """Compare how often two independent samples have a yes, or an event by a horizon.

    "greater" means that the first sample has the larger share.

    Parameters
    ----------
    sample, reference : 1-D array_like or scipy.stats.CensoredData
        A yes or a no for each row, and not counts. With `horizon`, the times.
    {horizon alternative rates reading}

    Returns
    -------
    ProportionResult

    {raises}

    Examples
    --------
    >>> from smoothtests_ext import proportion_test
    >>> result = proportion_test([1] * 52 + [0] * 255, [1] * 27 + [0] * 268)
    >>> [round(share, 3) for share in (result.estimate, *result.conf_int())]
    [0.078, 0.024, 0.133]
    """
    keywords = Keywords(
        horizon=horizon, alternative=alternative, scale=scale, alpha=alpha, method=method
    )
    comparison = compare_arrays(sample, reference, PROPORTION.test, nan_policy, keywords)
    return PROPORTION.present(comparison)


@documented
def mean_test(
    sample: Sample,
    reference: Sample,
    *,
    alternative: Alternative = "two-sided",
    scale: Scale = "difference",
    method: Literal["auto", "asymptotic"] = "auto",
    alpha: float = 0.05,
    nan_policy: NanPolicy = "omit",
) -> MeanResult:
    """Compare the means of two independent samples, whatever their spreads.

    Parameters
    ----------
    sample, reference : 1-D array_like
        The compared group and the reference.
    {alternative means reading}

    Returns
    -------
    MeanResult

    {raises}

    Examples
    --------
    >>> from smoothtests_ext import mean_test
    >>> round(mean_test([5, 7, 8, 9, 12], [1, 2, 3, 4, 6]).pvalue, 3)
    0.01
    """
    keywords = Keywords(alternative=alternative, scale=scale, alpha=alpha, method=method)
    return MEAN.present(compare_arrays(sample, reference, MEAN.test, nan_policy, keywords))


@documented
def logrank_test(
    sample: Sample,
    reference: Sample,
    *,
    alternative: Alternative = "two-sided",
    method: Literal["auto", "asymptotic"] = "auto",
    alpha: float = 0.05,
    nan_policy: NanPolicy = "omit",
) -> LogRankResult:
    """Run the log-rank test on two independent samples of times, and estimate their hazard ratio.

    "greater" means that the first sample lives longer; in SciPy it means a higher hazard.

    Parameters
    ----------
    sample, reference : scipy.stats.CensoredData or 1-D array_like
        The compared group and the reference. Censoring must be on the right. In a plain array
        every time is an event.
    {alternative log-rank reading}

    Returns
    -------
    LogRankResult

    {raises}

    Examples
    --------
    >>> from scipy.stats import CensoredData
    >>> from smoothtests_ext import logrank_test
    >>> treated = CensoredData(uncensored=[6, 7, 10, 13, 22], right=[9, 17, 25, 32])
    >>> round(logrank_test(treated, [1, 2, 4, 5, 8, 11, 12, 23]).estimate, 2)
    0.31
    """
    keywords = Keywords(alternative=alternative, alpha=alpha, method=method)
    return LOG_RANK.present(compare_arrays(sample, reference, LOG_RANK.test, nan_policy, keywords))


@documented
def rmst_test(
    sample: Sample,
    reference: Sample,
    *,
    horizon: Amount | None = None,
    alternative: Alternative = "two-sided",
    scale: Scale = "difference",
    method: Literal["auto", "asymptotic"] = "auto",
    alpha: float = 0.05,
    nan_policy: NanPolicy = "omit",
) -> RmstResult:
    """Compare two independent samples' mean times without the event, up to a horizon.

    Parameters
    ----------
    sample, reference : scipy.stats.CensoredData or 1-D array_like
        The compared group and the reference. Censoring must be on the right. In a plain array
        every time is an event.
    {horizon alternative areas reading}

    Returns
    -------
    RmstResult

    {raises}

    Examples
    --------
    >>> from scipy.stats import CensoredData
    >>> from smoothtests_ext import rmst_test
    >>> treated = CensoredData(uncensored=[6, 7, 10, 13], right=[17, 22, 25, 32])
    >>> round(rmst_test(treated, [1, 2, 4, 5, 8, 11, 12, 23], horizon=20).estimate, 3)
    6.625
    """
    keywords = Keywords(
        horizon=horizon, alternative=alternative, scale=scale, alpha=alpha, method=method
    )
    comparison = compare_arrays(sample, reference, RESTRICTED_MEAN.test, nan_policy, keywords)
    return RESTRICTED_MEAN.present(comparison)


@documented
def sign_test(
    sample: Sample,
    reference: Sample = None,
    *,
    alternative: Alternative = "two-sided",
    method: Literal["auto", "exact", "monte-carlo", "asymptotic"] = "auto",
    kernel: Literal["auto", "laplace"] | SymmetricKernel = "auto",
    bandwidth: Amount | Literal["auto", "published"] = "auto",
    null_shift: Amount = 0,
    scale: Scale = "difference",
    n_resamples: int | None = None,
    alpha: float = 0.05,
    nan_policy: NanPolicy = "omit",
    rng: Seed = None,
) -> SmoothedMedianResult:
    """Run the smoothed sign test on paired values, or on one sample against 0.

    Parameters
    ----------
    {paired alternative scale reading rng}

    Returns
    -------
    SmoothedMedianResult

    {raises}

    Examples
    --------
    >>> from smoothtests_ext import sign_test
    >>> sign_test([12, 15, 11, 19, 14, 16, 20], [10, 11, 12, 13, 11, 11, 13]).pvalue
    0.03125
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
    return MEDIAN.present(compare_matched(sample, reference, MEDIAN.test, nan_policy, keywords))


@documented
def signed_rank_test(
    sample: Sample,
    reference: Sample = None,
    *,
    alternative: Alternative = "two-sided",
    method: Literal["auto", "exact", "monte-carlo", "asymptotic"] = "auto",
    kernel: WilcoxonKernel = "auto",
    bandwidth: Amount | Literal["auto", "published"] = "auto",
    null_shift: Amount = 0,
    scale: Scale = "difference",
    n_resamples: int | None = None,
    alpha: float = 0.05,
    nan_policy: NanPolicy = "omit",
    rng: Seed = None,
) -> SmoothedWilcoxonResult:
    """Run the smoothed Wilcoxon signed-rank test on paired values, or on one sample against 0.

    Parameters
    ----------
    {paired alternative scale reading rng}

    Returns
    -------
    SmoothedWilcoxonResult

    {raises}

    Examples
    --------
    >>> from smoothtests_ext import signed_rank_test
    >>> signed_rank_test([12, 15, 11, 19, 14, 16, 20], [10, 11, 12, 13, 11, 11, 13]).pvalue
    0.03125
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
    return WILCOXON.present(compare_matched(sample, reference, WILCOXON.test, nan_policy, keywords))
