"""A test's keywords, parsed once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import scipy

from ..basics import checks
from ..basics.errors import SmoothTestError, quote
from .smoothing.kernels import (
    ONE_SIDED,
    SYMMETRIC,
    Kernel,
    OneSidedKernel,
    SymmetricKernel,
    named_kernel,
)

TESTS = ("median", "wilcoxon")
METHODS = ("auto", "exact", "monte-carlo", "asymptotic", "published")
DEFAULT_KERNELS = {"median": "monotone", "wilcoxon": "epanechnikov"}
SIDES = {"two-sided": 0, "greater": 1, "less": -1}
MOST_BOOTSTRAP_RESAMPLES = 10**6
_STATSMODELS_ALTERNATIVES = {"larger": "greater", "smaller": "less"}

AmountReader = Callable[[str, object], float]


@dataclass(frozen=True)
class Options:
    test: str
    alternative: str
    method: str
    kernel: Kernel
    bandwidth: str | float
    null_shift: float
    ties: str
    alpha: float
    n_resamples: int
    seed: int
    # In a table every row uses `seed`, as its single call would. Simulated rows must not.
    seed_step: int = 0
    # Exact tails over many strata take milliseconds each, too long for thousands of studies.
    convolves_strata: bool = True

    def seed_of(self, comparison: int) -> int:
        return self.seed + self.seed_step * comparison

    @property
    def side(self) -> int:
        return SIDES[self.alternative]

    def critical_z(self, alpha: float) -> float:
        return -float(scipy.special.ndtri(alpha / (1 if self.side else 2)))


def parse_alternative(alternative: object) -> str:
    name = checks.choice("alternative", alternative, [*SIDES, *_STATSMODELS_ALTERNATIVES])
    return _STATSMODELS_ALTERNATIVES.get(name, name)


def parse_options(
    test: object,
    read_amount: AmountReader = checks.number,
    *,
    alternative: object = "two-sided",
    method: object = "auto",
    kernel: object = "auto",
    bandwidth: object = "auto",
    null_shift: object = 0,
    ties: object = "split",
    alpha: object = 0.05,
    n_resamples: object = None,
    rng: object = None,
) -> Options:
    """Check the keywords. `read_amount` turns a length in the data's units into a float."""
    test = checks.choice("test", test, TESTS)
    method = checks.choice("method", method, METHODS)
    ties = checks.choice("ties", ties, ("split", "above", "below"))
    if test == "wilcoxon" and ties != "split":
        raise SmoothTestError("ties= belongs to the median test. Leave it out for Wilcoxon's.")
    width = _parse_bandwidth(bandwidth, read_amount)
    usual_resamples, most_resamples = 9999, checks.MOST_DRAWS
    if width == "bootstrap":
        if method not in ("auto", "published"):
            raise SmoothTestError(
                f"bandwidth='bootstrap' reads the group labels, so method={method!r} is not "
                "valid with it. Use method='published', or another bandwidth."
            )
        method, usual_resamples, most_resamples = "published", 1000, MOST_BOOTSTRAP_RESAMPLES
    if n_resamples is None:
        n_resamples = usual_resamples
    is_random = method == "monte-carlo" or width == "bootstrap"
    return Options(
        test=test,
        alternative=parse_alternative(alternative),
        method=method,
        kernel=_parse_kernel(kernel, test, method),
        bandwidth=width,
        null_shift=read_amount("null_shift", null_shift),
        ties=ties,
        alpha=checks.probability("alpha", alpha),
        n_resamples=checks.count("n_resamples", n_resamples, most_resamples),
        seed=checks.seed(rng) if is_random or rng is not None else 0,
    )


def keywords_among(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a public function's arguments that `parse_options` takes."""
    return {
        name: value
        for name, value in arguments.items()
        if name in (parse_options.__kwdefaults__ or {})
    }


def _parse_bandwidth(bandwidth: object, read_amount: AmountReader) -> str | float:
    if isinstance(bandwidth, str):
        return checks.choice("bandwidth", bandwidth, ("auto", "published", "bootstrap"))
    width = read_amount("bandwidth", bandwidth)
    if width <= 0:
        raise SmoothTestError(f"bandwidth must be above 0, not {quote(bandwidth)}.")
    return width


def _parse_kernel(kernel: object, test: str, method: str) -> Kernel:
    kind, names = (OneSidedKernel, ONE_SIDED) if test == "median" else (SymmetricKernel, SYMMETRIC)
    if isinstance(kernel, OneSidedKernel | SymmetricKernel) and isinstance(kernel, kind):
        return kernel
    if not isinstance(kernel, str):
        raise SmoothTestError(
            f"kernel={quote(kernel)} does not fit the {test} test. Pass a name, or wrap your "
            f"own function: smoothtests_ext.{kind.__name__}(cdf)."
        )
    name = checks.choice("kernel", kernel, ["auto", *names])
    if name != "auto":
        return named_kernel(name)
    if test == "median" and method == "published":
        return named_kernel("exponential")
    return named_kernel(DEFAULT_KERNELS[test])
