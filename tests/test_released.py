"""Programs written against a release keep working, with the same numbers.

Each file in `records/released` is what this file prints when it runs as a script on that version.
A record is never edited. A number may differ from it only where `CORRECTED` says so, and
docs/upgrading.md says why.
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

RECORDS = Path(__file__).parent / "records" / "released"
TESTS = ("median", "wilcoxon")
FIGURES = "statistic zvalue pvalue log_pvalue bandwidth estimate prob_superior nobs n_dropped"
FIGURES += " median_group median_reference"
# Censoring changed the other figures on purpose.
CENSORED_FIGURES = "statistic zvalue bandwidth events_group median_group median_reference"
# For a call of `later_numbers`, the figures that version 0.3.0 had wrong.
CORRECTED = {
    "brunner-munzel, separated": {"statistic", "zvalue", "pvalue", "log_pvalue", "conf_int"},
    "quantile table": {"statistic", "zvalue", "pvalue", "pvalue_adj", "ci_high"},
    "median, censored": {"conf_int", "zvalue"},
    "median, censored strata": {"zvalue", "estimate"},
    "wilcoxon, censored": {"conf_int"},
}
# For a call of `numbers_of_trials`, the figures that version 0.4.0 had wrong.
CORRECTED_IN_TRIALS = {
    "median, subgroups": {"pvalue_interaction"},
    "wilcoxon, subgroups": {"pvalue_interaction"},
    "rmst": {"power", "sample_size"},
}


def owners():
    public = {name: getattr(smooth, name) for name in smooth.__all__}
    public["df.smoothtest"] = pd.DataFrame.smoothtest
    if smooth.__version__ != "0.1.0":  # results that users hold, but cannot import
        teeth = load_dataset("toothgrowth")
        public["describe()"] = type(teeth.smoothtest.describe("len", "supp"))
        public["tost()"] = type(teeth.smoothtest.median("len", "supp").tost(-9, 9))
        public["summary()"] = type(teeth.smoothtest.median("len", "supp").summary())
    return public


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


def anorexia_visits():
    wide = load_dataset("anorexia").query("Treat == 'FT'").reset_index(names="id")
    return wide.melt("id", ["Prewt", "Postwt"], var_name="visit", value_name="weight")


def later_comparisons():
    """Of the tests and designs that came after the first version."""
    teeth, veteran = (load_dataset(name).smoothtest for name in ("toothgrowth", "veteran"))
    sample, reference = np.random.default_rng(7).standard_t(3, (2, 40))
    found = {
        "quantile": smooth.quantile_test(sample, reference[:25], q=0.6),
        "quantile, equal spreads": smooth.quantile_test(sample + 1, sample),
        "quantile, censored": veteran.quantile("time", "trt", event="status", q=0.25),
        "brunner-munzel": smooth.brunner_munzel_test(sample, reference[:25]),
        "brunner-munzel, t form": teeth.brunner_munzel("len", "supp", method="asymptotic"),
        "brunner-munzel, separated": smooth.brunner_munzel_test(sample + 99, reference),
        "sign": smooth.sign_test(sample, reference),
        "signed rank": smooth.signed_rank_test(sample, reference, null_shift=0.3),
        "signed rank, one sample": smooth.signed_rank_test(sample.round(), alternative="less"),
        "symmetric kernel": smooth.median_test(sample, reference, kernel="symmetric"),
    }
    for test in TESTS:
        of_visits = getattr(anorexia_visits().smoothtest, test)
        found[f"{test}, pairs"] = of_visits("weight", "visit", subject="id")
        found[f"{test}, paired ratio"] = of_visits("weight", "visit", subject="id", scale="ratio")
        found[f"{test}, ratio"] = getattr(teeth, test)("len", "supp", scale="ratio")
        of_veterans = getattr(veteran, test)
        found[f"{test}, censored"] = of_veterans("time", "trt", event="status")
        found[f"{test}, censored strata"] = of_veterans(
            "time", "trt", event="status", strata="celltype"
        )
    return found


def later_omnibus_tests():
    teeth, colon = (load_dataset(name).smoothtest for name in ("toothgrowth", "colon"))
    morley = load_dataset("morley")
    few = morley.query("Run <= 6 and Expt <= 3").smoothtest
    found = {}
    for test in TESTS:
        found |= {
            f"{test}, omnibus": morley.smoothtest.omnibus("Speed", "Expt", test=test),
            f"{test}, small omnibus": few.omnibus("Speed", "Expt", test=test),
            f"{test}, Friedman": morley.smoothtest.omnibus(
                "Speed", "Expt", test=test, subject="Run"
            ),
            f"{test}, stratified omnibus": teeth.omnibus("len", "dose", test=test, strata="supp"),
            f"{test}, censored omnibus": colon.omnibus("time", "rx", test=test, event="status"),
        }
    return found


def later_tables():
    penguins, measures = load_dataset("penguins").smoothtest, ["bill_depth_mm", "body_mass_g"]
    return {
        "against the rest": penguins.compare(measures, "species", pairs="rest", test="wilcoxon"),
        "quantile table": penguins.compare(measures, "sex", test="quantile", conf_int=True),
        "pairwise": penguins.omnibus("bill_depth_mm", "species").pairwise(conf_int=True),
        "two arms described": penguins.describe(measures, "sex"),
        "three arms described": penguins.describe(measures, "species", test="wilcoxon"),
    }


def later_columns():
    results = later_comparisons() | later_omnibus_tests()
    frames = {name: one.summary_frame() for name, one in (results | later_tables()).items()}
    frames |= {f"{name}, described": one.describe() for name, one in results.items()}
    return {name: list(frame) for name, frame in frames.items()}


def later_numbers():
    """For each call, its figures by name."""
    found, comparisons = {}, later_comparisons()
    for name, result in comparisons.items():
        found[name] = {figure: getattr(result, figure) for figure in FIGURES.split()}
        found[name]["conf_int"] = result.conf_int()
        found[name]["describe"] = result.describe()
    for name in ("brunner-munzel", "sign", "wilcoxon, pairs", "wilcoxon, censored"):
        found[name]["power"] = comparisons[name].power(n_simulations=200)
    for name in ("sign", "signed rank", "symmetric kernel", "brunner-munzel"):
        found[name]["tost"] = comparisons[name].tost(0.1, 0.9).pvalue
    found["wilcoxon, ratio"]["superiority_int"] = comparisons["wilcoxon, ratio"].superiority_int()
    for name, result in later_omnibus_tests().items():
        figures = ("statistic", "df", "log_pvalue", "nobs")
        found[name] = {figure: getattr(result, figure) for figure in figures}
        found[name]["describe"] = result.describe()
    for name, table in later_tables().items():
        found[name] = dict(table.summary_frame().select_dtypes("number").items())
    return as_lists(found)


def as_lists(found):
    return {
        name: {key: np.asarray(value, float).ravel().tolist() for key, value in figures.items()}
        for name, figures in found.items()
    }


def clustered_trial():
    """Complete values in clusters of one size, with a baseline, sites and ordered doses."""
    rng = np.random.default_rng(11)
    cage = np.arange(144) // 4
    frame = pd.DataFrame({"cage": cage, "arm": cage % 2, "dose": cage % 3, "site": cage // 12})
    frame["before"] = rng.normal(size=144)
    frame["y"] = 0.5 * frame["arm"] + frame["before"] + rng.normal(size=36)[cage]
    return frame.assign(y=frame["y"] + rng.normal(size=144))


def deaths():
    trial = load_dataset("colon").query("rx != 'Lev'").smoothtest
    return trial, {"by": "rx", "event": "status", "reference": "Obs"}


def comparisons_of_trials():
    """Of the tests and designs that came with version 0.4.0."""
    colon, died = deaths()
    caged = clustered_trial().smoothtest
    sample, reference = np.random.default_rng(7).exponential(size=(2, 40))
    found = {
        "logrank": colon.logrank("time", **died),
        "logrank, normal tail": colon.logrank("time", method="asymptotic", **died),
        "logrank, strata": colon.logrank("time", strata="node4", **died),
        "logrank, covariates": colon.logrank("time", covariates=["age", "node4"], **died),
        "logrank, arrays": smooth.logrank_test(sample[:8], reference),
        "rmst": colon.rmst("time", horizon=1825, **died),
        "rmst, ratio": colon.rmst("time", horizon=1825, scale="ratio", **died),
        "rmst, arrays": smooth.rmst_test(sample, reference, horizon=1, method="asymptotic"),
        "quantile, clusters": caged.quantile("y", "arm", cluster="cage"),
        "brunner-munzel, clusters": caged.brunner_munzel("y", "arm", cluster="cage"),
    }
    for test in TESTS:
        run = getattr(caged, test)
        found[f"{test}, clusters"] = run("y", "arm", cluster="cage")
        found[f"{test}, clusters in strata"] = run("y", "arm", cluster="cage", strata="site")
        found[f"{test}, covariate"] = run("y", "arm", covariates="before")
    return found


def frames_of_trials():
    colon, died = deaths()
    three_arms = load_dataset("colon").smoothtest
    caged = clustered_trial().smoothtest
    by_dose = caged.omnibus("y", "dose", test="wilcoxon")
    results = {
        "logrank, omnibus": three_arms.omnibus("time", "rx", test="logrank", event="status"),
        "logrank, subgroups": colon.subgroups("time", factors="sex", test="logrank", **died),
        "rmst, table": colon.compare("time", per="sex", test="rmst", horizon=1825, **died),
        "Dunn": by_dose.pairwise(ranks="pooled"),
        "quantiles": caged.compare("y", "arm", test="quantile", q=[0.25, 0.5], conf_int=True),
        "first table": colon.describe(
            ["age", "nodes", "sex"], "rx", means="age", nominal="sex", smd=True, overall=True
        ),
    }
    for test in TESTS:
        results[f"{test}, trend"] = caged.trend("y", "dose", test=test)
        results[f"{test}, omnibus of cages"] = caged.omnibus("y", "dose", test=test, cluster="cage")
        results[f"{test}, subgroups"] = caged.subgroups("y", "arm", factors="site", test=test)
    frames = {name: result.summary_frame() for name, result in results.items()}
    for name, result in comparisons_of_trials().items():
        frames[name] = result.summary_frame()
        frames[f"{name}, described"] = result.describe()
    frames["survival"] = colon.logrank("time", **died).survival_at([365, 1825])
    return frames


def columns_of_trials():
    return {name: list(frame) for name, frame in frames_of_trials().items()}


def numbers_of_trials():
    """For each call, its figures by name."""
    frames, results = frames_of_trials(), comparisons_of_trials()
    found = {name: dict(frame.select_dtypes("number").items()) for name, frame in frames.items()}
    plans = {"logrank": 0.75, "rmst": 100, "wilcoxon, clusters": 1, "median, covariate": 1}
    for name, effect in plans.items():
        found[name]["power"] = results[name].power(effect)
        found[name]["sample_size"] = results[name].sample_size(effect)
    found["logrank"]["tost"] = results["logrank"].tost(0, 0.9).pvalue
    found["rmst"]["tost"] = results["rmst"].tost(-50, 250).pvalue
    return as_lists(found)


def numbers_of_cohorts():
    """Of the tests and designs that came with version 0.5.0."""
    colon, died = deaths()
    caged = clustered_trial().assign(w=lambda own: 1 + own["cage"] % 3, n=10**5).smoothtest
    mgus = load_dataset("mgus")
    causes = {"event": mgus["outcome"] == "progression", "competing": mgus["outcome"] == "death"}
    home = load_dataset("channing").smoothtest
    results = {
        "proportion": colon.proportion("node4", "rx"),
        "proportion, horizon": colon.proportion("time", horizon=1825, strata="node4", **died),
        "mean": caged.mean("y", "arm"),
        "mean, adjusted": caged.mean("y", "arm", covariates="before", cluster="cage"),
        "mean, omnibus": caged.omnibus("y", "dose", test="mean"),
        "rmst, strata": colon.rmst("time", horizon=1825, strata="node4", **died),
        "cox": colon.logrank("time", covariates="age", model="cox", **died),
        "gray": mgus.smoothtest.gray("months", "sex", **causes),
        "late entry": home.logrank("exit", "sex", event="cens", entry="entry"),
        "logrank, weights": colon.logrank("time", weights="age", **died),
        "balance": caged.describe(["y", "before"], "arm", weights="w", smd=True),
    }
    for test in (*TESTS, "quantile", "brunner-munzel", "mean"):
        options = {"test": test, "conf_int": True}
        results[f"{test}, weights"] = caged.compare("y", "arm", weights="w", **options)
        results[f"{test}, counts"] = caged.compare("y", "arm", freq_weights="n", **options)
    frames = {name: result.summary_frame() for name, result in results.items()}
    frames["incidence"] = results["gray"].incidence_at([120, 240])
    found = {name: dict(frame.select_dtypes("number").items()) for name, frame in frames.items()}
    found["plan"] = {"power": smooth.LogRankPower(24, 18, 12).power(0.7, 200)}
    return as_lists(found)


def corrections(today, recorded):
    """For each call, the figures that are not those of the record."""
    changed = {}
    for name, figures in recorded.items():
        for figure, old in figures.items():
            if today[name][figure] != approx(old, rel=1e-6, abs=0, nan_ok=True):
                changed.setdefault(name, set()).add(figure)
    return changed


def record_of(version):
    return json.loads((RECORDS / f"{version}.json").read_text("utf-8"))


@pytest.fixture(params=["0.1.0", "0.3.0", "0.4.0", "0.5.0"])
def released(request):
    return record_of(request.param)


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


def test_later_frames_keep_their_columns():
    today = later_columns()
    assert today == record_of("0.3.0")["later columns"]
    assert today == record_of("0.4.0")["later columns"]


@pytest.mark.filterwarnings("ignore:The distribution is estimated from only")
def test_later_numbers_are_the_released_ones_unless_corrected():
    today = later_numbers()
    assert corrections(today, record_of("0.3.0")["later numbers"]) == CORRECTED
    assert corrections(today, record_of("0.4.0")["later numbers"]) == {}


def test_the_frames_of_trials_keep_their_columns():
    assert columns_of_trials() == record_of("0.4.0")["columns of trials"]


def test_the_numbers_of_trials_are_the_released_ones_unless_corrected():
    recorded = record_of("0.4.0")["numbers of trials"]
    assert corrections(numbers_of_trials(), recorded) == CORRECTED_IN_TRIALS
    assert corrections(numbers_of_trials(), record_of("0.5.0")["numbers of trials"]) == {}


@pytest.mark.filterwarnings("ignore::smoothtests_ext.SmoothTestWarning")
def test_the_numbers_of_cohorts_are_the_released_ones():
    assert corrections(numbers_of_cohorts(), record_of("0.5.0")["numbers of cohorts"]) == {}


if __name__ == "__main__":
    record = {"interface": interface(), "columns": columns()}
    record["numbers"] = {test: numbers(test) for test in TESTS}
    if smooth.__version__ != "0.1.0":
        record["later columns"] = later_columns()
        record["later numbers"] = later_numbers()
    if smooth.__version__ not in ("0.1.0", "0.3.0"):
        record["columns of trials"] = columns_of_trials()
        record["numbers of trials"] = numbers_of_trials()
    if smooth.__version__ not in ("0.1.0", "0.3.0", "0.4.0"):
        record["numbers of cohorts"] = numbers_of_cohorts()
    parts = [
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(one)}" for name, one in entries.items())
        + "\n }"
        for part, entries in record.items()
    ]
    print("{\n" + ",\n".join(parts) + "\n}")
