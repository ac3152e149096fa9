"""This module describes a continuous distribution, as far as a test's power depends on it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..batch.arrays import Floats

Function = Callable[[Any], Any]

LEVELS = (np.arange(2048) + 0.5) / 2048


@dataclass(frozen=True, kw_only=True)
class Population:
    """A population is a continuous distribution, given by its functions and a way to draw."""

    cdf: Function
    pdf: Function
    ppf: Function
    draw: Callable[[np.random.Generator, tuple[int, ...]], Floats]
    variance: Callable[[], float]
    is_tabulated: bool = False

    @cached_property
    def grid(self) -> Floats:
        """Return the quantiles at `LEVELS`."""
        return np.asarray(self.ppf(LEVELS))

    @cached_property
    def spread(self) -> float:
        return float(self.ppf(0.75) - self.ppf(0.25))
