"""What a table compares, and in which order its rows stand."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..core.batch.arrays import Ints
from ..core.batch.layout import Counts
from ..core.batch.samples import Samples
from ..core.options import Options
from .subject import Subject


class Source(Protocol):
    def fetch(self, variable: int, group: int, pair: int) -> tuple[Samples, Counts]:
        """The data of one comparison that can be tested."""


@dataclass(frozen=True)
class TablePlan:
    """Rows run through the `per` groups, within each the variables, and within each the pairs."""

    subjects: list[Subject]
    options: list[Options]
    labels: "pd.Index[Any]"
    pairs: Ints
    per: "dict[Hashable, pd.Index[Any]]"
    n_groups: int
    p_adjust: str | None
    family: str
    with_interval: bool
    notes: tuple[str, ...]
    n_ungrouped: int

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.n_groups, len(self.subjects), len(self.pairs)

    def __len__(self) -> int:
        return self.n_groups * len(self.subjects) * len(self.pairs)

    def places(self) -> tuple[Ints, Ints, Ints]:
        """The group, variable and pair of each row."""
        group, variable, pair = np.indices(self.shape).reshape(3, -1)
        return group, variable, pair

    def pair_labels(self, pair: int) -> tuple[Hashable, Hashable]:
        group, reference = self.labels.take(self.pairs[pair]).tolist()
        return group, reference
