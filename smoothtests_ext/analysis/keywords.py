"""A test's keywords: as the user gave them, and parsed."""

from collections.abc import Sequence
from functools import cache
from numbers import Real
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from ..basics import checks
from ..basics.errors import SmoothTestError, quote, quote_some
from ..basics.units import Amount, Units
from ..core.definition import Definition, EffectUnits, Options
from ..core.smoothing.kernels import Kernel

Alternative = Literal["two-sided", "greater", "less", "larger", "smaller"]
Tail = Literal["auto", "exact", "monte-carlo", "asymptotic", "published"]
BandwidthRule = Literal["auto", "published", "bootstrap"]
Ties = Literal["split", "above", "below"]
Scale = Literal["difference", "ratio"]
Seed: TypeAlias = (
    "int | np.integer | Sequence[int] | np.random.Generator | np.random.RandomState"
    " | np.random.SeedSequence | np.random.BitGenerator | None"
)

_MOST_BOOTSTRAP_RESAMPLES = 10**6
_STATSMODELS_ALTERNATIVES = {"larger": "greater", "smaller": "less"}
_WHY_NOT = {
    "ties": "it belongs to the median test's one-sided kernels",
    "q": "it belongs to the quantile test",
    "scale": "its estimate is a probability, which is the same on any scale",
    "null_shift": "its estimate is a probability, not a shift",
    "kernel": "it smooths with no kernel",
    "bandwidth": "it smooths with no kernel",
    "strata": "only the median and Wilcoxon tests add over strata; per= tests each by itself",
    "event": "censoring hides who exceeds whom; the quantile test allows for it",
}


def refuse_others(test: Definition, **is_given: bool) -> None:
    for name in (name for name in is_given if is_given[name] and name not in test.takes):
        raise SmoothTestError(
            f"{name}= does not apply to this {test.name} test: {_WHY_NOT[name]}. Leave it out."
        )


def _level(q: float) -> float:
    try:
        return checks.probability("q", q)
    except SmoothTestError as error:
        raise SmoothTestError(f"{error} It is a probability, as in pandas: q=0.95.") from None


def parse_alternative(alternative: Alternative) -> str:
    name = checks.choice("alternative", alternative, get_args(Alternative))
    return _STATSMODELS_ALTERNATIVES.get(name, name)


class Hypothesis(NamedTuple):
    alternative: Alternative = "two-sided"
    null_shift: Amount = 0
    alpha: float = 0.05
    scale: Scale = "difference"
    q: float | None = None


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

    def parse(self, test: Definition, values: Units) -> Options:
        """Lengths are read in the units of the `values`."""
        test, hypothesis = test.for_kernel(self.smoothing.kernel), self.hypothesis
        method, (_, n_resamples, rng) = (
            checks.choice("method", self.pvalue.method, get_args(Tail)),
            self.pvalue,
        )
        ties = checks.choice("ties", self.smoothing.ties, get_args(Ties))
        is_ratio = checks.choice("scale", hypothesis.scale, get_args(Scale)) == "ratio"
        units = EffectUnits.of(values, is_ratio, test)
        width, null_shift = self._bandwidth(units.bandwidth), 0.0
        if not (
            isinstance(hypothesis.null_shift, Real) and is_ratio and hypothesis.null_shift == 0
        ):
            null_shift = units.shift.read("null_shift", hypothesis.null_shift)
        refuse_others(
            test,
            ties=ties != "split",
            scale=is_ratio,
            null_shift=null_shift != 0,
            q=hypothesis.q is not None,
            bandwidth=width != "auto",
            kernel=not isinstance(self.smoothing.kernel, str) or self.smoothing.kernel != "auto",
        )
        usual_resamples, most_resamples = 9999, checks.MOST_DRAWS
        if width == "bootstrap":
            if method not in ("auto", "published"):
                raise SmoothTestError(
                    f"bandwidth='bootstrap' reads the group labels, so method={method!r} is not "
                    "valid with it. Use method='published', or another bandwidth."
                )
            method, usual_resamples, most_resamples = "published", 1000, _MOST_BOOTSTRAP_RESAMPLES
        if method not in test.methods:
            raise SmoothTestError(
                f"method={method!r} is not defined for the {test.name} test with these options. "
                f"Use one of {quote_some(test.methods)}."
            )
        n_resamples = usual_resamples if n_resamples is None else n_resamples
        is_random = method == "monte-carlo" or width == "bootstrap"
        return Options(
            test=test,
            alternative=parse_alternative(hypothesis.alternative),
            method=method,
            kernel=self._kernel(test, method),
            bandwidth=width,
            null_shift=null_shift,
            ties=ties,
            alpha=checks.probability("alpha", hypothesis.alpha),
            n_resamples=checks.count("n_resamples", n_resamples, most_resamples),
            seed=checks.seed(rng) if is_random or rng is not None else 0,
            q=0.5 if hypothesis.q is None else _level(hypothesis.q),
            is_ratio=is_ratio,
        )

    def _bandwidth(self, units: Units) -> str | float:
        if isinstance(self.smoothing.bandwidth, str):
            return checks.choice("bandwidth", self.smoothing.bandwidth, get_args(BandwidthRule))
        width = units.read("bandwidth", self.smoothing.bandwidth)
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
