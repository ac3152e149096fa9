"""This module says what the core asks of a test, and holds the options that it is run with."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import scipy

from ...findings.column import FindingsColumn, no_findings
from ..batch.arrays import Bools, Floats, Ints
from ..batch.base import Batch
from ..descriptive.description import Description, describe
from ..descriptive.outline import Outline
from ..descriptive.ties import TiedLevels
from ..null.tail_options import TailOptions
from ..smoothing.kernels import Kernel
from .accepted import AcceptedArguments
from .effects import RATIO, SHIFT, Effect
from .exchangeability import Exchangeability
from .outcome import Interval, Outcome
from .phrasing import Phrasing
from .population import Population

SIDES = {"two-sided": 0, "greater": 1, "less": -1}


def freedom_of_gaps(sizes: Ints) -> Floats:
    """Return the degrees of freedom of an error that rests on the gaps near a quantile.

    An interval spans about the root of the size in gaps. The factor was set by simulation.
    """
    freedom: Floats = 1.4 * np.sqrt(sizes)
    return freedom


class Definition(ABC):
    """A definition holds a test's mathematics.

    Its words and the arguments that it accepts are records apart.
    """

    words: ClassVar[Phrasing]
    accepts: ClassVar[AcceptedArguments]

    is_a_model: ClassVar[bool] = False  # so that it compares only rows of like covariates
    ranks_covariates: ClassVar[bool] = True  # or else it fits a straight line in their values
    position_names: ClassVar[tuple[str, ...]] = ()
    # From this group size on, the default p-value keeps its level under unequal censoring.
    fewest_under_censoring: ClassVar[int] = 0

    @property
    def name(self) -> str:
        return self.accepts.test_name

    def effect(self, scale: str) -> Effect:
        """Return the effect that the test estimates on that scale."""
        return RATIO if scale == "ratio" else SHIFT

    def for_kernel(self, kernel: object) -> "Definition":
        """Return the test itself, unless that kernel makes another test of it."""
        return self

    def for_times(self, *, has_competing: bool, has_entries: bool) -> "Definition":
        """Return the test itself, unless times to an event of that kind make another test of it."""
        return self

    def for_model(self, model: object) -> "Definition":
        """Return the test that ``model=`` runs in its place."""
        if model is not None:
            self.accepts.require("model")
        return self

    def for_zvalues(self, options: "Options") -> "Options":
        """Return options that give z with its normal tail, quicker than a permutation's."""
        return options if options.method == "published" else replace(options, method="asymptotic")

    @abstractmethod
    def run(self, batch: Any, options: "Options", side: Ints, /) -> Outcome:
        """Test for a shift of 0, each comparison on its own `side` (0 for both).

        Where the method cannot serve, mark the finding and give the nearest valid p-value.
        """

    @abstractmethod
    def estimation(self, batch: Any, options: "Options", outcome: Outcome, /) -> "Estimation":
        """Return the estimates and intervals for comparisons that were tested."""

    def misfits(self, batch: Any, outcome: Outcome, /) -> FindingsColumn:
        """Return each comparison's findings on where the data do not suit the test."""
        return no_findings(len(batch))

    def positions(self, raw: Any, options: "Options", /) -> dict[str, Floats]:
        """Return the test's own figures for each group, by name, on the scale of the values."""
        return {}

    def freedom_of_width(self, sizes: Ints) -> Floats:
        """Return the degrees of freedom of an error that is read off an interval's width."""
        return np.full(sizes.size, np.inf)

    def may_reject_between(self, outline: Outline) -> Bools:
        """Tell where ties can make the test reject a shift between two that it accepts."""
        return np.zeros(outline.shift.size, dtype=bool)

    def shift_between(self, group: Population, reference: Population, options: "Options") -> float:
        """Return the shift to take off a group of another shape for the null to hold."""
        return float(group.ppf(options.q) - reference.ppf(options.q))


@dataclass(frozen=True, kw_only=True)
class Options(TailOptions):
    """Options hold a test with its parsed arguments, in the core's units."""

    test: Definition
    design: Exchangeability
    effect: Effect
    alternative: str
    kernel: Kernel
    bandwidth: str | float
    null_shift: float
    ties: str
    alpha: float
    q: float
    horizon: float = math.nan
    horizon_name: str = ""  # as the user would write it
    finds_smallest_pvalue: bool = False
    # Read the permutation law by its first two moments alone.
    takes_normal_tail: bool = False

    @property
    def side(self) -> int:
        return SIDES[self.alternative]

    @property
    def estimate_side(self) -> int:
        """Return where the alternative puts the estimate: 1 above the null, -1 below, 0 either."""
        return self.side * self.effect.polarity

    def critical_z(self, alpha: float) -> float:
        tail = alpha if self.side else alpha / 2
        return -float(scipy.special.ndtri(tail))

    @property
    def null(self) -> float:
        """Return the value of the effect under the null."""
        return self.effect.null(self.null_shift)

    def batch_of(self, raw: Batch) -> Batch:
        """Return the batch that the test runs on, made from the raw data."""
        return self.design.batch(raw, self.effect)


@dataclass(eq=False, kw_only=True)
class Estimation(ABC):
    """An estimation gives the estimate and the interval of each comparison in a batch.

    Each part is computed on first use.
    """

    batch: Any
    options: Options
    outcome: Outcome

    @cached_property
    def outline(self) -> Outline:
        return Outline.of_samples(self.batch, describe(self.batch))

    def description_of(self, raw: Batch) -> Description:
        """Describe the raw data that the batch was made from, with no second sort if possible."""
        return self.options.design.describe(raw)

    @cached_property
    @abstractmethod
    def estimate(self) -> Floats: ...

    @abstractmethod
    def interval(self, alpha: float) -> Interval: ...

    @abstractmethod
    def pvalues_at(self, nulls: Floats, side: int) -> Floats:
        """Return the levels at which the interval first leaves each null out, in a batch of one.

        `side` is an `estimate_side`.
        """

    def tied_levels(self) -> TiedLevels | None:
        """Return the values whose ties can pin the estimate, if any can, in a batch of one."""
        return None

    def turning_point(self, bound: float, side: int) -> float:
        """Return where an interval's end, before any rounding, passes to that side of a bound.

        The batch must hold one comparison.
        """
        return bound

    @cached_property
    def is_of_medians(self) -> Bools:
        """Tell where the estimate is a difference of censored medians.

        The test does not bound such an estimate.
        """
        return np.zeros(len(self.batch), dtype=bool)

    @cached_property
    def balancing_shift(self) -> Floats:
        """Return the shift at which z is 0."""
        return self.estimate
