"""A test's keywords: as the user gave them, and parsed."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from ..basics import checks
from ..basics.errors import SmoothTestError, quote
from ..basics.units import Amount
from ..core.definition import Definition, Options
from ..core.smoothing.kernels import Kernel

Alternative = Literal["two-sided", "greater", "less", "larger", "smaller"]
Tail = Literal["auto", "exact", "monte-carlo", "asymptotic", "published"]
BandwidthRule = Literal["auto", "published", "bootstrap"]
Ties = Literal["split", "above", "below"]
Seed: TypeAlias = (
    "int | np.integer | Sequence[int] | np.random.Generator | np.random.RandomState"
    " | np.random.SeedSequence | np.random.BitGenerator | None"
)

_MOST_BOOTSTRAP_RESAMPLES = 10**6
_STATSMODELS_ALTERNATIVES = {"larger": "greater", "smaller": "less"}

AmountReader = Callable[[str, object], float]


def parse_alternative(alternative: Alternative) -> str:
    name = checks.choice("alternative", alternative, get_args(Alternative))
    return _STATSMODELS_ALTERNATIVES.get(name, name)


class Hypothesis(NamedTuple):
    alternative: Alternative = "two-sided"
    null_shift: Amount = 0
    alpha: float = 0.05


class PValue(NamedTuple):
    method: Tail = "auto"
    n_resamples: int | None = None
    rng: Seed = None


class Smoothing(NamedTuple):
    kernel: str | Kernel = "auto"
    bandwidth: Amount | BandwidthRule = "auto"
    ties: Ties = "split"


class Keywords(NamedTuple):
    hypothesis: Hypothesis
    pvalue: PValue
    smoothing: Smoothing = Smoothing()

    def parse(self, test: Definition, read_amount: AmountReader = checks.number) -> Options:
        """`read_amount` turns a length in the data's units into a float."""
        hypothesis, (_, n_resamples, rng), ties = self.hypothesis, self.pvalue, self.smoothing.ties
        method = checks.choice("method", self.pvalue.method, get_args(Tail))
        if checks.choice("ties", ties, get_args(Ties)) != "split" and not test.takes_ties:
            raise SmoothTestError("ties= belongs to the median test. Leave it out for the others.")
        width = self._bandwidth(read_amount)
        usual_resamples, most_resamples = 9999, checks.MOST_DRAWS
        if width == "bootstrap":
            if method not in ("auto", "published"):
                raise SmoothTestError(
                    f"bandwidth='bootstrap' reads the group labels, so method={method!r} is not "
                    "valid with it. Use method='published', or another bandwidth."
                )
            method, usual_resamples, most_resamples = "published", 1000, _MOST_BOOTSTRAP_RESAMPLES
        n_resamples = usual_resamples if n_resamples is None else n_resamples
        is_random = method == "monte-carlo" or width == "bootstrap"
        return Options(
            test=test,
            alternative=parse_alternative(hypothesis.alternative),
            method=method,
            kernel=self._kernel(test, method),
            bandwidth=width,
            null_shift=read_amount("null_shift", hypothesis.null_shift),
            ties=ties,
            alpha=checks.probability("alpha", hypothesis.alpha),
            n_resamples=checks.count("n_resamples", n_resamples, most_resamples),
            seed=checks.seed(rng) if is_random or rng is not None else 0,
        )

    def _bandwidth(self, read_amount: AmountReader) -> str | float:
        if isinstance(self.smoothing.bandwidth, str):
            return checks.choice("bandwidth", self.smoothing.bandwidth, get_args(BandwidthRule))
        width = read_amount("bandwidth", self.smoothing.bandwidth)
        if width <= 0:
            raise SmoothTestError(
                f"bandwidth must be above 0, not {quote(self.smoothing.bandwidth)}."
            )
        return width

    def _kernel(self, test: Definition, method: str) -> Kernel:
        kernel = self.smoothing.kernel
        if isinstance(kernel, test.kernel_class):
            return kernel
        if not isinstance(kernel, str):
            raise SmoothTestError(
                f"kernel={quote(kernel)} does not fit the {test.name} test. Pass a name, or "
                f"wrap your own function: smoothtests_ext.{test.kernel_class.__name__}(cdf)."
            )
        name = checks.choice("kernel", kernel, ["auto", *test.kernels])
        usual = test.published_kernel if method == "published" else test.default_kernel
        return named_kernel(test, usual if name == "auto" else name)


@cache
def named_kernel(test: Definition, name: str) -> Kernel:
    return test.kernel_class(test.kernels[name], name=name)
