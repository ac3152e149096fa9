"""This module runs a table, and keeps its rows, their adjustment, notes and way to the data."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...basics.errors import SmoothTestError
from ...basics.progress import progress_bar
from ...core.batch.arrays import Floats, Ints
from ...core.batch.contrasts import Contrasts
from ...core.batch.layout import Layout
from ...core.contract.outcome import Outcome
from ...data.frame_source import FrameSource
from ...data.reader import Reading, read
from ...data.roles import ColumnArguments
from ...findings.column import findings_where, is_refused, merged
from ...findings.pvalues import CANNOT_REJECT, FAMILY_CANNOT_REJECT
from ...findings.record import Findings
from ...findings.survival import HORIZON_TOO_LATE
from ..common.notes import finding_notes, finding_warnings, gather, refusal_note
from ..two_groups.comparison import Comparison, InTable
from .adjustment import adjust, least_adjusted
from .table_plan import Places, TablePlan, TableRequest
from .table_rows import TableData

# For a row of the table, a layout that holds its data, and its contrast there.
Locator = Callable[[int], tuple[Layout, Contrasts]]

_CANNOT_REJECT = {CANNOT_REJECT, FAMILY_CANNOT_REJECT}
_NOTED = [
    "is_testable",
    "findings",
    "smallest_pvalue",
    "longest_horizon",
    "n_group",
    "n_reference",
    "n_lone_strata",
    "n_lone_rows",
]
_NO_TEST = "No test could be made, so p is NaN and is not adjusted; the notes say why."


@dataclass(frozen=True, kw_only=True, eq=False)
class Table:
    """A table holds all of a plan's rows, or some.

    Rows that are taken keep their adjustment.
    """

    plan: TablePlan
    rows: pd.DataFrame
    numbers: Ints  # of the rows, in the plan
    family_sizes: Ints  # how many tests of the whole table were adjusted together
    locator: Locator

    @classmethod
    def of(cls, plan: TablePlan, rows: pd.DataFrame, locator: Locator) -> "Table":
        """Adjust the computed `rows`, and return them as a table."""
        pvalues = rows["pvalue"].to_numpy()
        findings = rows["findings"].to_numpy()
        refusals = findings[is_refused(findings)]
        if refusals.size and np.isnan(pvalues).all():
            longest = rows["longest_horizon"].min()
            raise SmoothTestError(
                refusal_note(refusals[0], plan.options_at(0), longest, plan.legend.units[0])
            )
        numbers = np.arange(len(rows))
        family = plan.places(numbers).subset if plan.family == "per" else np.zeros_like(numbers)
        adjusted, reject = adjust(pvalues, family, plan.p_adjust, plan.options.alpha)
        rows = rows.assign(pvalue_adj=adjusted, reject=reject)
        _mark_unreachable_level(rows, family, plan)
        return cls(
            plan=plan,
            rows=rows,
            numbers=numbers,
            family_sizes=np.bincount(family, ~np.isnan(pvalues)).astype(np.intp),
            locator=locator,
        )

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Ints) -> "Table":
        """Return a table of some rows, which count from 0 like any table's."""
        taken = self.rows.take(rows).reset_index(drop=True)
        return replace(self, rows=taken, numbers=self.numbers[rows])

    @cached_property
    def places(self) -> Places:
        return self.plan.places(self.numbers)

    @property
    def is_of_subgroups(self) -> bool:
        return "pvalue_interaction" in self.rows

    @property
    def q(self) -> Floats:
        """Return each row's quantile, where the plan lists quantiles."""
        return np.take(self.plan.quantiles, self.places.quantile)

    def family_size(self, subset: int = 0) -> int:
        """Count the tests that were adjusted together, whichever rows were taken since."""
        return int(self.family_sizes[subset if self.plan.family == "per" else 0])

    def locate(self, row: int) -> tuple[Layout, Contrasts]:
        return self.locator(int(self.numbers[row]))

    def comparison(self, row: int) -> Comparison:
        if np.isnan(self.rows["pvalue"].iloc[row]):
            raise SmoothTestError(f"Row {row} has no result. {' '.join(self.row_notes[row])}")
        plan = self.plan
        subset = int(self.places.subset[row])
        is_unreachable = FAMILY_CANNOT_REJECT in self.rows["findings"].iloc[row]
        in_table = InTable(
            per=plan.legend.subsets.labels_of(subset),
            p_adjust=plan.p_adjust,
            pvalue_adj=float(self.rows["pvalue_adj"].iloc[row]),
            family_size=self.family_size(subset),
            is_against_rest=plan.against_rest,
            unreachable_below=self.rows["smallest_pvalue"].iloc[row]
            if is_unreachable
            else math.nan,
            pooled=self._outcome(row) if plan.pools_ranks else None,
        )
        layout, contrast = self.locate(row)
        topic = plan.topic(int(self.places.variable[row]))
        for factor in in_table.per:
            topic = replace(topic, design=topic.design.within(factor))
        return Comparison.of(
            layout,
            contrast,
            labels=plan.pair_labels(int(self.places.pair[row])),
            topic=topic,
            options=plan.options_at(int(self.places.quantile[row])),
            in_table=in_table,
        )

    def _outcome(self, row: int) -> Outcome:
        return Outcome(
            **{one.name: self.rows[one.name].to_numpy()[[row]] for one in fields(Outcome)}
        )

    def warnings(self) -> list[str]:
        """Return the warnings of the input, and those of the rows, gathered by kind."""
        remarks = Counter[str]()
        for findings, n_rows in Counter(self.rows["findings"].tolist()).items():
            for warning in finding_warnings(findings, self.plan.options_at(0)):
                remarks[warning] += n_rows
        n_failed = int(self.rows["pvalue"].isna().sum())
        if n_failed:
            remarks[_NO_TEST] = n_failed
        return [*self.plan.warnings(), *gather(remarks, len(self))]

    @cached_property
    def row_notes(self) -> list[tuple[str, ...]]:
        plan = self.plan
        rows = self.rows
        of_variable = [own + plan.legend.notes for own in plan.legend.value_notes]
        notes = [of_variable[variable] for variable in self.places.variable.tolist()]
        is_noted = (
            ~rows["is_testable"] | rows["findings"].astype(bool) | (rows["n_lone_strata"] > 0)
        )
        pair_labels = cache(plan.pair_labels)

        @cache
        def of_test(
            findings: Findings, smallest: float, n_lone: int, n_rows: int, quantile: int
        ) -> tuple[str, ...]:
            lone = plan.design.lone_notes(n_lone, n_rows)
            return (*lone, *finding_notes(findings, plan.options_at(quantile), smallest))

        row: Any
        for row in rows.loc[is_noted, _NOTED].itertuples():
            if HORIZON_TOO_LATE in row.findings:
                units = plan.legend.units[0]
                own: tuple[str, ...]
                own = (refusal_note(row.findings, plan.options, row.longest_horizon, units),)
            elif row.is_testable:
                smallest = row.smallest_pvalue if row.findings & _CANNOT_REJECT else math.nan
                quantile = self.places.quantile[row.Index]
                own = of_test(row.findings, smallest, row.n_lone_strata, row.n_lone_rows, quantile)
            else:
                labels = pair_labels(int(self.places.pair[row.Index]))
                own = (plan.design.why_untestable(labels, (row.n_group, row.n_reference)),)
            notes[row.Index] += own
        return notes

    def shown(self, most: int) -> list[int]:
        """Return the places of all rows, or of the `most` with the smallest p if there are more."""
        if len(self) <= most:
            return list(range(len(self)))
        return [*map(int, np.argsort(self.rows["log_pvalue"].to_numpy(), kind="stable")[:most])]


