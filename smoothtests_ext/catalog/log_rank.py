"""The log-rank test asks whether one group has its events at a higher rate than the other.

At each time of an event, r rows are at risk and d have the event. The reference has a share p of
those at risk, and d_X of the events:

    z = Σ (d_X − d p) / √(Σ d p (1 − p) (r − d) / (r − 1))

`core.survival.log_rank` takes the same sums from a life table.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, get_args

import numpy as np

from ..basics import checks
from ..core.batch.arrays import Bools, Floats
from ..core.batch.samples import Block, Samples
from ..core.contract.abilities import HasInfluences, HasLikelihood, PlansItself, SumsRiskSets
from ..core.contract.accepted import AcceptedArguments
from ..core.contract.definition import Definition, Estimation, Options
from ..core.contract.effects import CAUSE_SPECIFIC_RATIO, HAZARD_RATIO, Effect
from ..core.contract.outcome import Outcome
from ..core.contract.phrasing import Phrasing, as_cause_specific
from ..core.scoring.hazard_ratios import (
    CoxEstimation,
    InvertedScoreEstimation,
    findings_on_hazards,
    hazard_values,
)
from ..core.scoring.risk_set_tail import HELD_BACK_TAIL, fill_from_risk_sets
from ..core.scoring.score_test import ScoreTest
from ..core.survival.censored_scores import CensoredScores, Moments, ScoredCurve
from ..core.survival.cox import PartialLikelihood, deviance_of_one_ratio
from ..core.survival.incidence import per_row
from ..core.survival.kaplan_meier import Curve
from ..core.survival.life_table import LifeTable
from ..core.survival.log_rank import weighted_log_rank
from ..core.survival.risk_set_sums import RiskSetSums
from ..findings.column import FindingsColumn, mark
from ..findings.survival import HAZARDS_NOT_PROPORTIONAL, RATIO_IS_CAUSE_SPECIFIC
from ..power.event_study import EventStudy
from ..results.single import CatalogEntry, SmoothedResult
from .cox_model import COX_MODEL


def plain_log_rank_z(times: Floats, observed: Bools, in_reference: Bools) -> float:
    """Compute z as the formula has it, one time after another."""
    excess = 0.0
    variance = 0.0
    for time in np.unique(times[observed]):
        at_risk = times >= time
        has_event = observed & (times == time)
        n_at_risk = at_risk.sum()
        n_events = has_event.sum()
        share = in_reference[at_risk].mean()
        excess += in_reference[has_event].sum() - n_events * share
        variance += n_events * share * (1 - share) * (n_at_risk - n_events) / max(n_at_risk - 1, 1)
    return excess / math.sqrt(variance)


Model = Literal["cox"]

_WORDS = Phrasing(
    title="Log-rank test",
    estimate="Cox hazard ratio",
    censored_estimate="Cox hazard ratio",
    null="{group} and {reference} have the same hazard at all times",
    signs=(
        "a hazard ratio below 1 and a positive z both mean that {group} goes longer without the "
        "event"
    ),
)
_ACCEPTS = AcceptedArguments(
    test_name="logrank",
    names=frozenset(
        {"strata", "cluster", "covariates", "event", "competing", "entry", "model", "weights"}
    ),
    methods=("auto", "asymptotic"),
    needs_events=True,
    why_not={
        "scale": "its estimate is a hazard ratio already",
        "null_shift": "its estimate is a hazard ratio; to test another one than 1, use tost()",
    },
)


class LogRank(ScoreTest, PlansItself, HasLikelihood, HasInfluences):
    """The log-rank test scores a row by its events less those expected.

    It is the test of Mantel (1966) and of Peto and Peto (1972).
    """

    words = _WORDS
    accepts = _ACCEPTS
    fewest_under_censoring = 5

    def effect(self, scale: str) -> Effect:
        return HAZARD_RATIO

    def for_times(self, *, has_competing: bool, has_entries: bool) -> Definition:
        return _FORMS[has_competing, has_entries]

    def for_model(self, model: object) -> Definition:
        if model is None:
            return self
        checks.choice("model", model, get_args(Model))
        return COX_MODEL

    def curve_scores(
        self, pooled: Curve, size: int, options: Options, *, smooths: bool
    ) -> ScoredCurve:
        expected = per_row(pooled.events, pooled.at_risk).cumsum(axis=1)
        return ScoredCurve(
            scores=CensoredScores(of_events=1 - expected, of_censored=-expected),
            bandwidth=np.full(len(expected), np.nan),
            falls_short_of_median=np.zeros(len(expected), dtype=bool),
        )

    def censored(self, block: Block, options: Options, *, smooths: bool = True) -> Moments:
        table = LifeTable.of(block)
        scored = self.curve_scores(table.pooled, block.size, options, smooths=smooths)
        return Moments.of_log_rank(table, scored, weighted_log_rank(table, scored.scores.weights))

    def estimation(self, samples: Samples, options: Options, outcome: Outcome) -> Estimation:
        is_adjusted = samples.portions is not None and samples.portions.fit is not None
        if samples.are_plain_rows or (options.method == "asymptotic" and not is_adjusted):
            return CoxEstimation(batch=samples, options=options, outcome=outcome)
        unread = Outcome.blank(len(samples))
        score = partial(self._score_censored_rows, unread, samples, options)
        return InvertedScoreEstimation(
            batch=samples, options=options, outcome=outcome, score_at_null=score
        )

    def misfits(self, samples: Samples, outcome: Outcome) -> FindingsColumn:
        findings = findings_on_hazards(
            samples, PartialLikelihood(samples), HAZARDS_NOT_PROPORTIONAL
        )
        if samples.rows.competing is not None:
            mark(findings, np.arange(len(samples)), RATIO_IS_CAUSE_SPECIFIC)
        return findings

    def deviance_of_one_effect(self, batches: Sequence[Samples]) -> float:
        """Return the deviance of one hazard ratio for all the batches, by Cox's likelihood.

        That likelihood takes the rows as independent and unadjusted, so the deviance is NaN with
        clusters or covariates.
        """
        if any(samples.portions is not None for samples in batches):
            return math.nan
        return deviance_of_one_ratio([PartialLikelihood(samples) for samples in batches])

    def influences(self, samples: Samples, estimate: Floats, options: Options) -> Floats:
        return hazard_values(samples, estimate).values

    def own_study(self, estimation: Estimation) -> EventStudy:
        return EventStudy(estimation)


class _CauseSpecific(LogRank):
    """With competing events the test is the same, but its ratio is cause-specific."""

    words = as_cause_specific(_WORDS)

    def effect(self, scale: str) -> Effect:
        return CAUSE_SPECIFIC_RATIO


class _LateLogRank(LogRank, SumsRiskSets):
    """Rows that enter late cannot be permuted, so this form takes the log-rank variance."""

    words = replace(_WORDS, tails={"approximate": HELD_BACK_TAIL})

    def sums_of(self, table: LifeTable) -> RiskSetSums:
        return RiskSetSums.of_hazards(table)

    def _test_censored_cells(self, outcome: Outcome, samples: Samples, options: Options) -> None:
        fill_from_risk_sets(outcome, samples, self, options)


class _LateCauseSpecific(_LateLogRank, _CauseSpecific):
    """This form has both late entry and competing events."""

    words = as_cause_specific(_LateLogRank.words)


_FORMS = {
    (False, False): LogRank(),
    (True, False): _CauseSpecific(),
    (False, True): _LateLogRank(),
    (True, True): _LateCauseSpecific(),
}


@dataclass(frozen=True, eq=False, repr=False)
class LogRankResult(SmoothedResult):
    """This class holds the result of a log-rank test.

    Its ``estimate`` is the hazard ratio, group over reference.

    Below 1 the compared group lives longer, and z is then positive. ``tost``, ``power`` and
    ``sample_size`` take hazard ratios. Make one with ``df.smoothtest.logrank`` or `logrank_test`.

    Examples
    --------
    >>> from smoothtests_ext import load_dataset
    >>> trial = load_dataset("leukemia")
    >>> result = trial.smoothtest.logrank("time", by="treat", event="cens", reference="control")
    >>> round(result.estimate, 3), round(result.zvalue, 2)
    (0.208, 4.1)
    >>> result.sample_size(0.7).events
    247
    """


LOG_RANK = CatalogEntry(test=_FORMS[False, False], result=LogRankResult)
