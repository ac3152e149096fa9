"""This module runs the overall test of a frame's arms, or their test of trend."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ...basics.errors import SmoothTestError, quote_some
from ...core.batch.arrays import Ints, split_by
from ...core.batch.contrasts import Contrasts
from ...core.batch.layout import Layout
from ...core.contract.abilities import SumsRiskSets
from ...core.contract.definition import Definition, Options
from ...core.contract.outcome import METHOD_NAMES
from ...core.descriptive.arm_averages import ArmAverages
from ...core.descriptive.arm_statistics import ArmStatistics
from ...core.scoring.average_test import AverageTest
from ...core.scoring.score_test import ScoreTest
from ...core.several.averages import SeveralAverages
from ...core.several.overall import OverallOutcome, arm_spreads_differ, overall_form, with_tail
from ...core.several.risk_sets import over_risk_sets
from ...core.several.trend import with_trend
from ...core.survival.life_table import curve_of
from ...data.frame_source import FrameSource
from ...data.labels import findings_on_order
from ...data.reader import Reading, Source, read
from ...data.roles import ColumnArguments
from ...designs import design_for
from ...designs.base import ArmValues
from ...findings.pvalues import EXACT_TOO_LARGE
from ...findings.record import About, Findings, not_about, refusals_among
from ...findings.several import GROUPS_NEVER_AT_RISK
from ...findings.survival import MEDIAN_NOT_REACHED, TOO_FEW_IN_OMNIBUS
from ...findings.values import SPREADS_DIFFER, TWO_VALUES
from ..common.keywords import Alternative, Keywords
from ..common.notes import empty_labels_warning, finding_notes, finding_warnings, refusal_note
from ..common.topic import Topic
from ..tables.table_plan import TableRequest
from ..two_groups.comparison import Comparison, averages_of, statistics_of
from .omnibus_rows import OmnibusRows

_FEWEST_UNDER_CENSORING = 15
_MOST_ARMS = 141  # so that all their pairs fit in a table


@dataclass(frozen=True, kw_only=True, eq=False)
class Omnibus:
    """This record holds an overall test that was run.

    It keeps its `reading` and `keywords` for `pairwise`.
    """

    reading: Reading
    keywords: Keywords
    topic: Topic
    options: Options
    rows: OmnibusRows
    tested: OmnibusRows  # without any arm that is never at risk
    outcome: OverallOutcome

    @property
    def is_trend(self) -> bool:
        return not math.isnan(self.outcome.zvalue)

    @property
    def labels(self) -> "pd.Index[Any]":
        return self.reading.legend.arms.names

    @property
    def sizes(self) -> Ints:
        return self.rows.sizes

    @property
    def n_dropped(self) -> int:
        return int(self.reading.observations.counts().sum() - self.sizes.sum())

    @property
    def pvalue(self) -> float:
        return math.exp(self.outcome.log_pvalue)

    def arms(self) -> list[ArmValues]:
        """Return the values of each label's arm, empty or not."""
        data = self.rows.data
        members = split_by(np.arange(data.values.size), data.arms, self.labels.size)
        strata = data.strata()
        return [
            ArmValues(
                name=name,
                rows=data.rows.take(own),
                subjects=self.topic.design.subjects(strata[own]),
            )
            for name, own in zip(self.labels.tolist(), members, strict=True)
        ]

    def groups(self, alpha: float) -> ArmStatistics:
        return statistics_of(self.arms(), alpha)

    def averages(self, alpha: float) -> ArmAverages | None:
        return averages_of(self.arms(), self.options, alpha)

    def curve_figures(self) -> list[float]:
        """Return the tested figure of each arm with rows, if that is a figure of its curve."""
        test = self.options.test
        if not isinstance(test, AverageTest) or test.curve_figure is None:
            return []
        curves = (curve_of(arm.rows) for arm in self.arms() if arm.values.size)
        return [float(test.curve_figure(one, self.options.horizon).figure[0]) for one in curves]

    @property
    def sums_scores(self) -> bool:
        return not isinstance(self.options.test, AverageTest)

    def own_rows(self) -> Reading:
        """Return the reading without the strata or subjects that the test dropped."""
        observations = self.reading.observations
        strata = observations.strata
        if strata is None:
            return self.reading
        layout = Layout(observations, self.topic.design)
        in_use = layout.strata_in_use(Contrasts.one(layout.arms_in_use()))
        kept = replace(strata, codes=np.where(np.isin(strata.codes, in_use), strata.codes, -1))
        return replace(self.reading, observations=replace(observations, strata=kept))

    def request(self, alternative: Alternative = "two-sided") -> TableRequest:
        """Return the request for a table of all pairs of the arms, with Holm's adjustment."""
        keywords = replace(self.keywords, alternative=alternative)
        return TableRequest(test=self.options.test, keywords=keywords, p_adjust="holm")

    @cached_property
    def _test_findings(self) -> Findings:
        on_counts = self.topic.design.findings_on_counts(self.tested.counts)
        on_rows = self.topic.design.findings_on_rows(self.tested.cells)
        findings: Findings = self.outcome.findings | on_counts[0] | on_rows[0]
        idle = self.labels[(self.sizes > 0) & (self.tested.sizes == 0)].tolist()
        if idle:
            findings |= {GROUPS_NEVER_AT_RISK.naming(labels=quote_some(idle))}
        return findings

    @cached_property
    def _spreads_differ(self) -> bool:
        return arm_spreads_differ(self.rows.data, self.options)

    @property
    def _has_two_values(self) -> bool:
        values = self.rows.data.values
        if self.topic.has_events or values.min() == values.max():
            return False
        return bool(((values == values.min()) | (values == values.max())).all())

    @property
    def _is_too_small(self) -> bool:
        smallest = min(arm.clusters or arm.rows for arm in self.tested.arm_counts if arm.rows)
        return self.outcome.is_censored and smallest < _FEWEST_UNDER_CENSORING

    @property
    def _empty_labels(self) -> str:
        return empty_labels_warning(self.labels[self.sizes == 0].tolist())

    @property
    def findings(self) -> Findings:
        findings = self._test_findings
        if not self.sums_scores:
            return findings
        if self._has_two_values:
            findings |= {TWO_VALUES}
        elif self._spreads_differ:
            findings |= {SPREADS_DIFFER}
        if self._is_too_small:
            findings |= {TOO_FEW_IN_OMNIBUS}
        return findings

    def warnings(self) -> list[str]:
        legend = self.reading.legend
        grave = finding_warnings(self._test_findings, self.options)
        return [*legend.warnings, legend.arms.look_alikes, self._empty_labels, *grave]

    @property
    def lone_notes(self) -> list[str]:
        """Return the notes on the strata or subjects that the test dropped."""
        design = self.topic.design
        counts = self.rows.counts
        return design.lone_notes(design.n_lone(counts), counts.n_lone_rows[0])

    @cached_property
    def notes(self) -> tuple[str, ...]:
        notes = [*self.topic.notes, *self.lone_notes, *finding_notes(self.findings, self.options)]
        if self._empty_labels:
            notes.append(self._empty_labels)
        return tuple(notes)


