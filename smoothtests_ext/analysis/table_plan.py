"""What a table compares, and in which order its rows stand."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import pandas as pd

from ..basics import checks
from ..basics.errors import SmoothTestError, quote_some
from ..basics.progress import Progress
from ..core.definition import Definition
from ..data.columns import column_list
from ..data.labels import LabelColumns, keys_of
from ..data.measurements import ColumnArguments, Keys, Measurements, Roles
from .adjustment import parse_adjustment, refuse_slow_adjustment
from .keywords import Keywords
from .notes import direction_warning
from .topic import Subjects

Family = Literal["table", "per"]
Pairs = Literal["rest"] | Sequence[tuple[Hashable, Hashable]] | None

_MOST_COMPARISONS = 2_000_000


@dataclass(frozen=True, kw_only=True)
class TableRequest:
    """The arguments of ``compare``."""

    value: Keys
    test: Definition
    grouping: ColumnArguments
    keywords: Keywords
    p_adjust: str | None
    family: Family
    conf_int: bool
    progress: Progress
    pairs: Pairs

    def roles(self, frame: pd.DataFrame) -> Roles:
        return Roles.of(frame, column_list(frame, "value", self.value), self.grouping)


class TablePlan:
    """Rows run through the `per` groups, within each the variables, and within each the pairs."""

    def __init__(
        self,
        request: TableRequest,
        roles: Roles,
        columns: LabelColumns,
        measurements: Measurements,
    ) -> None:
        labels, per, groups = columns.by, columns.per, columns.groups
        columns.refuse_ids()
        self.family = checks.choice("family", request.family, get_args(Family))
        if self.family == "per" and not per:
            raise SmoothTestError(
                "family='per' needs per=. Name the grouping column, or use family='table'."
            )
        if groups is not None and groups.count == 0:
            raise SmoothTestError(
                f"No row has a label in per={quote_some(roles.per)}. Check those columns."
            )
        self.subjects = Subjects.of(roles, labels, measurements)
        self.options = self.subjects.options(measurements.variables, request.test, request.keywords)
        chosen, reference = request.pairs, request.grouping.reference
        self.against_rest = isinstance(chosen, str)
        if chosen is not None and (reference is not None or (self.against_rest and roles.paired)):
            raise SmoothTestError(
                "pairs= names each comparison's reference, so leave reference= out; and 'rest' "
                "has no partner within a subject, so it does not go with subject=."
            )
        self.labels = labels.names
        self.pairs = labels.pairs(reference) if chosen is None else labels.chosen_pairs(chosen)
        self.per = {} if groups is None else dict(zip(roles.per, keys_of(per, groups), strict=True))
        self.shape = 1 if groups is None else groups.count, len(self.subjects), len(self.pairs)
        self.p_adjust = parse_adjustment(request.p_adjust)
        self.with_interval = checks.flag("conf_int", request.conf_int)
        if len(self) > _MOST_COMPARISONS:
            raise SmoothTestError(
                "{:,} groups, {:,} value columns and {:,} pairs ".format(*self.shape)
                + f"make {len(self):,} comparisons; the limit is {_MOST_COMPARISONS:,}. Check that "
                "by and per are not ids, or split the table."
            )
        refuse_slow_adjustment(self.p_adjust, math.prod(self.shape[self.family == "per" :]))

        self.n_ungrouped = n = columns.n_ungrouped
        remarks = [column.look_alikes() for column in per]
        remarks += [f"Rows that belong to no comparison, because a per key is missing: {n:,}."] * (
            n > 0
        )
        self.notes = [note for column in per for note in column.notes] + [*filter(None, remarks)]
        direction = direction_warning(
            self.options, reference if chosen is None else chosen, *self.pair_labels(0)
        )
        self.warnings = [*measurements.warnings, direction, labels.look_alikes(), *remarks]

    def __len__(self) -> int:
        return math.prod(self.shape)

    @property
    def position_columns(self) -> list[str]:
        """The group's and the reference's median, or the quantile that is tested."""
        return [*self.options.test.position_names] or ["median_group", "median_reference"]

    def per_labels(self, group: int) -> dict[Hashable, Hashable]:
        return {key: labels[[group]].tolist()[0] for key, labels in self.per.items()}

    def pair_labels(self, pair: int) -> tuple[Hashable, Hashable]:
        if self.against_rest:
            return self.labels[[pair]].tolist()[0], "rest"
        group, reference = self.labels.take(self.pairs[pair]).tolist()
        return group, reference
