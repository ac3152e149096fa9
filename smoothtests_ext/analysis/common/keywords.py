"""This module holds a test's keywords as the user gave them, and parses them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal, TypeAlias, get_args

import numpy as np

from ...basics import checks
from ...basics.errors import SmoothTestError, quote
from ...basics.units import Amount, Units
from ...core.batch.matrix import Stored, dense
from ...core.contract.definition import Definition, Options
from ...core.smoothing.kernels import Kernel
from ...data.legend import Legend
from ...data.values import require_true_zero
from ...designs.base import Design

Alternative = Literal["two-sided", "greater", "less", "larger", "smaller"]
Tail = Literal["auto", "exact", "monte-carlo", "asymptotic", "published"]
BandwidthRule = Literal["auto", "published", "bootstrap"]
Ties = Literal["split", "above", "below"]
Scale = Literal["difference", "ratio"]
Seed: TypeAlias = (
    "int | np.integer | Sequence[int] | np.random.Generator | np.random.RandomState"
    " | np.random.SeedSequence | np.random.BitGenerator | None"
)

_USUAL_RESAMPLES = 9999
_USUAL_BOOTSTRAP_RESAMPLES = 1000
_MOST_BOOTSTRAP_RESAMPLES = 10**6
_NO_RATIOS = "it has no ratios. Use scale='difference'."
_NO_MEAN = "no horizon can be measured on it. Pass each row's time since its own start."
_STATSMODELS_ALTERNATIVES = {"larger": "greater", "smaller": "less"}


def parse_alternative(alternative: Alternative) -> str:
    name = checks.choice("alternative", alternative, get_args(Alternative))
    return _STATSMODELS_ALTERNATIVES.get(name, name)


def parse_q(q: object) -> float:
    if np.ndim(np.asarray(q, dtype=object)):
        raise SmoothTestError("This takes one q. For several, use compare with test='quantile'.")
    try:
        return checks.probability("q", q)
    except SmoothTestError as error:
        raise SmoothTestError(f"{error} It is a probability, as in pandas: q=0.95.") from None


@dataclass(frozen=True, kw_only=True)
class Keywords:
    """Keywords are the arguments that say how to test, still unchecked."""

    alternative: Alternative = "two-sided"
    null_shift: Amount = 0
    alpha: float = 0.05
    scale: Scale = "difference"
    q: float | None = None
    horizon: Amount | None = None
    method: Tail = "auto"
    n_resamples: int | None = None
    rng: Seed = None
    kernel: str | Kernel = "auto"
    bandwidth: Amount | BandwidthRule = "auto"
    ties: Ties = "split"

    def for_study(
        self, test: Definition, design: Design, legend: Legend, values: Sequence[Stored]
    ) -> Options:
        """Check the keywords against a study's design and data, and return its options.

        A shift or a bandwidth must suit the units of every variable, and is then one float.
        """
        roles = legend.roles
        if roles.has_events:
            test = test.for_times(
                has_competing=bool(roles.competing), has_entries=roles.entry is not None
            )
        if roles.competing:
            test.accepts.require("competing")
        elif test.accepts.needs_competing:
            raise SmoothTestError(
                f"The {test.name} test needs event= and competing=, which is true where another "
                "event ruled it out. If nothing competes, use logrank."
            )
        if test.accepts.adds_values:
            _require_amounts(legend, for_ratios=self.scale == "ratio")
        if "horizon" in test.accepts.names:
            _require_true_zeros(legend, values, _NO_MEAN)
        kinds = {units.is_time: units for units in legend.kinds[0]}
        options, *_ = [self.parse(test, design, units) for units in kinds.values()]
        design.check(options)
        if legend.roles.has_events:
            options.test.accepts.require("event")
        elif test.accepts.needs_events:
            raise SmoothTestError(
                f"The {test.name} test is of times to an event, so it needs event=, which is true "
                "where the event was observed. If no time is censored, name a column of True."
            )
        if options.effect.takes_logarithms:
            _require_true_zeros(legend, values, _NO_RATIOS)
        return options

    def parse(self, test: Definition, design: Design, values: Units) -> Options:
        """Parse the keywords into options, with lengths read in the units of the `values`."""
        test = test.for_kernel(self.kernel)
        method = checks.choice("method", self.method, get_args(Tail))
        ties = checks.choice("ties", self.ties, get_args(Ties))
        effect = test.effect(checks.choice("scale", self.scale, get_args(Scale)))
        units = effect.units(values)
        bandwidth = self._bandwidth(units.bandwidth)
        null_shift = self._null_shift(units.shift)
        for name in self._given(null_shift, bandwidth):
            test.accepts.require(name)
        if bandwidth == "bootstrap":
            method = _method_for_bootstrap(method)
        test.accepts.require_method(method)
        is_random = method == "monte-carlo" or bandwidth == "bootstrap"
        horizon = self._horizon(test, values)
        return Options(
            test=test,
            design=design,
            effect=effect,
            alternative=parse_alternative(self.alternative),
            method=method,
            kernel=test.accepts.kernel(self.kernel, method),
            bandwidth=bandwidth,
            null_shift=null_shift,
            ties=ties,
            alpha=checks.probability("alpha", self.alpha),
            n_resamples=self._n_resamples(bandwidth),
            seed=checks.seed(self.rng) if is_random or self.rng is not None else 0,
            q=0.5 if self.q is None else parse_q(self.q),
            horizon=horizon,
            horizon_name="" if math.isnan(horizon) else values.written(horizon),
        )

    def _given(self, null_shift: float, bandwidth: str | float) -> list[str]:
        """Name the arguments that only some tests take, where they differ from their defaults."""
        is_given = {
            "ties": self.ties != "split",
            "scale": self.scale != "difference",
            "null_shift": null_shift != 0,
            "q": self.q is not None,
            "horizon": self.horizon is not None,
            "bandwidth": bandwidth != "auto",
            "kernel": not isinstance(self.kernel, str) or self.kernel != "auto",
        }
        return [name for name in is_given if is_given[name]]

    def _null_shift(self, units: Units) -> float:
        """Return the null shift in the core's units.

        The default of 0 means no effect, for a ratio too.
        """
        if units.is_ratio and isinstance(self.null_shift, Real) and self.null_shift == 0:
            return 0.0
        return units.read("null_shift", self.null_shift)

    def _bandwidth(self, units: Units) -> str | float:
        if isinstance(self.bandwidth, str):
            return checks.choice("bandwidth", self.bandwidth, get_args(BandwidthRule))
        width = units.read("bandwidth", self.bandwidth)
        if width <= 0:
            raise SmoothTestError(f"bandwidth must be above 0, not {quote(self.bandwidth)}.")
        return width

    def _n_resamples(self, bandwidth: str | float) -> int:
        is_bootstrap = bandwidth == "bootstrap"
        if self.n_resamples is None:
            return _USUAL_BOOTSTRAP_RESAMPLES if is_bootstrap else _USUAL_RESAMPLES
        most = _MOST_BOOTSTRAP_RESAMPLES if is_bootstrap else checks.MOST_DRAWS
        return checks.count("n_resamples", self.n_resamples, most)

    def _horizon(self, test: Definition, units: Units) -> float:
        if "horizon" not in test.accepts.names:
            return math.nan
        if self.horizon is None:
            raise SmoothTestError(
                f"With event=, the {test.name} test needs horizon=, the time up to which it "
                "counts. Choose one that matters, such as five years, in the units of the times."
            )
        horizon = units.read("horizon", self.horizon)
        if horizon <= 0:
            raise SmoothTestError(f"horizon must be above 0, not {quote(self.horizon)}.")
        return horizon


def _require_true_zeros(legend: Legend, values: Sequence[Stored], consequence: str) -> None:
    for at, column in enumerate(values):
        require_true_zero(dense(column), legend.units[at], legend.title(at), consequence)


def _require_amounts(legend: Legend, *, for_ratios: bool) -> None:
    for at, units in enumerate(legend.units):
        if units.levels:
            raise SmoothTestError(
                f"{legend.title(at)} holds ordered levels, which have no mean. Use wilcoxon or "
                "brunner_munzel, or give each level a number."
            )
        if for_ratios:
            require_true_zero(np.zeros(0), units, legend.title(at), _NO_RATIOS)


def _method_for_bootstrap(method: str) -> str:
    if method not in ("auto", "published"):
        raise SmoothTestError(
            f"bandwidth='bootstrap' reads the group labels, so method={method!r} is not "
            "valid with it. Use method='published', or another bandwidth."
        )
    return "published"
