"""This module builds the descriptive table of a frame's arms."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ...basics.errors import SmoothTestError, quote_some
from ...basics.units import Units
from ...core.batch.arrays import Floats, Ints, split_by
from ...core.batch.contrasts import Contrasts
from ...core.batch.layout import Layout
from ...core.batch.matrix import dense
from ...core.batch.rows import Rows
from ...core.batch.weighing import deviation_of, effective_size
from ...core.contract.definition import Definition
from ...core.descriptive import standardised
from ...core.descriptive.arm_statistics import ArmStatistics, describe_arm
from ...data.described_source import DescribedSource
from ...data.frame_source import FrameSource
from ...data.legend import Legend
from ...data.reader import Reading, read
from ...data.roles import ColumnArguments, Keys
from ...designs import design_for
from ...designs.base import Design
from ...designs.independent import Independent
from ..common.topic import Topic
from ..several.omnibus import check_arms
from ..several.omnibus_rows import OmnibusRows
from . import descriptive_tests
from .descriptive_tests import ALPHA, VariableTest

Shown = Literal["median", "mean", "counts"]

_TWO_VALUES = "With two values only, a {} says little. Name it in nominal= to count them."
_ZEROS_AND_ONES = "The table counts the ones. For a test of counts, name it in nominal=."


@dataclass(frozen=True, kw_only=True)
class DescriptiveRequest:
    """A request holds the arguments of ``describe`` that say what the table shows."""

    test: Definition
    test_of_means: Definition
    test_of_counts: Definition  # of one level, where the design rules out a plain table's
    counts_zeros_and_ones: bool
    nominal: Keys
    means: Keys
    overall: bool
    smd: bool
    pvalue: bool


@dataclass(frozen=True, kw_only=True)
class DescribedVariable:
    """This record holds one variable's figures and test in a descriptive table.

    Its arrays have an entry for each arm, and then one for all the arms together.
    """

    topic: Topic
    shown: Shown
    sizes: Ints
    n_missing: Ints
    clusters: Ints | None
    groups: ArmStatistics
    means: Floats
    deviations: Floats
    counts: Ints  # a row for each level, if it is counted
    percents: Floats  # likewise, and by any weights
    standardised_difference: float
    difference_before_weighting: float  # likewise standardised
    are_zeros_and_ones: bool  # then its mean is the share of ones
    test: VariableTest
    notes: tuple[str, ...]

    @property
    def pvalue(self) -> float:
        return math.exp(self.test.log_pvalue)


@dataclass(frozen=True, kw_only=True)
class VariablesByArm:
    """This table describes each variable by arm, over the rows that its test uses.

    Where a variable is counted, or has no test, it describes all rows.
    """

    request: DescriptiveRequest
    legend: Legend
    design: Design
    totals: Ints  # each arm's rows, and then those of all
    effective: Floats  # likewise, their effective sizes
    n_unlabelled: int
    variables: list[DescribedVariable]

    @property
    def n_columns(self) -> int:
        """Count the entries that are shown of each variable."""
        return self.totals.size if self.request.overall else self.totals.size - 1

    def warnings(self) -> list[str]:
        warnings = [*self.legend.warnings, self.legend.arms.look_alikes]
        untested = [
            one.topic.variable
            for one in self.variables
            if math.isnan(one.pvalue) and not one.test.is_left_out
        ]
        if untested:
            warnings.append(f"No test could be made for {quote_some(untested)}; the notes say why.")
        return [*warnings, *(warning for one in self.variables for warning in one.test.warnings)]


def describe_frame(
    frame: pd.DataFrame, columns: ColumnArguments, request: DescriptiveRequest
) -> VariablesByArm:
    test = request.test
    if test.accepts.needs_events:
        raise SmoothTestError(
            f"A descriptive table takes no censored times, so no {test.name} test. Run that test, "
            "and use its result's describe() or survival_at()."
        )
    if test.accepts.counts_answers:
        raise SmoothTestError(
            "test= is for the columns that are not counted, and those have no proportion. Use "
            "test='auto', which counts columns of 0 and 1, or name them in nominal=."
        )
    source = DescribedSource(
        FrameSource.of(frame, columns),
        nominal=request.nominal,
        means=request.means,
        counts_zeros_and_ones=request.counts_zeros_and_ones,
    )
    check_arms(source)
    reading = read(source)
    design = design_for(reading.legend, test)
    arms = reading.observations.arms
    members = [np.flatnonzero(arms.codes == code) for code in range(arms.count)]
    counts = reading.observations.counts()
    totals = _with_sum([int(counts[rows].sum()) for rows in members])
    keys = source.roles.values
    tests: dict[int, VariableTest] = {}
    by_test: dict[Definition, list[int]] = {}
    for at, key in enumerate(keys):
        if request.pvalue and key not in source.counted:
            by_test.setdefault(
                request.test_of_means if key in source.averaged else test, []
            ).append(at)
        elif request.pvalue and not design.permutes_all_rows:
            tests[at] = descriptive_tests.of_levels(
                reading.of_variables([at]), request.test_of_counts
            )
    for own_test, measured in by_test.items():
        found = descriptive_tests.of_values(reading.of_variables(measured), own_test)
        tests.update(zip(measured, found, strict=True))
    variables = []
    for at, key in enumerate(keys):
        shown: Shown = "mean" if key in source.averaged else "median"
        if key in source.counted:
            shown = "counts"
        own = tests.get(at) if request.pvalue else VariableTest(is_left_out=True)
        variables.append(_describe(reading.of_variables([at]), design, members, shown, own))
    return VariablesByArm(
        request=request,
        legend=reading.legend,
        design=design,
        totals=totals,
        effective=_effective_sizes(reading, [*members, np.concatenate(members)]),
        n_unlabelled=int(counts.sum() - totals[-1]),
        variables=variables,
    )


def _effective_sizes(reading: Reading, members: list[Ints]) -> Floats:
    """Return the effective size of each set of rows, by those that have a weight."""
    no_values = np.zeros(len(reading.observations))
    arms = (_usable_rows(reading, no_values, rows) for rows in members)
    return np.array([effective_size(rows) if rows.values.size else 0 for rows in arms])


def _usable_rows(reading: Reading, column: Floats, members: Ints) -> Rows:
    """Return those members that have a value and any weight."""
    shared = reading.observations.shared
    rows = Rows(values=column, weights=shared.weights, repeats=shared.repeats).take(members)
    is_gap = np.isnan(rows.values)
    if rows.weights is not None:
        is_gap |= np.isnan(rows.weights)
    return rows.take(np.flatnonzero(~is_gap))


def _with_sum(counts: list[int]) -> Ints:
    return np.array([*counts, sum(counts)])


@np.errstate(all="ignore")
def _describe(
    reading: Reading, design: Design, members: list[Ints], shown: Shown, test: VariableTest | None
) -> DescribedVariable:
    """Describe each arm of a reading of one variable.

    `members` has each arm's rows. Counts that have no test yet are tested here.
    """
    observations = reading.observations
    column = dense(observations.values[0])
    members = [*members, np.concatenate(members)]
    arms = [_usable_rows(reading, column, rows) for rows in members]
    n_rows = np.array([observations.counts()[rows].sum() for rows in members])
    n_missing = n_rows - [arm.count() for arm in arms]
    has_ids = observations.strata is not None or observations.shared.clusters is not None
    was_tested = test is not None and not math.isnan(test.log_pvalue) and shown != "counts"
    if has_ids and was_tested:
        arms = _tested_rows(reading, design)
    values = arms[-1].values

    topic = Topic.of(reading.legend, design)
    n_levels = len(topic.units.levels) if shown == "counts" else 0
    unweighted = [arm.unweighted() for arm in arms]
    counts = _weights_of_levels(unweighted, n_levels).astype(np.intp)
    masses = _weights_of_levels(arms, n_levels)
    difference = _standardised_difference(arms[:-1], n_levels)
    test = test or descriptive_tests.of_counts(counts[:, :-1])
    notes = [*topic.notes, *test.notes]
    is_plain = shown not in ("mean", "counts") and topic.units == Units()
    are_zeros_and_ones = is_plain and values.size > 0 and np.isin(values, (0, 1)).all().item()
    if are_zeros_and_ones:
        notes.append(_ZEROS_AND_ONES)
    elif shown != "counts" and _is_yes_or_no(values):
        notes.append(_TWO_VALUES.format(shown))
    return DescribedVariable(
        topic=topic,
        shown=shown,
        sizes=np.array([arm.count() for arm in arms]),
        n_missing=n_missing,
        clusters=_n_clusters(reading, design if was_tested else Independent()),
        groups=ArmStatistics.join([describe_arm(arm, ALPHA) for arm in arms]),
        means=_means(arms),
        deviations=np.array([*map(deviation_of, arms)]),
        counts=counts,
        percents=100 * masses / masses.sum(axis=0),
        standardised_difference=difference,
        difference_before_weighting=_standardised_difference(unweighted[:-1], n_levels)
        if topic.is_weighted
        else difference,
        are_zeros_and_ones=are_zeros_and_ones,
        test=test,
        notes=tuple(dict.fromkeys(notes)),
    )


def _means(arms: list[Rows]) -> Floats:
    return np.array(
        [np.average(arm.values, weights=arm.weights) if arm.values.size else np.nan for arm in arms]
    )


def _weights_of_levels(arms: list[Rows], n_levels: int) -> Floats:
    """Return each level's weight in each arm, with a row a level; or no rows, if it has none."""
    if n_levels == 0:
        return np.zeros((0, len(arms)))
    return np.column_stack(
        [np.bincount(arm.values.astype(np.intp), arm.weights, n_levels) for arm in arms]
    )


