"""From a frame to the descriptive table of its arms."""

import math
import warnings
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestWarning, quote_some, warn_once
from ..basics.progress import progress_bar
from ..core.batch.arrays import Ints
from ..core.definition import Definition
from ..core.estimation.groups import GroupFigures, describe_group
from ..core.outcome import METHOD_NAMES
from ..data.columns import column_list, find_column
from ..data.measurements import (
    Grouping,
    Keys,
    Roles,
    read_measurements,
    title_of,
    with_labels,
)
from ..data.values import refuse_nominal
from .keywords import Hypothesis, Keywords, PValue
from .omnibus import Omnibus, for_several, read_groups
from .omnibus_rows import NothingToCompareError
from .subject import Subject, Subjects
from .table import compare_many
from .table_plan import TableRequest

ALPHA = 0.05
_DEFAULTS = Keywords(Hypothesis(alpha=ALPHA), PValue())
_TWO_VALUES = "With two values only, a median says little. Give counts instead, by pd.crosstab."


class Tested(NamedTuple):
    log_pvalue: float
    method: str
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Variable:
    """`sizes` and `groups` have an entry an arm."""

    subject: Subject
    sizes: Ints
    groups: GroupFigures
    log_pvalue: float
    method: str
    notes: tuple[str, ...]

    @property
    def pvalue(self) -> float:
        return math.exp(self.log_pvalue)


class Descriptive:
    """It describes every value, also one that its stratum or subject keeps from the test."""

    def __init__(
        self, frame: pd.DataFrame, test: Definition, value: Keys, grouping: Grouping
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
        with warnings.catch_warnings(action="ignore", category=SmoothTestWarning):  # now notes
            run = _test_two if labels.count == 2 else _test_several
            tests = list(run(frame, test, roles.values, grouping))

        self.variables = []
        for at, (log_pvalue, method, notes) in enumerate(tests):
            floats = measured.variables[at].floats
            values = [one[~np.isnan(one)] for one in map(floats.take, arms)]
            groups = GroupFigures.join([describe_group(one, None, ALPHA) for one in values])
            notes += (_TWO_VALUES,) * (len(pd.unique(np.concatenate(values))) == 2)
            sizes = np.array([one.size for one in values])
            self.variables.append(Variable(subjects[at], sizes, groups, log_pvalue, method, notes))
        untested = [one.subject.variable for one in self.variables if math.isnan(one.pvalue)]
        no_test = f"No test could be made for {quote_some(untested)}; the notes say why."
        warn_once([*measured.warnings, labels.look_alikes(), no_test * bool(untested)])


def _test_two(
    frame: pd.DataFrame, test: Definition, values: list[Hashable], grouping: Grouping
) -> Iterator[Tested]:
    request = TableRequest(
        value=values,
        test=test,
        grouping=grouping,
        keywords=_DEFAULTS,
        p_adjust=None,
        family="table",
        conf_int=False,
        progress="auto",
        pairs=None,
    )
    table = compare_many(frame, request)
    methods = (METHOD_NAMES[method] for method in table.rows["method"])
    return map(Tested, table.rows["log_pvalue"], methods, table.row_notes)


def _test_several(
    frame: pd.DataFrame, test: Definition, values: list[Hashable], grouping: Grouping
) -> Iterator[Tested]:
    with progress_bar("auto", len(values), "variable") as advance:
        for value in values:
            try:
                overall = Omnibus(frame, for_several(test), value, grouping, _DEFAULTS)
                yield Tested(overall.log_pvalue, overall.method, overall.notes)
            except NothingToCompareError as error:
                yield Tested(math.nan, "", (str(error),))
            advance(1)
