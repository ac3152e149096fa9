"""This module says which arguments a test accepts, and raises the errors for the others."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ...basics import checks
from ...basics.errors import SmoothTestError, quote, quote_some
from ..smoothing.kernels import Cdf, Kernel

PERMUTATION_METHODS = ("auto", "exact", "monte-carlo", "asymptotic")

_WHY_NOT = {
    "ties": "it belongs to the median test's one-sided kernels",
    "q": "it belongs to the quantile test",
    "scale": "its estimate is a probability, which is the same on any scale",
    "null_shift": "its estimate is a probability, not a shift",
    "kernel": "it smooths with no kernel",
    "bandwidth": "it smooths with no kernel",
    "cluster": "it takes every row as independent",
    "horizon": "it belongs to rmst, and to proportion with event=",
    "strata": "quantiles do not add over strata; per= tests each by itself",
    "covariates": "a quantile cannot be adjusted; every other test can",
    "weights": "its variance is that of rows that weigh alike; logrank and proportion take weights",
    "model": "it belongs to the log-rank test",
    "entry": "only logrank, rmst and proportion allow for rows that enter late",
    "competing": (
        "a time to an event that may never come has no median, mean or rank. gray and proportion "
        "compare the cumulative incidences, and logrank the cause-specific hazards"
    ),
    "event": "censoring hides who exceeds whom; the quantile test allows for it",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class AcceptedArguments:
    """This record lists the arguments, methods and kernels that a test accepts.

    `names` are the arguments that apply to the test, besides those of every test.
    """

    test_name: str
    names: frozenset[str]
    methods: tuple[str, ...] = ("auto",)
    kernel_class: type[Kernel] = Kernel
    kernels: Mapping[str, Cdf] = field(default_factory=lambda: {"none": np.ones_like})
    default_kernel: str = "none"
    published_kernel: str = "none"
    needs_events: bool = False
    needs_competing: bool = False
    adds_values: bool = False  # so ordered levels will not do
    counts_answers: bool = False  # without events, each value is a yes or a no
    why_not: Mapping[str, str] = field(
        default_factory=dict
    )  # where the usual reason is not its own

    def require(self, name: str) -> None:
        """Refuse an argument that was given, unless it applies."""
        if name not in self.names:
            reason = self.why_not.get(name) or _WHY_NOT[name]
            # To leave those out would give a wrong answer.
            cure = "" if name in ("competing", "entry", "weights") else " Leave it out."
            raise SmoothTestError(
                f"{name}= does not apply to this {self.test_name} test: {reason}.{cure}"
            )

    def require_method(self, method: str) -> None:
        if method not in self.methods:
            raise SmoothTestError(
                f"method={method!r} is not defined for the {self.test_name} test with these "
                f"options. Use one of {quote_some(self.methods)}."
            )

    def kernel(self, given: object, method: str) -> Kernel:
        """Return the user's own kernel, or the one of the given name."""
        if isinstance(given, self.kernel_class):
            return given
        if not isinstance(given, str):
            raise SmoothTestError(
                f"kernel={quote(given)} does not fit the {self.test_name} test. Pass a name, or "
                f"wrap your own function: smoothtests_ext.{self.kernel_class.__name__}(cdf)."
            )
        name = checks.choice("kernel", given, ["auto", *self.kernels])
        if name == "auto":
            name = self.published_kernel if method == "published" else self.default_kernel
        return _named_kernel(self, name)


@cache
def _named_kernel(accepted: AcceptedArguments, name: str) -> Kernel:
    """Return the kernel of that name, which is made only once.

    A kernel checks its function when it is made, which is too slow to repeat for each call.
    """
    return accepted.kernel_class(accepted.kernels[name], name=name)
