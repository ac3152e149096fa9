"""What the core asks of a test, and the options that it is run with."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy

from ..basics import checks
from ..basics.errors import SmoothTestError, warn_once
from ..basics.units import Units
from .batch.arrays import Bools, Floats, Ints
from .batch.base import Batch
from .batch.samples import Samples
from .estimation.description import Description, describe
from .estimation.outline import Outline
from .outcome import Interval, Outcome
from .population import Population
from .smoothing.kernels import Cdf, Kernel

SIDES = {"two-sided": 0, "greater": 1, "less": -1}


@dataclass(frozen=True)
class Phrasing:
    """The fields in braces are filled in by `report.wording`."""

    title: str
    estimate: str
    design: str = ""  # follows the title where that alone could mislead
    null: str = "{group} and {reference} have the same distribution"
    alternative: str = "{group} tends to have {larger} {values} than {reference}"
    censored_estimate: str = "{difference} of Kaplan–Meier medians"
    # The classical tests that it smooths in other designs, where readers know them by those names.
    censored_form: str = ""
    several_form: str = ""
    repeated_form: str = ""
    tails: Mapping[str, str] = field(default_factory=dict)  # where not a permutation's, by method
    if_level_is_out_of_reach: str = ""
    if_spreads_differ: str = ""


class Definition(ABC):
    """All that sets one test apart. Each file of `catalog` holds one."""

    name: ClassVar[str]
    words: ClassVar[Phrasing]
    # The arguments that apply to it, besides those of every test, and its methods.
    takes: ClassVar[frozenset[str]]
    methods: ClassVar[tuple[str, ...]] = ("auto",)
    kernel_class: ClassVar[type[Kernel]] = Kernel
    kernels: ClassVar[Mapping[str, Cdf]] = {"none": np.ones_like}
    default_kernel: ClassVar[str] = "none"
    published_kernel: ClassVar[str] = "none"
    position_names: ClassVar[tuple[str, ...]] = ()
    is_paired: ClassVar[bool] = False
    ends_on_half_steps: ClassVar[bool] = False  # on a grid, as Walsh averages do
    assumes_one_shape: ClassVar[bool] = False
    estimates_a_shift: ClassVar[bool] = (
        True  # or else a probability, which is a half under the null
    )
    # Whether ties can make p jump, and leave gaps among the accepted shifts.
    jumps_with_ties: ClassVar[bool] = False
    # From this group size on, the default p-value keeps its level under unequal censoring.
    fewest_under_censoring: ClassVar[int] = 0

    def for_kernel(self, kernel: object) -> "Definition":
        """The test itself, unless that kernel makes another test of it."""
        return self

    def for_pairs(self) -> "Definition":
        raise SmoothTestError(
            f"subject= does not apply to the {self.name} test, which has no paired form. Use the "
            "median or the Wilcoxon test."
        )

    def for_zvalues(self, options: "Options") -> "Options":
        """Options that give z with its normal tail, which is quicker than a permutation's."""
        return options if options.method == "published" else replace(options, method="asymptotic")

    def prepare(self, samples: Samples, options: "Options") -> Batch:
        """The kind of batch that `run` and `estimation` take."""
        return samples

    @abstractmethod
    def run(self, batch: Any, options: "Options", side: Ints, /) -> Outcome:
        """Test for a shift of 0, each comparison on its own `side` (0 for both).

        Where the method cannot serve, mark the finding and give the nearest valid p-value.
        """

    @abstractmethod
    def estimation(self, batch: Any, options: "Options", outcome: Outcome, /) -> "Estimation":
        """For comparisons that were tested."""

    def misfits(self, batch: Any, outcome: Outcome, /) -> Ints:
        """The findings on where the data do not suit the test."""
        return np.zeros(len(batch), np.intp)

    def positions(self, samples: Samples, options: "Options") -> dict[str, Floats]:
        """Figures of its own for each group, on the scale of the values."""
        return {}

    def efficacy(self, population: Population) -> float:
        """The mean of z for each unit of shift and of the square root of mn/N."""
        raise SmoothTestError(
            f"The {self.name} test has no formula for its power. Use method='auto' or 'simulation'."
        )

    def power(
        self, population: Population, shift: float, n: float, m: float, alpha: float
    ) -> float:
        """Of the default test for "greater". The sizes, compared group first, need not be whole."""
        mean = self.efficacy(population) * shift * (n * m / (n + m)) ** 0.5
        return float(scipy.special.ndtr(mean + scipy.special.ndtri(alpha)))

    def shift_between(self, group: Population, reference: Population, options: "Options") -> float:
        """What to take off a group of another shape for the null to hold."""
        return float(group.ppf(options.q) - reference.ppf(options.q))


