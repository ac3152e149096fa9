"""From a frame to the descriptive table of its arms."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError, quote_some
from ..basics.progress import progress_bar
from ..core.batch.arrays import Floats, Ints, split_by
from ..core.batch.contrasts import Contrasts
from ..core.batch.layout import Layout
from ..core.batch.matrix import dense
from ..core.definition import Definition, Options
from ..core.estimation.arm_statistics import ArmStatistics, describe_arm
from ..core.outcome import METHOD_NAMES, Finding
from ..data.columns import column_list, find_column
from ..data.frame_source import FrameSource
from ..data.legend import Legend
from ..data.reader import Reading, read
from ..data.roles import ColumnArguments, Keys, title_of
from ..data.values import refuse_nominal
from ..designs import design_for
from ..designs.base import Design
from ..designs.independent import Independent
from .keywords import Keywords
from .notes import empty_labels_warning, finding_warnings
from .omnibus import check_arms, for_several, run_omnibus
from .omnibus_rows import NothingToCompareError, OmnibusRows
from .table import run_table
from .table_plan import TableRequest
from .topic import Topic

ALPHA = 0.05
_DEFAULTS = Keywords(alpha=ALPHA)
_TWO_VALUES = "With two values only, a median says little. Give counts instead, by pd.crosstab."


@dataclass(frozen=True, kw_only=True)
class VariableTest:
    """What the table needs of one variable's test. NaN means that none could be made."""

    log_pvalue: float = math.nan
    method: str = ""
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class DescribedVariable:
    """`sizes`, `n_missing`, `clusters` and `groups` have an entry an arm."""

    topic: Topic
    sizes: Ints
    n_missing: Ints
    clusters: Ints | None
    groups: ArmStatistics
    test: VariableTest
    notes: tuple[str, ...]

    @property
    def pvalue(self) -> float:
        return math.exp(self.test.log_pvalue)


@dataclass(frozen=True, kw_only=True)
class VariablesByArm:
    """It describes the rows that each variable's test uses; all rows, where it has none."""

    test: Definition
    legend: Legend
    design: Design
    totals: Ints  # each arm's rows
    n_unlabelled: int
    variables: list[DescribedVariable]

    def warnings(self) -> list[str]:
        warnings = [*self.legend.warnings, self.legend.arms.look_alikes]
        untested = [one.topic.variable for one in self.variables if math.isnan(one.pvalue)]
        if untested:
            warnings.append(f"No test could be made for {quote_some(untested)}; the notes say why.")
        return [*warnings, *(warning for one in self.variables for warning in one.test.warnings)]


def describe_frame(
    frame: pd.DataFrame, test: Definition, value: Keys, columns: ColumnArguments
) -> VariablesByArm:
    if test.accepts.needs_events:
        raise SmoothTestError(
            f"A descriptive table takes no censored times, so no {test.name} test. Run that test, "
            "and use its result's describe() or survival_at()."
        )
    source = FrameSource.of(frame, column_list(frame, "value", value), columns)
    check_arms(source)
    for key in source.roles.values:
        refuse_nominal(find_column(source.frame, key), title_of(key))
    reading = read(source)
    design = design_for(source.roles, test)
    arms = reading.observations.arms
    members = [np.flatnonzero(arms.codes == code) for code in range(arms.count)]
    totals = np.array([rows.size for rows in members])
    return VariablesByArm(
        test=test,
        legend=reading.legend,
        design=design,
        totals=totals,
        n_unlabelled=len(frame) - int(totals.sum()),
        variables=[
            _describe(reading.of_variables([at]), design, members, tested)
            for at, tested in enumerate(_test_all(reading, test))
        ],
    )


