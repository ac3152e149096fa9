"""This module records what the codes and floats of some observations stand for."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..basics.units import Units
from ..core.batch.arrays import Ints
from ..findings.record import Findings, gravest_first
from .labels import Vocabulary
from .roles import Roles, value_title


@dataclass(frozen=True, kw_only=True)
class Subsets:
    """Subsets are the combinations of the `per` columns that occur.

    Without those columns there is one subset.
    """

    count: int
    labels: dict[Hashable, "pd.Index[Any]"]  # for each column, its label in each subset
    n_rows_in_none: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def labels_of(self, subset: int) -> dict[Hashable, Hashable]:
        return {key: labels[[subset]].tolist()[0] for key, labels in self.labels.items()}


@dataclass(frozen=True, kw_only=True)
class Legend:
    """A legend holds the names, units and remarks that go with some observations.

    It holds no rows, so it is cheap to keep and to send.
    """

    roles: Roles
    arms: Vocabulary
    subsets: Subsets
    units: list[Units]  # an entry a variable
    value_notes: list[tuple[str, ...]]  # likewise
    column_notes: tuple[str, ...]  # on the other columns
    covariate_labels: tuple[int, ...]  # how many each has; 0 for one that has an order
    plain_warnings: tuple[str, ...]
    findings: Findings  # the doubts on the input that can change a conclusion

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        doubts = (one.written_note() for one in gravest_first(self.findings))
        return (*self.plain_warnings, *doubts)

    @property
    def n_variables(self) -> int:
        return len(self.units)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Return the notes that hold for every variable."""
        notes = (*self.arms.notes, *self.column_notes, *self.warnings, self.arms.look_alikes)
        return tuple(note for note in notes if note)

    @cached_property
    def kinds(self) -> tuple[list[Units], Ints]:
        """Return the distinct units, and each variable's place among them."""
        if self.units.count(self.units[0]) == self.n_variables:  # quick, where they are one object
            return self.units[:1], np.zeros(self.n_variables, np.intp)
        places = {units: at for at, units in enumerate(dict.fromkeys(self.units))}
        return list(places), np.array([places[units] for units in self.units])

    def title(self, variable: int) -> str:
        """Return how a message names a variable."""
        return value_title(self.roles.values[variable])

    def of_variables(self, variables: Sequence[int]) -> "Legend":
        return replace(
            self,
            roles=replace(self.roles, values=[self.roles.values[at] for at in variables]),
            units=[self.units[at] for at in variables],
            value_notes=[self.value_notes[at] for at in variables],
        )
