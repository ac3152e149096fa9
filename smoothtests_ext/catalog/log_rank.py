"""The log-rank test asks whether one group has its events at a higher rate than the other.

At each time of an event, r rows are at risk and d have the event. The reference has a share p of
those at risk, and d_X of the events:

    z = Σ (d_X − d p) / √(Σ d p (1 − p) (r − d) / (r − 1))

`core.survival.log_rank` takes the same sums from a life table.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.batch.arrays import Bools, Floats
from ..core.batch.samples import Block, Samples
from ..core.contract.abilities import HasInfluences, HasLikelihood, PlansItself
from ..core.contract.accepted import AcceptedArguments
from ..core.contract.definition import Estimation, Options
from ..core.contract.effects import HAZARD_RATIO, Effect
from ..core.contract.outcome import Outcome
from ..core.contract.phrasing import Phrasing
from ..core.scoring.hazard_ratios import CoxEstimation, InvertedScoreEstimation, hazard_values
from ..core.scoring.score_test import ScoreTest
from ..core.survival.censored_scores import CensoredScores, Moments, ScoredCurve
from ..core.survival.cox import PartialLikelihood, deviance_of_one_ratio
from ..core.survival.kaplan_meier import Curve
from ..core.survival.life_table import LifeTable
from ..core.survival.log_rank import weighted_log_rank
from ..findings.column import FindingsColumn, findings_where
from ..findings.survival import GROUP_WITHOUT_EVENTS, HAZARDS_NOT_PROPORTIONAL
from ..power.event_study import EventStudy
from ..results.single import CatalogEntry, SmoothedResult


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


# Hazards are clearly not proportional where the ratio drifts by half, with p below 0.01.
_CLEAR_DRIFT = 0.4
_CLEAR_CHI_SQUARE = 6.635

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
    names=frozenset({"strata", "cluster", "covariates", "event"}),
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

    def curve_scores(
        self, pooled: Curve, size: int, options: Options, *, smooths: bool
    ) -> ScoredCurve:
        expected = (pooled.events / np.maximum(pooled.at_risk, 1)).cumsum(axis=1)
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
        if samples.portions is None or (options.method == "asymptotic" and not is_adjusted):
            return CoxEstimation(batch=samples, options=options, outcome=outcome)
        with np.errstate(all="ignore"):
            at_null = self._score_censored_rows(Outcome.blank(len(samples)), samples, options)
        return InvertedScoreEstimation(
            batch=samples, options=options, outcome=outcome, at_null=at_null
        )

    def misfits(self, samples: Samples, outcome: Outcome) -> FindingsColumn:
        likelihood = PartialLikelihood(samples)
        drift, chi_square = likelihood.drift()
        # At worst, a cluster tells no more than one row.
        chi_square *= np.add(*samples.n_independent()) / samples.n_values()
        drifts = (np.abs(drift) > _CLEAR_DRIFT) & (chi_square > _CLEAR_CHI_SQUARE)
        return findings_where(
            {
                HAZARDS_NOT_PROPORTIONAL: drifts,
                GROUP_WITHOUT_EVENTS: np.isinf(likelihood.estimate),
            }
        )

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


LOG_RANK = CatalogEntry(test=LogRank(), result=LogRankResult)
