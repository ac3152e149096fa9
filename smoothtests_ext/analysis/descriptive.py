"""From a frame to the descriptive table of its arms."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..basics.errors import quote_some
from ..basics.progress import progress_bar
from ..core.batch.arrays import Floats, Ints, split_by
from ..core.definition import Definition
from ..core.estimation.arm_statistics import ArmStatistics, describe_arm
from ..core.outcome import METHOD_NAMES, Finding
from ..data.columns import column_list, find_column
from ..data.labels import Labels
from ..data.measurements import (
    ColumnArguments,
    Keys,
    Measurements,
    Roles,
    read_measurements,
    title_of,
    with_labels,
)
from ..data.values import refuse_nominal
from .keywords import Keywords
from .notes import empty_labels_warning, finding_warnings
from .omnibus import Omnibus, for_several, read_groups
from .omnibus_rows import NothingToCompareError, Rows
from .table import compare_many
from .table_plan import TableRequest
from .topic import Subjects, Topic

ALPHA = 0.05
_DEFAULTS = Keywords(alpha=ALPHA)
_TWO_VALUES = "With two values only, a median says little. Give counts instead, by pd.crosstab."


class VariableTest(NamedTuple):
    log_pvalue: float
    method: str
    notes: tuple[str, ...]
    findings: int = 0


@dataclass(frozen=True)
class DescribedVariable:
    """`sizes`, `n_missing` and `groups` have an entry an arm."""

    topic: Topic
    sizes: Ints
    n_missing: Ints
    groups: ArmStatistics
    log_pvalue: float
    method: str
    notes: tuple[str, ...]

    @property
    def pvalue(self) -> float:
        return math.exp(self.log_pvalue)


class VariablesByArm:
    """It describes the rows that each variable's test uses; all rows, where it has none."""

    def __init__(
        self, frame: pd.DataFrame, test: Definition, value: Keys, grouping: ColumnArguments
    ) -> None:
        frame, grouping = with_labels(frame, grouping)
        roles = Roles.of(frame, column_list(frame, "value", value), grouping)
        labels = read_groups(frame, roles)
        for key in roles.values:
            refuse_nominal(find_column(frame, key), title_of(key))
        measured = read_measurements(frame, roles)
        subjects = Subjects.of(roles, labels, measured)
        arms = [np.flatnonzero(labels.codes == code) for code in range(labels.count)]
        self.test, self.labels, self.shared = test, labels.names, subjects.shared
        self.totals = np.array([rows.size for rows in arms])
        self.n_unlabelled = len(frame) - int(self.totals.sum())
        tests = _test_all(frame, test, roles, grouping, labels, measured)

        self.variables = []
        for at, (log_pvalue, method, notes, _) in enumerate(tests):
            floats = measured.variables[at].floats
            values = [one[~np.isnan(one)] for one in map(floats.take, arms)]
            n_missing = self.totals - [one.size for one in values]
            if roles.strata and not math.isnan(log_pvalue):
                values = _tested_values(labels, measured, roles, at)
            groups = ArmStatistics.join([describe_arm(one, None, ALPHA) for one in values])
            notes += (_TWO_VALUES,) * (len(pd.unique(np.concatenate(values))) == 2)
            sizes = np.array([one.size for one in values])
            self.variables.append(
                DescribedVariable(subjects[at], sizes, n_missing, groups, log_pvalue, method, notes)
            )
        untested = [one.topic.variable for one in self.variables if math.isnan(one.pvalue)]
        no_test = f"No test could be made for {quote_some(untested)}; the notes say why."
        self.warnings = [*measured.warnings, labels.look_alikes(), no_test * bool(untested)]
        if any(one.findings & Finding.STRATA_TOO_FINE for one in tests):
            options = _DEFAULTS.parse(test, self.shared.units)
            self.warnings += finding_warnings(Finding.STRATA_TOO_FINE, options, roles.strata)


def _tested_values(labels: Labels, measured: Measurements, roles: Roles, at: int) -> list[Floats]:
    rows = Rows.of(labels, measured, roles.strata, at)
    return split_by(rows.cells.values, rows.labels, labels.count)


def _test_all(
    frame: pd.DataFrame,
    test: Definition,
    roles: Roles,
    grouping: ColumnArguments,
    labels: Labels,
    measured: Measurements,
) -> list[VariableTest]:
    """A variable that has values in two arms only gets the two-sample test."""
    by_arms: dict[tuple[int, ...], list[Hashable]] = {}
    for at, key in enumerate(roles.values):
        in_use = np.flatnonzero(measured.labels_in_use(labels, at) | (labels.count == 2))
        by_arms.setdefault(tuple(in_use.tolist()), []).append(key)
    tests: dict[Hashable, VariableTest] = {}
    with progress_bar("auto", len(roles.values), "variable") as advance:
        for arms, keys in by_arms.items():
            if len(arms) == 2:
                tests |= _test_two(frame, test, keys, grouping, labels, arms)
                advance(len(keys))
                continue
            for key in keys:
                tests[key] = _test_several(frame, test, key, grouping)
                advance(1)
    return [tests[key] for key in roles.values]


def _test_two(
    frame: pd.DataFrame,
    test: Definition,
    keys: list[Hashable],
    grouping: ColumnArguments,
    labels: Labels,
    arms: tuple[int, ...],
) -> dict[Hashable, VariableTest]:
    reference, group = labels.names.take(list(arms)).tolist()
    request = TableRequest(
        value=keys,
        test=test,
        grouping=grouping,
        keywords=_DEFAULTS,
        p_adjust=None,
        family="table",
        conf_int=False,
        progress=False,
        pairs=[(group, reference)],
    )
    table = compare_many(frame, request)
    empty = empty_labels_warning(labels.names.delete(list(arms)).tolist())
    remarks = (f"{empty} So p is the two-sample test's.",) if empty else ()
    rows = table.rows
    return {
        key: VariableTest(
            log_pvalue=rows["log_pvalue"].iloc[at],
            method=METHOD_NAMES[rows["method"].iloc[at]],
            notes=(*table.row_notes[at], *remarks),
            findings=rows["findings"].iloc[at],
        )
        for at, key in enumerate(keys)
    }


def _test_several(
    frame: pd.DataFrame, test: Definition, key: Hashable, grouping: ColumnArguments
) -> VariableTest:
    try:
        overall = Omnibus(frame, for_several(test), key, grouping, _DEFAULTS)
    except NothingToCompareError as error:
        return VariableTest(math.nan, "", (str(error),))
    return VariableTest(overall.log_pvalue, overall.method, overall.notes, overall.findings)