def for_several(test: Definition) -> Definition:
    if not isinstance(test, ScoreTest | AverageTest | SumsRiskSets):
        raise SmoothTestError(
            f"The {test.name} test has no form for several groups. Use another, such as "
            "'wilcoxon', or compare its pairs with df.smoothtest.compare."
        )
    return test


def check_arms(source: Source) -> None:
    """Refuse too few labels for an overall test, or too many."""
    source.refuse_ids()
    arms = source.arms.vocabulary
    if len(arms) > _MOST_ARMS:
        raise SmoothTestError(
            f"{arms.title} has {len(arms):,} labels, and the limit for an overall test is "
            f"{_MOST_ARMS}. Is it an id? Pass the column of groups as by=, or use "
            "df.smoothtest.compare with pairs='rest'."
        )
    arms.require_comparable(n_pairs=1)


def omnibus_of_frame(
    frame: pd.DataFrame,
    test: Definition,
    columns: ColumnArguments,
    keywords: Keywords,
    *,
    is_trend: bool = False,
) -> Omnibus:
    source = FrameSource.of(frame, columns)
    check_arms(source)
    if is_trend:
        source.arms = source.arms.in_own_order()
    reading = read(source).owned()
    if is_trend and source.arms.vocabulary.is_ordered:
        labels = source.arms.vocabulary
        reading = reading.with_findings(findings_on_order(labels.names.tolist(), labels.title))
    return run_omnibus(reading, test, keywords, is_trend=is_trend)


