"""Plans for a hazard ratio, against closed forms and simulated trials."""

import math
import pickle
import sys

import numpy as np
import pytest
from oracles import ROOT, quietly
from pytest import approx
from scipy import stats

from smoothtests_ext import LogRankPower, SmoothTestError

sys.path.append(str(ROOT / "examples" / "measure"))
from competing import TRIALS, accrued, run_all


def test_the_events_are_those_of_the_closed_form():
    hazard = math.log(2) / 24
    leaving = hazard + 0.01
    still_in = (math.exp(-12 * leaving) - math.exp(-30 * leaving)) / (18 * leaving)
    plan = LogRankPower(median=24, accrual=18, follow_up=12, dropout=0.01)
    assert plan.expected_events(1, 100, 2) == approx(
        300 * hazard / leaving * (1 - still_in), rel=1e-5
    )


def test_a_small_effect_needs_schoenfelds_events():
    plan = LogRankPower(median=24, accrual=18, follow_up=12)
    size = plan.solve_power(effect_size=0.95, alpha=0.05, power=0.9)
    needed = 4 * (stats.norm.isf(0.025) + stats.norm.isf(0.1)) ** 2 / math.log(0.95) ** 2
    assert plan.expected_events(0.95, size) == approx(needed, rel=1e-3)


@pytest.mark.parametrize("margin", [None, 1.25])
def test_each_unknown_is_solved_for(margin):
    plan = pickle.loads(pickle.dumps(LogRankPower(24, 18, 12, 0.005, margin)))
    known = {"effect_size": 0.7, "nobs1": 200, "alpha": 0.05, "ratio": 1.5}
    power = plan.power(**known)
    for name, value in known.items():
        assert plan.solve_power(**(known | {name: None}), power=power) == approx(value, rel=1e-5)
    assert plan.power(margin or 1, 200) == approx(0.05)


@quietly
@pytest.mark.parametrize("source", ["formula", "pilot"])
def test_a_small_group_with_the_lower_hazard_gets_its_power(source, rng):
    trial = TRIALS["rare events"]
    if source == "formula":
        size = math.ceil(LogRankPower(**trial).solve_power(0.4, alpha=0.05, power=0.8, ratio=3))
        sizes = size, 3 * size
    else:
        pilot = accrued(rng, 1, (60_000, 60_000), 1, **trial).smoothtest.logrank(
            "y", "arm", event="died"
        )
        sizes = pilot.sample_size(0.4, ratio=3)
    frame = accrued(rng, 1200, sizes, 0.4, **trial)
    assert 0.76 < np.mean(run_all(frame, "logrank", event="died")["pvalue"] <= 0.05) < 0.85


@pytest.mark.parametrize(
    ("trial", "plan", "message"),
    [
        ({"median": 0}, {}, "median"),
        ({"dropout": -0.1}, {}, "0 or more"),
        ({"accrual": 0, "follow_up": 0}, {}, "nobody is followed"),
        ({}, {"effect_size": -0.3}, "is a hazard ratio"),
        ({}, {"effect_size": 1}, "other than 1"),
        ({}, {"alternative": "smaller"}, "above 1"),
        ({"margin": 1.25}, {"effect_size": 1.3}, "below 1.25"),
    ],
)
def test_impossible_plans_are_refused(trial, plan, message):
    with pytest.raises(SmoothTestError, match=message):
        LogRankPower(**({"median": 24, "accrual": 18, "follow_up": 12} | trial)).solve_power(
            **({"effect_size": 0.7, "alpha": 0.05, "power": 0.8} | plan)
        )
