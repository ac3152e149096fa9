"""A table that was run: its rows with their adjustment and notes, and the way to their data."""

import copy
import math
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError
from ..basics.progress import progress_bar
from ..basics.units import Units
from ..core.batch.arrays import Floats, Ints
from ..core.batch.layout import Layout
from ..core.definition import Definition
from ..core.outcome import METHOD_NAMES, REFUSALS, Finding, flags
from ..data.labels import LabelColumns
from ..data.measurements import read_label_column, read_measurements, with_labels
from .adjustment import adjust, least_adjusted
from .comparison import Comparison, InTable
from .notes import finding_notes, finding_warnings, gather, strata_notes, why_untestable
from .table_plan import TablePlan, TableRequest
from .table_rows import TableData

# For a row of the table, a layout that holds its data, and its number there.
Source = Callable[[int], tuple[Layout, int]]

_CANNOT_REJECT = (Finding.CANNOT_REJECT | Finding.FAMILY_CANNOT_REJECT).value
_NOTED = [
    *("is_testable", "findings", "smallest_pvalue"),
    *("n_group", "n_reference", "n_lone_strata", "n_lone_rows"),
]


def frame_columns(
    test: Definition, has_events: bool, has_interval: bool, is_adjusted: bool
) -> list[str]:
    return [
        *("variable", "group", "reference", "n_group", "n_reference", "n_dropped"),
        *("median_group", "median_reference", *test.position_names),
        *("prob_superior", "statistic", "zvalue", "pvalue"),
        *("pvalue_adj", "reject") * is_adjusted,
        *("alternative", "method", "bandwidth", "notes"),
        *("events_group", "events_reference") * has_events,
        *("estimate", "ci_low", "ci_high") * has_interval,
    ]