def _describe(
    reading: Reading, design: Design, members: list[Ints], test: VariableTest
) -> DescribedVariable:
    """Of a reading of one variable. `members` has each arm's rows."""
    column = dense(reading.observations.values[0])
    values = [own[~np.isnan(own)] for own in map(column.take, members)]
    n_missing = np.array([rows.size - own.size for rows, own in zip(members, values, strict=True)])
    observations = reading.observations
    has_ids = observations.strata is not None or observations.clusters is not None
    if has_ids and not math.isnan(test.log_pvalue):
        values = _tested_values(reading, design)
    has_two_values = len(pd.unique(np.concatenate(values))) == 2
    return DescribedVariable(
        topic=Topic.of(reading.legend, design),
        sizes=np.array([own.size for own in values]),
        n_missing=n_missing,
        clusters=_n_clusters(reading, design, was_tested=not math.isnan(test.log_pvalue)),
        groups=ArmStatistics.join([describe_arm(own, None, ALPHA) for own in values]),
        test=test,
        notes=(*test.notes, _TWO_VALUES) if has_two_values else test.notes,
    )


def _n_clusters(reading: Reading, design: Design, *, was_tested: bool) -> Ints | None:
    """In each arm, among the rows that are described."""
    observations = reading.observations
    if observations.clusters is None:
        return None
    layout = Layout(observations, design if was_tested else Independent())
    counts = layout.counts(Contrasts.one(np.arange(observations.arms.count)))
    n_clusters: Ints = counts.clusters[0]
    return n_clusters


def _tested_values(reading: Reading, design: Design) -> list[Floats]:
    n_arms = len(reading.legend.arms)
    data = OmnibusRows.of(Layout(reading.observations, design), design, n_arms).data
    return split_by(data.values, data.arms, n_arms)


def _test_all(reading: Reading, test: Definition) -> list[VariableTest]:
    """A variable that has values in two arms only gets the two-sample test."""
    n_variables = reading.legend.n_variables
    by_arms: dict[tuple[int, ...], list[int]] = {}
    for at in range(n_variables):
        in_use = reading.observations.arms_in_use(at) | (len(reading.legend.arms) == 2)
        by_arms.setdefault(tuple(np.flatnonzero(in_use).tolist()), []).append(at)
    tests: dict[int, VariableTest] = {}
    with progress_bar("auto", n_variables, "variable") as advance:
        for arms, variables in by_arms.items():
            if len(arms) == 2:
                found = _test_two(reading.of_variables(variables), test, arms)
                tests.update(zip(variables, found, strict=True))
                advance(len(variables))
                continue
            for at in variables:
                tests[at] = _test_several(reading.of_variables([at]), test)
                advance(1)
    return [tests[at] for at in range(n_variables)]


def _test_two(reading: Reading, test: Definition, arms: tuple[int, ...]) -> list[VariableTest]:
    labels = reading.legend.arms.names
    reference, group = labels.take(list(arms)).tolist()
    request = TableRequest(
        test=test, keywords=_DEFAULTS, pairs=[(group, reference)], progress=False
    )
    table = run_table(reading, request)
    empty = empty_labels_warning(labels.delete(list(arms)).tolist())
    remarks = (f"{empty} So p is the two-sample test's.",) if empty else ()
    rows = table.rows
    return [
        VariableTest(
            log_pvalue=rows["log_pvalue"].iloc[at],
            method=METHOD_NAMES[rows["method"].iloc[at]],
            notes=(*table.row_notes[at], *remarks),
            warnings=_design_warnings(rows["findings"].iloc[at], table.plan.options),
        )
        for at in range(len(table))
    ]


def _test_several(reading: Reading, test: Definition) -> VariableTest:
    try:
        overall = run_omnibus(reading, for_several(test), _DEFAULTS)
    except NothingToCompareError as error:
        return VariableTest(notes=(str(error),))
    return VariableTest(
        log_pvalue=overall.outcome.log_pvalue,
        method=overall.outcome.method,
        notes=overall.notes,
        warnings=_design_warnings(overall.findings, overall.options),
    )


def _design_warnings(findings: int, options: Options) -> tuple[str, ...]:
    """A constant variable is no cause for alarm in such a table, but a misused column is."""
    return tuple(finding_warnings(findings & Finding.STRATA_TOO_FINE, options))
