"""What the core asks of a test, and the options that it is run with."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import scipy

from .batch.arrays import Floats, Ints
from .batch.samples import Samples
from .estimation.description import Description
from .outcome import Outcome
from .population import Population
from .smoothing.kernels import Cdf, Kernel

SIDES = {"two-sided": 0, "greater": 1, "less": -1}


@dataclass(frozen=True)
class Words:
    title: str
    estimate: str
    design: str = ""  # follows the title where that alone could mislead
    if_level_is_out_of_reach: str = ""


class Definition(ABC):
    """All that sets one test apart. Each file of `methods` holds one."""

    name: ClassVar[str]
    words: ClassVar[Words]
    kernel_class: ClassVar[type[Kernel]]
    kernels: ClassVar[Mapping[str, Cdf]]
    default_kernel: ClassVar[str]
    published_kernel: ClassVar[str]
    takes_ties: ClassVar[bool] = False
    # Whether ties can make p jump, and leave gaps among the accepted shifts.
    jumps_with_ties: ClassVar[bool] = False
    # From this group size on, the default p-value keeps its level under unequal censoring.
    fewest_under_censoring: ClassVar[int]

    @abstractmethod
    def run(self, samples: Samples, options: "Options", side: Ints) -> Outcome:
        """Test for a shift of 0, each comparison on its own `side` (0 for both).

        Where the method cannot serve, mark the finding and give the nearest valid p-value.
        """

    def estimate(self, samples: Samples, description: Description) -> Floats:
        """For comparisons of one stratum. By default the difference of medians."""
        difference: Floats = description.median_group - description.median_reference
        return difference

    @abstractmethod
    def efficacy(self, population: Population) -> float:
        """The mean of z for each unit of shift and of the square root of mn/N."""

    @abstractmethod
    def power(
        self, population: Population, shift: float, n: float, m: float, alpha: float
    ) -> float:
        """Of the default test for "greater". The sizes, compared group first, need not be whole."""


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
    # In a table every row uses `seed`, as its single call would. Simulated rows must not.
    seed_step: int = 0
    # Exact tails over many strata take milliseconds each, too long for thousands of studies.
    convolves_strata: bool = True
    # Enough for 21 + 21 values with no ties: about a second.
    exact_budget: float = 1.2e8
    finds_smallest_pvalue: bool = False

    def seed_of(self, comparison: int) -> int:
        return self.seed + self.seed_step * comparison

    @property
    def side(self) -> int:
        return SIDES[self.alternative]

    def critical_z(self, alpha: float) -> float:
        return -float(scipy.special.ndtri(alpha / (1 if self.side else 2)))