def _standardised_difference(arms: list[Rows], n_levels: int) -> float:
    if n_levels:
        return standardised.of_counts(_weights_of_levels(arms, n_levels))
    return standardised.of_means(_means(arms), np.array([*map(deviation_of, arms)]))


def _is_yes_or_no(values: Floats) -> bool:
    distinct = pd.unique(values).tolist()
    return len(distinct) == 2 or distinct in ([0], [1])


def _n_clusters(reading: Reading, design: Design) -> Ints | None:
    """Count the clusters of the described rows in each arm, and then in all arms together.

    A cluster that has several arms counts once among all. Without clusters, return None.
    """
    observations = reading.observations
    if observations.shared.clusters is None:
        return None
    layout = Layout(observations, design)
    contrast = Contrasts.one(np.arange(observations.arms.count))
    by_arm = layout.counts(contrast).clusters[0]
    ids = layout.cells(contrast).rows.clusters if by_arm.any() else None
    return np.append(by_arm, 0 if ids is None else np.unique(ids).size)


def _tested_rows(reading: Reading, design: Design) -> list[Rows]:
    """Return the rows that the test uses, in each arm and then in all."""
    n_arms = len(reading.legend.arms)
    data = OmnibusRows.of(Layout(reading.observations, design), design, n_arms).data
    rows = replace(data.rows, clusters=None)
    return [*map(rows.take, split_by(np.arange(data.arms.size), data.arms, n_arms)), rows]