class EffectUnits(NamedTuple):
    shift: Units
    estimate: Units
    bandwidth: Units

    @classmethod
    def of(cls, values: Units, is_ratio: bool, test: Definition) -> "EffectUnits":
        shift = Units(is_ratio=True) if is_ratio else values
        return cls(
            shift, shift if test.estimates_a_shift else Units(), Units() if is_ratio else values
        )


@dataclass(frozen=True)
class Options:
    test: Definition
    alternative: str
    method: str
    kernel: Kernel
    bandwidth: str | float
    null_shift: float
    ties: str
    alpha: float
    n_resamples: int
    seed: int
    q: float
    is_ratio: bool
    # In a table every row uses `seed`, as its single call would. Simulated rows must not.
    seed_step: int = 0
    # Exact tails over many strata take milliseconds each, too long for thousands of studies.
    convolves_strata: bool = True
    # Enough for 21 + 21 values with no ties: about a second.
    exact_budget: float = 1.2e8
    finds_smallest_pvalue: bool = False
    # Read the permutation law by its first two moments alone.
    takes_normal_tail: bool = False

    def seed_of(self, comparison: int) -> int:
        return self.seed + self.seed_step * comparison

    @property
    def side(self) -> int:
        return SIDES[self.alternative]

    def level(self, alpha: float | None) -> float:
        level = self.alpha if alpha is None else checks.probability("alpha", alpha)
        if level > 0.5:
            warn_once([f"alpha={level:g} is an error rate. For a 95% interval pass alpha=0.05."])
        return level

    def critical_z(self, alpha: float) -> float:
        return -float(scipy.special.ndtri(alpha / (1 if self.side else 2)))

    @property
    def null(self) -> float:
        """What the estimate is for, under the null."""
        return self.null_shift if self.test.estimates_a_shift else 0.5

    def units(self, values: Units) -> EffectUnits:
        return EffectUnits.of(values, self.is_ratio, self.test)

    @property
    def between_infinities(self) -> float:
        """The difference of equal infinities. As logarithms they are 0 over 0: no ratio."""
        return np.nan if self.is_ratio else 0.0

    @np.errstate(divide="ignore")
    def on_scale(self, samples: Samples) -> Samples:
        return replace(samples, values=np.log(samples.values)) if self.is_ratio else samples

    def batch_of(self, samples: Samples) -> Batch:
        """What the test runs on."""
        return self.test.prepare(self.on_scale(samples), self)


@dataclass(eq=False)
class Estimation(ABC):
    """Estimates and intervals, a comparison an entry. Each part is computed on first use."""

    batch: Any
    options: Options
    outcome: Outcome

    @cached_property
    def outline(self) -> Outline:
        return Outline.of_samples(self.batch, describe(self.batch))

    def description_of(self, samples: Samples) -> Description:
        """Of the samples that the batch was made from; without a second sort, where it can be."""
        return describe(samples)

    @cached_property
    @abstractmethod
    def estimate(self) -> Floats: ...

    @abstractmethod
    def interval(self, alpha: float) -> Interval: ...

    @abstractmethod
    def pvalues_at(self, nulls: Floats, side: int) -> Floats:
        """Of a batch of one: the levels at which the interval first leaves each null out."""

    def turning_point(self, bound: float, side: int) -> float:
        """Of a batch of one: where an end, before any rounding, passes to that side of a bound."""
        return bound

    @cached_property
    def is_of_medians(self) -> Bools:
        """Where the estimate is a difference of censored medians, which the test does not bound."""
        return np.zeros(len(self.batch), dtype=bool)

    @cached_property
    def balancing_shift(self) -> Floats:
        """The shift at which z is 0."""
        return self.estimate
