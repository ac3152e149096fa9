"""From a frame to the overall test of its groups."""

import math
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Ints, split_by
from ..core.batch.layout import are_too_fine
from ..core.definition import Definition
from ..core.estimation.arm_statistics import ArmStatistics, describe_arm
from ..core.estimation.spreads import any_spreads_differ, residuals
from ..core.outcome import METHOD_NAMES, Finding
from ..core.score_test import ScoreTest
from ..core.several.labelled import LabelledValues
from ..core.several.law import log_gamma_tail, upper_tail
from ..core.several.overall import overall_form
from ..data.columns import aligned, column_key
from ..data.labels import LabelColumns, Labels
from ..data.measurements import (
    ColumnArguments,
    Measurements,
    Roles,
    read_label_column,
    read_measurements,
    with_labels,
)
from .arms import ArmValues
from .comparison import Comparison
from .keywords import Alternative, Keywords
from .notes import empty_labels_warning, finding_notes, finding_warnings, strata_notes
from .omnibus_rows import Rows
from .table import Table, compare_many
from .table_plan import Pairs, TableRequest
from .topic import Subjects

_FEWEST_UNDER_CENSORING = 15
_MOST_GROUPS = 141  # so that all their pairs fit in a table


def for_several(test: Definition) -> ScoreTest:
    if not isinstance(test, ScoreTest):
        raise SmoothTestError(
            f"The {test.name} test has no form for several groups. Use 'median' or 'wilcoxon', or "
            "compare its pairs with df.smoothtest.compare."
        )
    return test


def read_groups(frame: pd.DataFrame, roles: Roles) -> Labels:
    labels = read_label_column(frame, roles.by, roles.allow_missing)
    LabelColumns.of(labels).refuse_ids()
    if labels.count > _MOST_GROUPS:
        raise SmoothTestError(
            f"{labels.title} has {labels.count:,} labels, and the limit for an overall test is "
            f"{_MOST_GROUPS}. Is it an id? Pass the column of groups as by=, or use "
            "df.smoothtest.compare with pairs='rest'."
        )
    labels.pairs(None)  # refuses too few labels
    return labels


