"""Programs written against a release keep working, with the same numbers.

`data/released.json` is what this file prints when it runs as a script on version 0.1.0. Entries
may be added to it. One may change only where docs/upgrading.md lists the corrected number.
"""

import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import smoothtests_ext as smooth
from smoothtests_ext import load_dataset

RECORD = Path(__file__).parent / "data" / "released.json"
TESTS = ("median", "wilcoxon")
FIGURES = "statistic zvalue pvalue log_pvalue bandwidth estimate prob_superior nobs n_dropped"
FIGURES += " median_group median_reference"
# Censoring changed the other figures on purpose.
CENSORED_FIGURES = "statistic zvalue bandwidth events_group median_group median_reference"


def owners():
    public = {name: getattr(smooth, name) for name in smooth.__all__}
    return public | {"df.smoothtest": pd.DataFrame.smoothtest}


def parameters(function):
    return [
        [one.name, one.kind.name, repr(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]


def interface():
    """Each public name, with its parameters if it has any."""
    found = {}
    for name, owner in owners().items():
        is_made_by_users = inspect.isfunction(owner) or name.endswith(("Kernel", "Power"))
        found[name] = parameters(owner) if is_made_by_users else []
        for member, value in inspect.getmembers(owner) if inspect.isclass(owner) else []:
            source = getattr(value, "fget", value)
            if member[0] != "_" and getattr(source, "__module__", "").startswith("smoothtests_ext"):
                found[f"{name}.{member}"] = parameters(value) if inspect.isfunction(value) else []
    return found


def columns():
    veteran = load_dataset("veteran")
    results = {
        "result": veteran.smoothtest.median("time", "trt"),
        "censored result": veteran.smoothtest.wilcoxon("time", "trt", event="status"),
        "table": veteran.smoothtest.compare("time", "trt", per="celltype"),
        "full table": veteran.smoothtest.compare("time", "trt", event="status", conf_int=True),
    }
    frames = {name: result.summary_frame() for name, result in results.items()}
    frames["simulation"] = smooth.simulate_power("median", stats.norm(), 1, (5, 5), n_simulations=9)
    return {name: list(frame) for name, frame in frames.items()}


def read(result, names):
    return [getattr(result, name) for name in names.split()]


def numbers(test):
    teeth, veteran = (load_dataset(name) for name in ("toothgrowth", "veteran"))
    sample, reference = np.random.default_rng(7).standard_t(3, (2, 40))
    on_arrays, found = getattr(smooth, f"{test}_test"), {}
    for options in (
        {},
        {"alternative": "greater", "null_shift": -0.4, "alpha": 0.1},
        {"method": "asymptotic", "bandwidth": 0.3},
        {"method": "published", "bandwidth": "published"},
        {"method": "monte-carlo", "rng": 3, "n_resamples": 499},
        {"bandwidth": "bootstrap", "rng": 3, "n_resamples": 100},
        {"kernel": "linear" if test == "median" else "biweight"},
    ):
        result = on_arrays(sample, reference[:25], **options)
        found[f"arrays {options}"] = [*read(result, FIGURES), *result.conf_int()]
    result = on_arrays(sample, reference)
    found["power"] = [result.power(), result.power(0.5, method="asymptotic")]
    found["sample size"] = list(result.sample_size(0.5))
    for strata in (None, "dose"):
        result = getattr(teeth.smoothtest, test)("len", "supp", strata=strata)
        found[f"teeth, strata={strata}"] = [*read(result, FIGURES), *result.conf_int()]
    for strata in (None, "celltype"):
        result = getattr(veteran.smoothtest, test)(
            "time", "trt", event="status", strata=strata, method="asymptotic"
        )
        found[f"veteran, strata={strata}"] = read(result, CENSORED_FIGURES + " pvalue estimate")
    table = teeth.smoothtest.compare("len", "dose", per="supp", test=test, p_adjust="fdr_bh")
    found["table"] = [*table.pvalue, *table.pvalue_adj]
    plan = getattr(smooth, f"Smoothed{test.title()}Power")(stats.logistic())
    found["plan"] = [plan.power(1, 30), plan.solve_power(1, None, 0.05, 0.8)]
    found["efficacy"] = [smooth.pitman_efficacy(test, stats.t(3), 0.3)]
    simulated = smooth.simulate_power(test, stats.norm(), 1, (9, 12), n_simulations=300, rng=1)
    found["simulation"] = list(simulated["power"])
    return {name: list(map(float, figures)) for name, figures in found.items()}


@pytest.fixture(scope="module")
def released():
    return json.loads(RECORD.read_text("utf-8"))


def test_released_calls_still_bind(released):
    today = interface()
    for name, old in released["interface"].items():
        positional = [one for one in old if one[1] != "KEYWORD_ONLY"]
        assert today[name][: len(positional)] == positional, name
        assert all(one in today[name] for one in old), name
        added = [one for one in today[name] if one not in old]
        assert all(default != repr(inspect.Parameter.empty) for *_, default in added), name


def test_frames_keep_their_columns(released):
    assert columns() == released["columns"]


def test_numbers_are_the_released_ones(released, test):
    today = numbers(test)
    for name, figures in released["numbers"][test].items():
        # An interval's end is found to a millionth of a standard error.
        assert today[name] == approx(figures, rel=1e-6, abs=0), name


if __name__ == "__main__":
    parts = {"interface": interface(), "columns": columns()}
    print(json.dumps(parts | {"numbers": {test: numbers(test) for test in TESTS}}))
