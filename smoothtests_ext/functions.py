"""The tests on two arrays."""

from typing import Any

from .analysis.subject import Subject
from .basics.docstrings import documented
from .basics.errors import warn_once
from .basics.units import Amount
from .core.batch.round_off import without_round_off
from .core.options import keywords_among, parse_options
from .core.smoothing.kernels import OneSidedKernel, SymmetricKernel
from .data.measurements import allows_missing
from .data.two_arrays import read_pair
from .results.single import (
    SmoothedMedianResult,
    SmoothedWilcoxonResult,
    require_testable,
    run_comparison,
)


@documented
def median_test(
    sample: Any,
    reference: Any,
    *,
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
    keywords = keywords_among(locals())
    result: SmoothedMedianResult = _compare_arrays(
        "median", sample, reference, nan_policy, keywords
    )
    return result


@documented
def wilcoxon_test(
    sample: Any,
    reference: Any,
    *,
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
    keywords = keywords_among(locals())
    result: SmoothedWilcoxonResult = _compare_arrays(
        "wilcoxon", sample, reference, nan_policy, keywords
    )
    return result


def _compare_arrays(
    test: str, sample: Any, reference: Any, nan_policy: object, keywords: dict[str, Any]
) -> Any:
    samples, counts, values = read_pair(sample, reference, allows_missing(nan_policy))
    options = parse_options(test, values.units.read, **keywords)
    require_testable("sample", "reference", counts)
    samples = without_round_off(samples)
    subject = Subject(None, None, values.units, samples.observed is not None, notes=values.notes)
    result, warnings = run_comparison("sample", "reference", samples, counts, subject, options)
    warn_once(warnings)
    return result