class Table:
    def __init__(self, plan: TablePlan, rows: pd.DataFrame, source: Source) -> None:
        """Adjusts the computed `rows`, and gathers their `warnings`."""
        options, pvalues = plan.options, rows["pvalue"].to_numpy()
        findings = rows["findings"].to_numpy()
        refusals = findings[findings & REFUSALS > 0]
        if refusals.size and np.isnan(pvalues).all():
            raise SmoothTestError(" ".join(finding_notes(int(refusals[0]), options)))
        self.plan, self._source = plan, source
        self.numbers = np.arange(len(rows))  # in the plan
        family = self.places[0] * (plan.family == "per")
        adjusted, reject = adjust(pvalues, family, plan.p_adjust, options.alpha)
        remarks = Counter[str]()
        for kind, n in zip(*np.unique(findings, return_counts=True), strict=True):
            warnings = finding_warnings(int(kind), options, plan.subjects.shared.strata)
            remarks.update(dict.fromkeys(warnings, int(n)))
        if n_failed := int(np.isnan(pvalues).sum()):
            remarks[
                "No test could be made, so p is NaN and is not adjusted; the notes say why."
            ] = n_failed
        self.rows = rows.assign(pvalue_adj=adjusted, reject=reject)
        self._family_sizes = np.bincount(family, ~np.isnan(pvalues)).astype(np.intp)
        self.warnings = [*plan.warnings, *gather(remarks, len(rows))]
        self._note_unreachable_level(family)

    def _note_unreachable_level(self, family: Ints) -> None:
        """Mark the rows that could reject alone, but not after adjustment."""
        rows, plan = self.rows, self.plan
        smallest = rows["smallest_pvalue"].fillna(0).where(rows["pvalue"].notna()).to_numpy()
        least = least_adjusted(smallest, family, plan.p_adjust, plan.options.alpha)
        is_marked = ~np.isnan(least) & (smallest <= plan.options.alpha) & ~rows["reject"].to_numpy()
        if is_marked.any():
            rows["findings"] |= flags({Finding.FAMILY_CANNOT_REJECT: is_marked})
            rows["smallest_pvalue"] = rows["smallest_pvalue"].mask(is_marked, least)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Ints) -> "Table":
        """Some rows, which keep their adjustment. Like any table's, they count from 0."""
        part = copy.copy(self)
        vars(part).pop("row_notes", None)
        vars(part).pop("places", None)
        part.rows, part.numbers = self.rows.take(rows).reset_index(drop=True), self.numbers[rows]
        return part

    @cached_property
    def places(self) -> tuple[Ints, ...]:
        """The group, variable and pair of each row."""
        return np.unravel_index(self.numbers, self.plan.shape)

    def family_size(self, group: int = 0) -> int:
        """How many tests were adjusted together, whichever rows were taken since."""
        return int(self._family_sizes[group * (self.plan.family == "per")])

    def layout(self, row: int) -> tuple[Layout, int]:
        """A layout that holds the row, and its number there."""
        return self._source(int(self.numbers[row]))

    def comparison(self, row: int) -> Comparison:
        if np.isnan(self.rows["pvalue"].iloc[row]):
            raise SmoothTestError(f"Row {row} has no result. {' '.join(self.row_notes[row])}")
        plan, (layout, number) = self.plan, self.layout(row)
        group, variable, pair = (int(place[row]) for place in self.places)
        is_unreachable = self.rows["findings"].iloc[row] & Finding.FAMILY_CANNOT_REJECT
        return Comparison(
            plan.pair_labels(pair),
            layout.samples(np.array([number])),
            layout.counts(np.array([number])),
            plan.subjects[variable],
            plan.options,
            InTable(
                plan.per_labels(group),
                plan.p_adjust,
                float(self.rows["pvalue_adj"].iloc[row]),
                self.family_size(group),
                self.rows["smallest_pvalue"].iloc[row] if is_unreachable else math.nan,
            ),
        )

    @cached_property
    def row_notes(self) -> list[tuple[str, ...]]:
        plan, rows = self.plan, self.rows
        _, variables, pairs = self.places
        of_variable = [own + plan.subjects.shared.notes for own in plan.subjects.own_notes]
        notes = [of_variable[variable] for variable in variables.tolist()]
        is_noted = ~rows["is_testable"] | (rows["findings"] > 0) | (rows["n_lone_strata"] > 0)
        options, shared = plan.options, plan.subjects.shared
        pair_labels = cache(plan.pair_labels)

        @cache
        def of_test(findings: int, smallest: float, n_lone: int, n_rows: int) -> tuple[str, ...]:
            lone = strata_notes(n_lone, n_rows, options.test.is_paired)
            return (*lone, *finding_notes(findings, options, smallest, shared.strata))

        row: Any
        for row in rows.loc[is_noted, _NOTED].itertuples():
            if row.is_testable:
                smallest = row.smallest_pvalue if row.findings & _CANNOT_REJECT else math.nan
                own = of_test(row.findings, smallest, row.n_lone_strata, row.n_lone_rows)
            else:
                group, reference = pair_labels(int(pairs[row.Index]))
                sizes = row.n_group, row.n_reference
                own = (why_untestable(group, reference, *sizes, shared.matching_columns),)
            notes[row.Index] += own
        return notes

    def per_columns(self) -> dict[Hashable, Hashable]:
        """The frame's name for each `per` key: its own, unless the frame needs that."""
        taken: set[Hashable] = {*frame_columns(self.plan.options.test, True, True, True)}
        return {key: f"per_{key}" if key in taken else key for key in self.plan.per}

    def _column(self, name: str) -> "pd.Series[Any]":
        """In each variable's own units."""
        subjects, options, column = self.plan.subjects, self.plan.options, self.rows[name]

        def converter(values: Units) -> Callable[[Floats], Any] | None:
            if name in ("median_group", "median_reference", *options.test.position_names):
                return values.positions
            if name in ("estimate", "ci_low", "ci_high"):
                return options.effect.units(values).estimate.lengths
            return options.effect.units(values).bandwidth.lengths if name == "bandwidth" else None

        if converter(subjects.shared.units) is None or column.empty:
            return column
        kinds, of_variable = subjects.kinds
        kind = of_variable[self.places[1]]
        if len(kinds) == 1 and (convert := converter(kinds[0])):
            return pd.Series(convert(column.to_numpy()))
        parts = [
            pd.Series(convert(part.to_numpy())).set_axis(part.index)
            for convert, (_, part) in zip(map(converter, kinds), column.groupby(kind), strict=True)
            if convert
        ]
        return pd.concat(parts).sort_index().reset_index(drop=True)

    def frame(self) -> pd.DataFrame:
        plan = self.plan
        groups, variables, pairs = self.places
        keys = pd.Index(plan.subjects.keys, tupleize_cols=False)
        labels = plan.labels.infer_objects()
        named = {
            "variable": keys.take(variables),
            "group": labels.take(plan.pairs[pairs, 0]),
            "reference": "rest" if plan.against_rest else labels.take(plan.pairs[pairs, 1]),
            "alternative": plan.options.alternative,
            "method": np.array(METHOD_NAMES, dtype=object)[self.rows["method"].to_numpy()],
            "notes": [" ".join(notes) for notes in self.row_notes],
        }
        columns: dict[Hashable, Any] = {
            name: plan.per[key].infer_objects().take(groups)
            for key, name in self.per_columns().items()
        }
        for name in frame_columns(
            plan.options.test, plan.subjects[0].has_events, plan.with_interval, is_adjusted=True
        ):
            columns[name] = named[name] if name in named else self._column(name)
        return pd.DataFrame(columns, columns=pd.Index(list(columns), tupleize_cols=False))

    def shown(self, most: int) -> list[int]:
        """All rows, or if there are too many, those with the smallest p-values."""
        if len(self) <= most:
            return list(range(len(self)))
        return [*map(int, np.argsort(self.rows["log_pvalue"].to_numpy(), kind="stable")[:most])]


def compare_many(frame: pd.DataFrame, request: TableRequest) -> Table:
    frame, grouping = with_labels(frame, request.grouping)
    roles = replace(request, grouping=grouping).roles(frame)
    columns = LabelColumns.of(
        *(read_label_column(frame, key, roles.allow_missing) for key in (roles.by, *roles.per))
    )
    measurements = read_measurements(frame, roles)
    plan = TablePlan(request, roles, columns, measurements)
    data = TableData(plan, measurements, columns.by, columns.groups)
    with progress_bar(request.progress, len(plan), "comparison") as advance:
        rows = data.rows(advance)
    return Table(plan, rows, data.locate)
