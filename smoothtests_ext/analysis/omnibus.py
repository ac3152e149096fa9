"""From a frame to the overall test of its groups."""

import math
import warnings
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError, SmoothTestWarning, quote_some, warn_once
from ..core.batch.arrays import Ints, split_by
from ..core.definition import Definition
from ..core.estimation.groups import GroupFigures, describe_group
from ..core.estimation.spreads import any_spreads_differ, residuals
from ..core.outcome import METHOD_NAMES, Finding
from ..core.score_test import ScoreTest
from ..core.several.law import log_gamma_tail, upper_tail
from ..core.several.sums import GroupSums
from ..data.columns import aligned, column_key
from ..data.labels import LabelColumns, Labels
from ..data.measurements import (
    Grouping,
    Roles,
    read_label_column,
    read_measurements,
    with_labels,
)
from .arms import Arm
from .keywords import Alternative, Hypothesis, Keywords
from .notes import finding_notes, strata_notes
from .omnibus_rows import Rows
from .subject import Subjects
from .table import Table, compare_many
from .table_plan import Pairs, TableRequest
from .two_groups import compare_two

_FEWEST_UNDER_CENSORING = 15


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
    labels.pairs(None)  # refuses too few labels, or too many
    return labels


class Omnibus:
    def __init__(
        self,
        frame: pd.DataFrame,
        test: ScoreTest,
        value: Hashable,
        grouping: Grouping,
        keywords: Keywords,
    ) -> None:
        frame, grouping = with_labels(frame, grouping)
        roles = Roles.of(frame, [column_key("value", value)], grouping)
        labels = read_groups(frame, roles)
        measured = read_measurements(frame, roles)
        subjects = Subjects.of(roles, labels, measured)
        unpaired = replace(subjects.shared, paired_by=None, strata=tuple(roles.strata))
        self.subject = subjects[0]
        self.options = replace(subjects, shared=unpaired).options(
            measured.variables, test, keywords
        )
        if self.options.method == "published":
            raise SmoothTestError("The paper has no test of several groups. Use method='auto'.")
        self.rows, self.labels = Rows.of(labels, measured), labels.names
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

        self._run(test)
        empty = quote_some(self.labels[self.sizes == 0])
        self._warnings = [f"Left out, since they have no usable value: {empty}."] * bool(empty)
        self._warnings += finding_notes(Finding.NO_EVIDENCE * (self.df == 0), self.options)
        warn_once([*measured.warnings, labels.look_alikes(), *self._warnings])

    def _run(self, test: ScoreTest) -> None:
        options, present = self.options, self.sizes > 0
        cells, codes = options.on_scale(self.rows.cells), (present.cumsum() - 1)[self.rows.labels]
        sums = GroupSums.of(cells, codes, int(present.sum()), test, options)
        self.is_censored = test.completed(cells).observed is not None
        if self.is_censored and options.method not in ("auto", "asymptotic"):
            raise SmoothTestError(finding_notes(Finding.METHOD_NEEDS_COMPLETE_DATA, options)[0])
        self.statistic, self.df = sums.at_risk.statistic(), sums.at_risk.whitener().shape[1]
        if self.labels.size == 2 and (self.is_censored or self.subject.paired_by is not None):
            self._run_for_two(test)
        elif self.df == 0:
            self.log_pvalue, self.method = 0.0, "exact"
        elif options.method == "asymptotic":
            self.log_pvalue, self.method = (
                log_gamma_tail(self.df / 2, self.statistic / 2),
                "asymptotic",
            )
        else:
            law = sums.strata, sums.permuted.whitener()
            self.log_pvalue, method = upper_tail(*law, sums.allowed.statistic(), options)
            self.method = "approximate" if self.is_censored else method
        if math.isnan(self.log_pvalue):
            raise SmoothTestError(
                "method='exact' is too large to finish for these data; the limit is about "
                "6 + 6 + 6 values. Use method='auto', or 'monte-carlo'."
            )

    def _run_for_two(self, test: ScoreTest) -> None:
        """Censored and paired data have a statistic of their own for two groups."""
        with warnings.catch_warnings(action="ignore", category=SmoothTestWarning):
            two = compare_two(self.frame, test, self.value, self.grouping, self.keywords).outcome
        self.statistic, self.log_pvalue = float(two.zvalue[0] ** 2), float(two.log_pvalue[0])
        self.method = METHOD_NAMES[two.method[0]]

    def arms(self) -> list[Arm]:
        """One for each label, empty or not."""
        cells, is_paired = self.rows.cells, self.subject.paired_by is not None
        members = np.split(np.argsort(self.rows.labels, kind="stable"), self.sizes.cumsum()[:-1])
        return [
            Arm(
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

    def groups(self, alpha: float) -> GroupFigures:
        return GroupFigures.join(
            [describe_group(arm.values, arm.observed, alpha) for arm in self.arms()]
        )

    def pairwise(
        self,
        reference: Hashable = None,
        pairs: Pairs = None,
        p_adjust: str | None = "holm",
        conf_int: bool = False,
        alternative: Alternative = "two-sided",
    ) -> Table:
        hypothesis = Hypothesis(alternative, *self.keywords.hypothesis[1:])
        request = TableRequest(
            value=[self.value],
            test=self.options.test,
            grouping=replace(self.grouping, reference=reference),
            keywords=Keywords(hypothesis, *self.keywords[1:]),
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
            | Finding.NO_EVIDENCE * (self.df == 0)
        )

    @cached_property
    def notes(self) -> tuple[str, ...]:
        rows, paired = self.rows, self.subject.paired_by is not None
        notes = [*self.subject.notes, *strata_notes(rows.n_lone_strata, rows.n_lone_rows, paired)]
        if self._is_too_small:
            notes.append(
                f"A group has fewer than {_FEWEST_UNDER_CENSORING} values. If the groups are not "
                "censored alike, or with method='asymptotic', p can be too small."
            )
        if self.spreads_differ:
            notes += finding_notes(Finding.SPREADS_DIFFER, self.options)
        return (*notes, *self._warnings)
