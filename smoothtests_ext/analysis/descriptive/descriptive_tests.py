"""This module finds the p-values of a descriptive table."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...basics.progress import progress_bar
from ...core.batch.arrays import Ints
from ...core.batch.matrix import dense
from ...core.contract.definition import Definition, Options
from ...core.contract.outcome import METHOD_NAMES
from ...core.several.contingency import contingency_pvalue
from ...data.reader import Reading
from ...findings.designs import STRATA_TOO_FINE
from ...findings.record import NO_FINDINGS, Findings
from ..common.keywords import Keywords
from ..common.notes import empty_labels_warning, finding_warnings
from ..several.omnibus import for_several, run_omnibus
from ..several.omnibus_rows import NothingToCompareError
from ..tables.table import run_table
from ..tables.table_plan import TableRequest

ALPHA = 0.05
_DEFAULTS = Keywords(alpha=ALPHA)


@dataclass(frozen=True, kw_only=True)
class VariableTest:
    """This record holds what a descriptive table needs of one variable's test.

    A `log_pvalue` of NaN means that none was made.
    """

    log_pvalue: float = math.nan
    method: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    findings: Findings = NO_FINDINGS
    is_left_out: bool = False  # on purpose, and not for lack of data


_NOTHING_TO_COUNT = VariableTest(
    notes=("A test of counts needs two levels and two groups with values.",)
)


def of_counts(counts: Ints) -> VariableTest:
    """Test whether the shares of a variable's levels differ between the arms.

    `counts` has a row for each level and a column for each arm.
    """
    in_use = counts[np.ix_(counts.any(axis=1), counts.any(axis=0))]
    if min(in_use.shape) < 2:
        return _NOTHING_TO_COUNT
    found = contingency_pvalue(in_use)
    return VariableTest(log_pvalue=found.log_pvalue, method=found.method)


def of_levels(reading: Reading, test: Definition) -> VariableTest:
    """Test a counted variable in any design, by the proportion of each of its levels.

    Two levels need one test. More are joined by the rule of Simes (Biometrika 73, 1986).
    """
    codes = dense(reading.observations.values[0])
    levels = np.unique(codes[~np.isnan(codes)])
    if levels.size < 2:
        return _NOTHING_TO_COUNT
    tested = levels if levels.size > 2 else levels[1:]
    indicators = [np.where(np.isnan(codes), np.nan, codes == level) for level in tested]
    reading = reading.of_variables([0] * tested.size)
    observations = replace(reading.observations, values=indicators)
    tests = of_values(replace(reading, observations=observations), test)
    logs = np.sort([one.log_pvalue for one in tests])
    joined = np.min(logs + np.log(logs.size / np.arange(1, logs.size + 1)))
    most_telling = min(tests, key=lambda one: one.log_pvalue)
    return replace(most_telling, log_pvalue=float(joined))


def of_values(reading: Reading, test: Definition) -> list[VariableTest]:
    """Test whether the arms differ, for each variable of the reading.

    A variable that has values in two arms only gets the two-sample test.
    """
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
            findings=rows["findings"].iloc[at],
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
        findings=overall.findings,
        warnings=_design_warnings(overall.findings, overall.options),
    )


def _design_warnings(findings: Findings, options: Options) -> tuple[str, ...]:
    """Return the warning that the strata are too fine, if the findings hold it.

    A constant variable is no cause for alarm in a descriptive table, but a misused column is.
    """
    return tuple(finding_warnings(findings & {STRATA_TOO_FINE}, options))
