"""Gray's test asks whether one group has a higher cumulative incidence, where events compete.

It is the log-rank sum, on risk sets that keep the rows which had a competing event. With r rows of
a group at risk, S its share that is free of both events and F its incidence, both just before:

    R = r (1 − F) / S          U = Σ (d_X − d R_X / (R_X + R_Y))

`core.survival.risk_set_sums` has its variance. Cox's estimate on those risk sets is the
subdistribution hazard ratio of Fine and Gray (JASA 94, 1999).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.batch.arrays import Bools, Floats, Ints
from ..core.batch.samples import Block, Samples
from ..core.contract.abilities import HasLikelihood, PlansItself, SumsRiskSets
from ..core.contract.accepted import AcceptedArguments
from ..core.contract.definition import Definition, Estimation, Options
from ..core.contract.effects import SUBDISTRIBUTION_RATIO, Effect
from ..core.contract.outcome import Outcome
from ..core.contract.phrasing import Phrasing
from ..core.scoring.hazard_ratios import CoxEstimation, findings_on_hazards
from ..core.scoring.risk_set_tail import HELD_BACK_TAIL, fill_from_risk_sets
from ..core.survival.cox import PartialLikelihood, deviance_of_one_ratio
from ..core.survival.incidence import Incidence
from ..core.survival.life_table import LifeTable
from ..core.survival.risk_set_sums import RiskSetSums
from ..findings.column import FindingsColumn
from ..findings.survival import SUBDISTRIBUTIONS_NOT_PROPORTIONAL
from ..power.event_study import EventStudy
from ..results.single import CatalogEntry, SmoothedResult


def plain_gray_sum(times: Floats, observed: Bools, competing: Bools, in_reference: Bools) -> float:
    """Compute U as the formula has it, one time after another."""
    arms = np.array([~in_reference, in_reference])
    free = np.ones(2)
    incidence = np.zeros(2)
    excess = 0.0
    for time in np.unique(times[observed | competing]):
        n_at_risk = np.sum(arms & (times >= time), axis=1)
        if not n_at_risk.all():
            break
        n_events = np.sum(arms & observed & (times == time), axis=1)
        n_competing = np.sum(arms & competing & (times == time), axis=1)
        kept_at_risk = n_at_risk * (1 - incidence) / free
        excess += n_events[1] - n_events.sum() * kept_at_risk[1] / kept_at_risk.sum()
        incidence += free * n_events / n_at_risk
        free *= 1 - (n_events + n_competing) / n_at_risk
    return float(excess)


_WORDS = Phrasing(
    title="Gray's test",
    estimate="subdistribution hazard ratio",
    censored_estimate="subdistribution hazard ratio",
    null="{group} and {reference} have the same cumulative incidence at all times",
    null_of_several="cumulative incidence at all times",
    alternative="{group} has a {lower} cumulative incidence than {reference}",
    signs="a ratio below 1 and a positive z both mean that {group} has the lower incidence",
    tails={"approximate": HELD_BACK_TAIL},
)
_USE_PROPORTION = "its variance is that of plain rows; proportion compares incidences with that"
_ACCEPTS = AcceptedArguments(
    test_name="gray",
    names=frozenset({"strata", "event", "competing"}),
    methods=("auto", "asymptotic"),
    needs_events=True,
    needs_competing=True,
    why_not={
        "cluster": _USE_PROPORTION,
        "covariates": _USE_PROPORTION,
        "entry": _USE_PROPORTION,
        "scale": "its estimate is a ratio already",
        "null_shift": "its estimate is a ratio; to test another one than 1, use tost()",
    },
)


def _subdistributions(block: Block) -> LifeTable:
    curves = [Incidence(arm).as_subdistribution() for arm in LifeTable.of(block).arms]
    return LifeTable.of_arms(curves)


class Gray(Definition, SumsRiskSets, PlansItself, HasLikelihood):
    """This is the test of Gray (Annals of Statistics 16, 1988)."""

    words = _WORDS
    accepts = _ACCEPTS

    def effect(self, scale: str) -> Effect:
        return SUBDISTRIBUTION_RATIO

    def sums_of(self, table: LifeTable) -> RiskSetSums:
        return RiskSetSums.of_subdistributions(table)

    def run(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        outcome = Outcome.blank(len(samples))
        outcome.side[:] = side
        fill_from_risk_sets(outcome, samples, self, options)
        return outcome

    def estimation(self, samples: Samples, options: Options, outcome: Outcome) -> Estimation:
        return CoxEstimation(
            batch=samples, options=options, outcome=outcome, table_of=_subdistributions
        )

    def misfits(self, samples: Samples, outcome: Outcome) -> FindingsColumn:
        likelihood = PartialLikelihood(samples, _subdistributions)
        return findings_on_hazards(samples, likelihood, SUBDISTRIBUTIONS_NOT_PROPORTIONAL)

    def deviance_of_one_effect(self, batches: Sequence[Samples]) -> float:
        return deviance_of_one_ratio([PartialLikelihood(one, _subdistributions) for one in batches])

    def own_study(self, estimation: Estimation) -> EventStudy:
        return EventStudy(estimation, _subdistributions)


@dataclass(frozen=True, eq=False, repr=False)
class GrayResult(SmoothedResult):
    """This class holds the result of Gray's test.

    Its ``estimate`` is the subdistribution hazard ratio, group over reference. Below 1 the compared
    group has the lower cumulative incidence, and z is then positive. Make one with
    ``df.smoothtest.gray``.

    Examples
    --------
    >>> from smoothtests_ext import load_dataset
    >>> df = load_dataset("mgus")
    >>> causes = {"event": df["outcome"] == "progression", "competing": df["outcome"] == "death"}
    >>> result = df.smoothtest.gray("months", by="sex", **causes)
    >>> result.events_group, result.competing_group, round(result.estimate, 2)
    (56, 490, 0.82)
    """


GRAY = CatalogEntry(test=Gray(), result=GrayResult)