def _mark_unreachable_level(rows: pd.DataFrame, family: Ints, plan: TablePlan) -> None:
    """Mark the rows that could reject alone, but not after adjustment."""
    smallest = rows["smallest_pvalue"].fillna(0).where(rows["pvalue"].notna()).to_numpy()
    least = least_adjusted(smallest, family, plan.p_adjust, plan.options.alpha)
    is_marked = ~np.isnan(least) & (smallest <= plan.options.alpha) & ~rows["reject"].to_numpy()
    if is_marked.any():
        marks = findings_where({FAMILY_CANNOT_REJECT: is_marked})
        rows["findings"] = merged(rows["findings"].to_numpy(), marks)
        rows["smallest_pvalue"] = rows["smallest_pvalue"].mask(is_marked, least)


def table_of_frame(frame: pd.DataFrame, columns: ColumnArguments, request: TableRequest) -> Table:
    source = FrameSource.of(frame, columns)
    reading = read(source)
    source.refuse_ids()
    return run_table(reading, request)


def run_table(reading: Reading, request: TableRequest) -> Table:
    plan = TablePlan.of(request, reading.legend, reading.observations.values)
    data = TableData(plan, reading.observations)
    with progress_bar(request.progress, len(plan), "comparison") as advance:
        rows = data.rows(advance)
    return Table.of(plan, rows, data.locate)