def run_omnibus(
    reading: Reading, test: Definition, keywords: Keywords, *, is_trend: bool = False
) -> Omnibus:
    """Run the overall test, or the test of trend, on a reading of one variable."""
    legend = reading.legend
    values = reading.observations.values
    design = design_for(legend, test)
    topic = Topic.of(legend, design)
    options = keywords.for_study(test, design, legend, values)
    options = replace(options, shows_progress=True)
    if options.method == "published":
        raise SmoothTestError("The paper has no test of several groups. Use method='auto'.")
    layout = Layout(reading.observations, design)
    rows = OmnibusRows.of(layout, design, len(legend.arms))

    takes_averages = isinstance(test, AverageTest)
    idle = [] if takes_averages else _arms_never_at_risk(layout)
    tested = OmnibusRows.of(layout, design, len(legend.arms), idle) if idle else rows
    start = _of_averages if takes_averages else _of_scores
    if isinstance(options.test, SumsRiskSets):
        start = _of_risk_sets
    outcome, finish = start(tested, topic, options, is_trend=is_trend)
    present = np.flatnonzero(tested.sizes).tolist()
    has_own_test = takes_averages or outcome.is_censored or design.has_own_test_of_two
    if len(present) == 2 and (is_trend or has_own_test):
        reference, group = present
        two = Comparison.of(
            layout,
            Contrasts.one([group, reference]),
            labels=(legend.arms.names[group], legend.arms.names[reference]),
            topic=topic,
            options=keywords.for_study(design.form_of(test), design, legend, values),
        )
        outcome = _as_test_of_two(outcome, two)
        if is_trend:
            zvalue = float(two.outcome.zvalue[0])
            outcome = replace(outcome, statistic=zvalue, zvalue=zvalue)
    else:
        outcome = finish()
    if EXACT_TOO_LARGE in outcome.findings:
        raise SmoothTestError(
            "method='exact' is too large to finish for these data; the limit is "
            "6 + 6 + 6 untied values. Use method='auto', or 'monte-carlo'."
        )
    return Omnibus(
        reading=reading,
        keywords=keywords,
        topic=topic,
        options=options,
        rows=rows,
        tested=tested,
        outcome=outcome,
    )


def _of_scores(
    tested: OmnibusRows, topic: Topic, options: Options, *, is_trend: bool
) -> tuple[OverallOutcome, Callable[[], OverallOutcome]]:
    """Return the outcome as far as its statistic, and a function that finds its tail."""
    outcome, sums = overall_form(tested.data, options)
    if refusals_among(outcome.findings):
        raise SmoothTestError(refusal_note(outcome.findings, options, math.nan, topic.units))
    return outcome, partial(with_trend if is_trend else with_tail, outcome, sums, options)


def _of_averages(
    tested: OmnibusRows, topic: Topic, options: Options, *, is_trend: bool
) -> tuple[OverallOutcome, Callable[[], OverallOutcome]]:
    """Return the overall outcome, and a function that gives the one that was asked for."""
    found = SeveralAverages(tested.cells, tested.data.portions, options)
    if refusals_among(found.findings):
        longest = found.longest_horizon
        raise SmoothTestError(refusal_note(found.findings, options, longest, topic.units))
    return found.overall(), found.trend if is_trend else found.overall


def _of_risk_sets(
    tested: OmnibusRows, topic: Topic, options: Options, *, is_trend: bool
) -> tuple[OverallOutcome, Callable[[], OverallOutcome]]:
    if tested.data.portions is not None:
        raise SmoothTestError(
            "An overall test takes entry= or cluster=, but not both. Compare the pairs of groups "
            "with df.smoothtest.compare."
        )
    outcome = over_risk_sets(tested.data, options, is_trend=is_trend)
    return outcome, lambda: outcome


def _arms_never_at_risk(layout: Layout) -> list[int]:
    """Return the codes of the arms that can add nothing to the test, if two others are left."""
    in_use = layout.arms_in_use()
    is_idle = layout.are_never_at_risk(Contrasts.one(in_use))[0]
    idle: list[int] = in_use[is_idle].tolist()
    return idle if in_use.size - len(idle) >= 2 else []


def _as_test_of_two(outcome: OverallOutcome, two: Comparison) -> OverallOutcome:
    """Return the overall outcome with the statistic and p-value of the test of two arms.

    Censored and paired data have a statistic of their own for two arms.
    """
    two.run()
    kept = two.outcome.findings[0]
    if not isinstance(two.options.test, AverageTest):
        kept &= {MEDIAN_NOT_REACHED}
    return replace(
        outcome,
        statistic=float(two.outcome.zvalue[0] ** 2),
        log_pvalue=float(two.outcome.log_pvalue[0]),
        method=METHOD_NAMES[two.outcome.method[0]],
        findings=outcome.findings | not_about(About.ESTIMATE, kept),
    )
