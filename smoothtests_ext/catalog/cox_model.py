"""With ``model="cox"``, the hazard ratio and its p-value are those of statsmodels' Cox model.

The model has the arm and the covariates, a baseline hazard for each stratum, and Efron's ties.
Its test and interval are Wald's.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ..core.batch.arrays import Floats, Ints
from ..core.batch.linear_fit import orthonormal
from ..core.batch.samples import Samples
from ..core.contract.abilities import PlansItself
from ..core.contract.accepted import AcceptedArguments
from ..core.contract.definition import Definition, Estimation, Options
from ..core.contract.effects import CAUSE_SPECIFIC_RATIO, HAZARD_RATIO, Effect
from ..core.contract.outcome import Interval, Outcome
from ..core.contract.phrasing import Phrasing, as_cause_specific
from ..core.estimation.quantile_difference import normal_pvalues
from ..core.scoring.hazard_ratios import findings_on_hazards
from ..core.scoring.tails import fill_normal_tail
from ..core.survival.cox import PartialLikelihood
from ..findings.column import FindingsColumn, is_refused, no_findings
from ..findings.survival import COX_DOES_NOT_CONVERGE, FEW_EVENTS_FOR_COX, HAZARDS_NOT_PROPORTIONAL
from ..power.event_study import EventStudy

_MOST_STEPS = 25
_LAST_STEP = 1e-5  # of Newton's method, in log hazard ratios for each standard deviation
_LARGEST_ERROR = 1e3  # likewise
_EVENTS_A_COEFFICIENT = 10
_FEWEST_EVENTS = 5  # in a group

_WORDS = Phrasing(
    title="Cox model",
    estimate="Cox hazard ratio",
    censored_estimate="Cox hazard ratio",
    null="{group} and {reference} have the same hazard at all times",
    signs="a hazard ratio below 1 and a positive z both mean that {group} has the lower hazard",
    tails={"asymptotic": "Wald's test, from statsmodels' PHReg with Efron's ties"},
)
_ACCEPTS = AcceptedArguments(
    test_name="Cox model's",
    names=frozenset({"strata", "covariates", "event", "competing", "entry", "model"}),
    methods=("auto", "asymptotic"),
    needs_events=True,
    why_not={
        "cluster": "it takes the rows as independent; without model=, logrank allows for them",
        "scale": "its estimate is a hazard ratio already",
        "null_shift": "its estimate is a hazard ratio; to test another one than 1, use tost()",
    },
)


def _fit(samples: Samples) -> tuple[float, float]:
    """Return the arm's coefficient and its error in one comparison, or NaN if there is none."""
    from statsmodels.duration.hazard_regression import PHReg

    rows = samples.rows
    assert rows.observed is not None
    columns = samples.in_group()[None].astype(float)
    if samples.portions is not None and samples.portions.fit is not None:
        # So turned, covariates that repeat each other drop out, and the arm's ratio is the same.
        turned = orthonormal(samples.portions.fit.columns, samples.n_values())
        columns = np.vstack([columns, turned[turned.any(axis=1)] * np.sqrt(rows.values.size)])
    # PHReg wants times from 0 up, and has a row at risk from the very time that it enters.
    times = [rows.values] if rows.entries is None else [rows.values, rows.entries]
    ranks = np.unique(times, return_inverse=True)[1].reshape(len(times), -1).astype(float)
    model = PHReg(
        ranks[0],
        columns.T,
        status=rows.observed,
        entry=None if rows.entries is None else ranks[1] + 0.5,
        strata=np.arange(samples.owner.size).repeat(samples.sizes),
        ties="efron",
    )
    try:
        coefficients = _maximum(model)
        covariance = np.linalg.inv(-model.hessian(coefficients))
    except (np.linalg.LinAlgError, ValueError):
        return np.nan, np.nan
    errors = np.sqrt(np.diag(covariance))
    is_settled = np.abs(covariance @ model.score(coefficients)).max() < _LAST_STEP
    if not (is_settled and errors.max() < _LARGEST_ERROR):
        return np.nan, np.nan
    return float(coefficients[0]), float(errors[0])


