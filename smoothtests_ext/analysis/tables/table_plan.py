"""This module says what a table compares, and in which order its rows stand."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from ...basics import checks
from ...basics.errors import SmoothTestError, quote_some
from ...basics.progress import Progress
from ...core.batch.arrays import Ints
from ...core.batch.matrix import Stored
from ...core.contract.definition import Definition, Options
from ...data.legend import Legend
from ...designs import design_for
from ...designs.base import Design
from ...findings.reading import ONE_EVENT_FOR_ALL
from ...findings.record import NO_FINDINGS, Findings
from ..common.keywords import Keywords, parse_q
from ..common.notes import direction_warning
from ..common.pairs import Pairs, chosen_pairs, usual_pairs
from ..common.topic import Topic
from .adjustment import parse_adjustment, refuse_slow_adjustment

Family = Literal["table", "per"]

_MOST_COMPARISONS = 2_000_000


@dataclass(frozen=True, kw_only=True)
class TableRequest:
    """A request holds the arguments of ``compare``, but for those that name columns."""

    test: Definition
    keywords: Keywords
    reference: Hashable = None
    pairs: Pairs = None
    p_adjust: str | None = None
    family: Family = "table"
    conf_int: bool = False
    progress: Progress = "auto"
    quantiles: tuple[float, ...] = ()  # if `q` was a list

    @property
    def names_references(self) -> bool:
        return self.reference is not None or self.pairs is not None


@dataclass(frozen=True, kw_only=True)
class Places:
    """This record says where some rows stand in their table."""

    subset: Ints
    variable: Ints
    pair: Ints
    quantile: Ints  # 0 unless the plan lists some


@dataclass(frozen=True, kw_only=True, eq=False)
class TablePlan:
    """A plan says what each row of a table compares.

    Rows run through the subsets, within each the variables, then the pairs and any quantiles.
    """

    legend: Legend
    design: Design
    options: Options
    pairs: Ints
    against_rest: bool
    p_adjust: str | None
    family: str
    with_interval: bool
    names_references: bool
    pools_ranks: bool = False  # as Dunn's test does
    quantiles: tuple[float, ...] = ()  # with several, `options.q` is NaN

    @classmethod
    def of(cls, request: TableRequest, legend: Legend, values: Sequence[Stored]) -> "TablePlan":
        """Check a request against the data, and return its plan.

        Of the `values`, only the least of each variable is read.
        """
        family = _family(request, legend)
        design = design_for(legend, request.test)
        options = request.keywords.for_study(design.form_of(request.test), design, legend, values)
        if len(request.quantiles) > 1:
            options = replace(options, q=math.nan)
        plan = cls(
            quantiles=request.quantiles,
            legend=legend,
            design=design,
            options=options,
            pairs=_pairs(request, legend, design),
            against_rest=isinstance(request.pairs, str),
            p_adjust=parse_adjustment(request.p_adjust),
            family=family,
            with_interval=checks.flag("conf_int", request.conf_int),
            names_references=request.names_references,
        )
        _refuse_large(plan)
        return plan

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.legend.subsets.count, self.legend.n_variables, len(self.pairs)

    def __len__(self) -> int:
        return math.prod(self.shape) * self.n_quantiles

    @property
    def n_quantiles(self) -> int:
        return len(self.quantiles) or 1

    def places(self, rows: Ints) -> Places:
        subset, variable, pair, quantile = np.unravel_index(rows, (*self.shape, self.n_quantiles))
        return Places(subset=subset, variable=variable, pair=pair, quantile=quantile)

    def options_at(self, quantile: int) -> Options:
        """Return the options of the rows that have the given place among the quantiles."""
        return replace(self.options, q=self.quantiles[quantile]) if self.quantiles else self.options

    def topic(self, variable: int = 0) -> Topic:
        topic = Topic.of(self.legend, self.design, variable)
        return replace(topic, findings=topic.findings | self._own_findings)

    @property
    def _own_findings(self) -> Findings:
        roles = self.legend.roles
        if len(roles.events) == 1 < len(roles.values):
            return frozenset({ONE_EVENT_FOR_ALL.naming(count=f"{len(roles.values):,}")})
        return NO_FINDINGS

    @property
    def own_notes(self) -> list[str]:
        """Return the notes that hold for the table as a whole, and for none of its rows alone."""
        return [one.written_note() for one in self._own_findings]

    @property
    def labels(self) -> "pd.Index[Any]":
        return self.legend.arms.names

    @property
    def per(self) -> dict[Hashable, "pd.Index[Any]"]:
        """Return, for each `per` column, its label in each subset."""
        return self.legend.subsets.labels

    @property
    def position_columns(self) -> list[str]:
        """Name the columns of the group's and the reference's median, or tested quantile."""
        return [*self.options.test.position_names] or ["median_group", "median_reference"]

    def pair_labels(self, pair: int) -> tuple[Hashable, Hashable]:
        if self.against_rest:
            return self.labels[[pair]].tolist()[0], "rest"
        group, reference = self.labels.take(self.pairs[pair]).tolist()
        return group, reference

    def warnings(self) -> list[str]:
        legend = self.legend
        direction = ""
        if not self.names_references:
            direction = direction_warning(self.options, *self.pair_labels(0))
        return [
            *legend.warnings,
            direction,
            legend.arms.look_alikes,
            *legend.subsets.warnings,
            *self.own_notes,
        ]


def listed_quantiles(q: object) -> tuple[float, ...]:
    """Return the checked quantiles if `q` is a list, and else an empty tuple."""
    if not np.ndim(np.asarray(q, dtype=object)):
        return ()
    quantiles = tuple(parse_q(one) for one in checks.each(q)[0])
    if not quantiles or len(set(quantiles)) < len(quantiles):
        raise SmoothTestError("q must name each quantile once, such as q=[0.5, 0.95, 0.99].")
    return quantiles


def _family(request: TableRequest, legend: Legend) -> str:
    family = checks.choice("family", request.family, get_args(Family))
    if family == "per" and not legend.roles.per:
        raise SmoothTestError(
            "family='per' needs per=. Name the grouping column, or use family='table'."
        )
    if legend.subsets.count == 0:
        raise SmoothTestError(
            f"No row has a label in per={quote_some(legend.roles.per)}. Check those columns."
        )
    return family


def _pairs(request: TableRequest, legend: Legend, design: Design) -> Ints:
    if request.pairs is None:
        return usual_pairs(legend.arms, request.reference)
    if request.reference is not None:
        raise SmoothTestError("pairs= names each comparison's reference, so leave reference= out.")
    if isinstance(request.pairs, str):
        design.check_against_rest()
    return chosen_pairs(legend.arms, request.pairs)


def _refuse_large(plan: TablePlan) -> None:
    n_subsets, n_variables, n_pairs = plan.shape
    if len(plan) > _MOST_COMPARISONS:
        raise SmoothTestError(
            f"{n_subsets:,} groups, {n_variables:,} value columns and {n_pairs:,} pairs make "
            f"{len(plan):,} comparisons; the limit is {_MOST_COMPARISONS:,}. Check that by and "
            "per are not ids, or split the table."
        )
    family_size = len(plan) // n_subsets if plan.family == "per" else len(plan)
    refuse_slow_adjustment(plan.p_adjust, family_size)