class Omnibus:
    def __init__(
        self,
        frame: pd.DataFrame,
        test: ScoreTest,
        value: Hashable,
        grouping: ColumnArguments,
        keywords: Keywords,
    ) -> None:
        frame, grouping = with_labels(frame, grouping)
        roles = Roles.of(frame, [column_key("value", value)], grouping)
        labels = read_groups(frame, roles)
        measured = read_measurements(frame, roles)
        subjects = Subjects.of(roles, labels, measured)
        unpaired = replace(subjects.shared, paired_by=None, strata=tuple(roles.strata))
        self.topic = subjects[0]
        self.options = replace(subjects, shared=unpaired).options(
            measured.variables, test, keywords
        )
        if self.options.method == "published":
            raise SmoothTestError("The paper has no test of several groups. Use method='auto'.")
        self.rows = Rows.of(labels, measured, roles.strata)
        self.labels = labels.names
        self.sizes = np.bincount(self.rows.labels, minlength=labels.count)
        self.n_dropped = len(frame) - self.rows.labels.size

        # Its own copy of what `pairwise` needs.
        self.keywords, self.value = keywords, roles.values[0]
        self.frame = frame[[key for _, key in roles.named() if key in frame.columns]].copy()
        event = (
            aligned(frame, roles.event, "event").copy()
            if isinstance(roles.event, pd.Series)
            else roles.event
        )
        strata, subject = (None, roles.strata[0]) if roles.paired else (roles.strata, None)
        self.grouping = replace(grouping, by=roles.by, strata=strata, event=event, subject=subject)

        self._test_findings = 0
        self._run(test)
        if np.count_nonzero(self.sizes) == 2 and (self.is_censored or roles.paired):
            self._run_for_two(labels, measured, subjects)
        else:
            self._find_tail()
        self._empty = empty_labels_warning(self.labels[self.sizes == 0].tolist())
        grave = finding_warnings(self._test_findings, self.options, self.topic.strata)
        self.warnings = [*measured.warnings, labels.look_alikes(), self._empty, *grave]

    def _run(self, test: ScoreTest) -> None:
        options, cells = self.options, self.rows.cells
        data = LabelledValues(
            values=cells.values,
            observed=cells.observed,
            arms=self.rows.labels,
            stratum_sizes=cells.sizes,
        )
        form, sums = overall_form(data, options)
        self._sums, self.is_censored = sums, form.is_censored
        if self.is_censored and options.method not in ("auto", "asymptotic"):
            raise SmoothTestError(finding_notes(Finding.METHOD_NEEDS_COMPLETE_DATA, options)[0])
        self.statistic, self.df = sums.at_risk.statistic(), sums.at_risk.whitener().shape[1]
        lone = np.array([[self.rows.n_lone_strata], [self.rows.n_lone_rows], [self.sizes.sum()]])
        if self.topic.strata and are_too_fine(*lone)[0]:
            self._test_findings |= Finding.STRATA_TOO_FINE
        if self.df == 0:
            self._test_findings |= Finding.NO_EVIDENCE

    def _find_tail(self) -> None:
        sums, options = self._sums, self.options
        if sums.falls_short_of_median:
            self._test_findings |= Finding.MEDIAN_NOT_REACHED
        if self.df == 0:
            self.log_pvalue, self.method = 0.0, "exact"
        elif options.method == "asymptotic":
            self.log_pvalue = log_gamma_tail(self.df / 2, self.statistic / 2)
            self.method = "asymptotic"
        else:
            whitener = sums.permuted.whitener()
            tail = upper_tail(sums.strata, whitener, sums.allowed.statistic(), options)
            self.log_pvalue = tail.log_pvalue
            self.method = "approximate" if self.is_censored else tail.method
            if tail.is_rough:
                self._test_findings |= Finding.FEW_SCORES_DECIDE
        if math.isnan(self.log_pvalue):
            raise SmoothTestError(
                "method='exact' is too large to finish for these data; the limit is "
                "6 + 6 + 6 untied values. Use method='auto', or 'monte-carlo'."
            )

    def _run_for_two(self, labels: Labels, measured: Measurements, subjects: Subjects) -> None:
        """Censored and paired data have a statistic of their own for two groups."""
        reference, group = np.flatnonzero(self.sizes).tolist()
        layout = measured.layout(labels, np.array([[group, reference]]), None)
        first = np.zeros(1, np.intp)
        two = Comparison(
            (self.labels[group], self.labels[reference]),
            layout.samples(first),
            layout.counts(first),
            self.topic,
            subjects.options(measured.variables, self.options.test, self.keywords),
        )
        two.run()
        outcome = two.outcome
        self.statistic, self.log_pvalue = (
            float(outcome.zvalue[0] ** 2),
            float(outcome.log_pvalue[0]),
        )
        self.method = METHOD_NAMES[outcome.method[0]]
        self._test_findings |= int(outcome.findings[0]) & Finding.MEDIAN_NOT_REACHED

    def arms(self) -> list[ArmValues]:
        """One for each label, empty or not."""
        cells, is_paired = self.rows.cells, self.topic.paired_by is not None
        members = np.split(np.argsort(self.rows.labels, kind="stable"), self.sizes.cumsum()[:-1])
        return [
            ArmValues(
                name,
                cells.values[at],
                None if cells.observed is None else cells.observed[at],
                cells.starts.searchsorted(at, "right") if is_paired else None,
            )
            for name, at in zip(self.labels.tolist(), members, strict=True)
        ]

    def events(self) -> Ints:
        counts = np.bincount(self.rows.labels, self.rows.cells.observed, self.labels.size)
        return counts.astype(np.intp)

    def groups(self, alpha: float) -> ArmStatistics:
        return ArmStatistics.join(
            [describe_arm(arm.values, arm.observed, alpha) for arm in self.arms()]
        )

    def pairwise(
        self,
        reference: Hashable = None,
        pairs: Pairs = None,
        p_adjust: str | None = "holm",
        conf_int: bool = False,
        alternative: Alternative = "two-sided",
    ) -> Table:
        request = TableRequest(
            value=[self.value],
            test=self.options.test,
            grouping=replace(self.grouping, reference=reference),
            keywords=replace(self.keywords, alternative=alternative),
            p_adjust=p_adjust,
            family="table",
            conf_int=conf_int,
            progress="auto",
            pairs=pairs,
        )
        return compare_many(self.frame, request)

    @cached_property
    def spreads_differ(self) -> bool:
        """Between the narrowest and the widest group."""
        cells = self.options.on_scale(self.rows.cells)
        if cells.n_censored()[0]:
            return False
        if cells.owner.size == 1:
            return any_spreads_differ(split_by(cells.values, self.rows.labels, self.labels.size))
        stratum = np.arange(cells.owner.size).repeat(cells.sizes)
        keys = stratum * self.labels.size + self.rows.labels
        runs, lengths = np.unique(keys, return_counts=True)
        ordered = cells.values[np.argsort(keys, kind="stable")]
        values, kept = residuals(ordered, lengths, runs // self.labels.size)
        arms = (runs % self.labels.size).repeat(kept)
        return any_spreads_differ(split_by(values, arms, self.labels.size))

    @property
    def _is_too_small(self) -> bool:
        return self.is_censored and self.sizes[self.sizes > 0].min() < _FEWEST_UNDER_CENSORING

    @property
    def findings(self) -> int:
        return int(
            Finding.SPREADS_DIFFER * self.spreads_differ
            | Finding.TOO_FEW_FOR_CENSORING * bool(self._is_too_small)
            | self._test_findings
        )

    @cached_property
    def notes(self) -> tuple[str, ...]:
        rows, paired = self.rows, self.topic.paired_by is not None
        notes = [*self.topic.notes, *strata_notes(rows.n_lone_strata, rows.n_lone_rows, paired)]
        if self._is_too_small:
            notes.append(
                f"A group has fewer than {_FEWEST_UNDER_CENSORING} values. If the groups are not "
                "censored alike, or with method='asymptotic', p can be too small."
            )
        if self.spreads_differ:
            notes += finding_notes(Finding.SPREADS_DIFFER, self.options)
        notes += finding_notes(self._test_findings, self.options, strata=self.topic.strata)
        return (*notes, *filter(None, [self._empty]))