def _maximum(model: Any) -> Floats:
    """Climb the model's likelihood by Newton's steps, each halved until it does climb.

    PHReg's own fit takes whole steps, which overshoot on a skewed or a rare covariate.
    """
    coefficients: Floats = np.zeros(model.exog.shape[1])
    height = model.loglike(coefficients)
    for _ in range(_MOST_STEPS):
        step = np.linalg.solve(-model.hessian(coefficients), model.score(coefficients))
        if not np.abs(step).max() > _LAST_STEP:
            return coefficients + step
        for _ in range(_MOST_STEPS):
            new_height = model.loglike(coefficients + step)
            if np.isfinite(new_height) and new_height >= height:
                break
            step /= 2
        coefficients = coefficients + step
        height = new_height
    return coefficients


def _fits(samples: Samples) -> Floats:
    """Return a line of coefficients and a line of errors, with an entry for each comparison."""

    @np.errstate(all="ignore")
    def fit_each() -> Floats:
        found = np.full((len(samples), 2), np.nan)
        can_be_fitted = ~is_refused(samples.findings()) & (
            samples.n_censored() < samples.n_values()
        )
        for at in np.flatnonzero(can_be_fitted):
            found[at] = _fit(samples.take(np.array([at])))
        return found.T

    return samples.once(_fits, fit_each)


class CoxModel(Definition, PlansItself):
    """This test stands in for the log-rank test, and compares rows that are alike."""

    words = _WORDS
    accepts = _ACCEPTS
    is_a_model = True
    ranks_covariates = False

    def effect(self, scale: str) -> Effect:
        return HAZARD_RATIO

    def for_times(self, *, has_competing: bool, has_entries: bool) -> Definition:
        return _OF_ONE_CAUSE if has_competing else self

    def run(self, samples: Samples, options: Options, side: Ints) -> Outcome:
        outcome = Outcome.blank(len(samples))
        outcome.side[:] = side
        coefficients, errors = _fits(samples)
        fill_normal_tail(outcome, -coefficients, errors**2, "asymptotic")
        outcome.statistic[:] = outcome.zvalue
        outcome.mark(np.isnan(errors) & ~is_refused(samples.findings()), COX_DOES_NOT_CONVERGE)
        assert samples.observed is not None
        n_events = samples.totals_by_arm(samples.observed)
        fit = None if samples.portions is None else samples.portions.fit
        needed = _EVENTS_A_COEFFICIENT * (1 + (0 if fit is None else fit.rank))
        are_few = (n_events.sum(axis=0) < needed) | (n_events.min(axis=0) < _FEWEST_EVENTS)
        outcome.mark(are_few, FEW_EVENTS_FOR_COX)
        return outcome

    def estimation(self, samples: Samples, options: Options, outcome: Outcome) -> Estimation:
        return _WaldEstimation(batch=samples, options=options, outcome=outcome)

    def misfits(self, samples: Samples, outcome: Outcome) -> FindingsColumn:
        return findings_on_hazards(samples, PartialLikelihood(samples), HAZARDS_NOT_PROPORTIONAL)

    def own_study(self, estimation: Estimation) -> EventStudy:
        return EventStudy(estimation)


class _CoxModelOfOneCause(CoxModel):
    """With competing events the model is the same, but its ratio is cause-specific."""

    words = as_cause_specific(_WORDS)

    def effect(self, scale: str) -> Effect:
        return CAUSE_SPECIFIC_RATIO


class _WaldEstimation(Estimation):
    """This estimation gives the model's coefficient, and so many errors to either side."""

    @cached_property
    def estimate(self) -> Floats:
        estimate: Floats = _fits(self.batch)[0]
        return estimate

    def interval(self, alpha: float) -> Interval:
        side = self.options.estimate_side
        reach = self.options.critical_z(alpha) * _fits(self.batch)[1]
        return Interval(
            low=self.estimate - (reach if side >= 0 else np.inf),
            high=self.estimate + (reach if side <= 0 else np.inf),
            findings=no_findings(len(self.batch)),
        )

    def pvalues_at(self, nulls: Floats, side: int) -> Floats:
        return normal_pvalues((self.estimate - nulls) / _fits(self.batch)[1], side)


COX_MODEL = CoxModel()
_OF_ONE_CAUSE = _CoxModelOfOneCause()
