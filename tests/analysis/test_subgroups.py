"""Tables of subgroups, their tests of interaction, and the figures of a survival report."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from oracles import quietly
from pytest import approx
from scipy import stats
from statsmodels.stats.meta_analysis import combine_effects
from statsmodels.stats.oneway import anova_generic
from studies import DEATHS

from smoothtests_ext import SmoothTestError, SmoothTestWarning, load_dataset

FIGURES = ["n_group", "n_reference", "pvalue", "estimate", "ci_low", "ci_high"]


@pytest.fixture
def colon():
    frame = load_dataset("colon").query("rx != 'Lev'")
    return frame.assign(ages=pd.cut(frame["age"], [0, 50, 65, 99]), many=frame["nodes"] // 99)


def hazards(frame, factors=("sex", "ages"), **options):
    options = {"test": "logrank", **DEATHS, **options}
    return frame.smoothtest.subgroups("time", factors=list(factors), **options)


def texts(ax):
    ax.figure.canvas.draw()
    return [text.get_text() for text in ax.texts]


@pytest.mark.parametrize(
    ("test", "options"),
    [
        ("logrank", {}),
        ("logrank", {"strata": ["sex", "node4"]}),
        ("logrank", {"covariates": ["sex", "age"]}),
        ("rmst", {"horizon": 1825, "scale": "ratio"}),
        ("quantile", {"q": 0.25}),
        ("wilcoxon", {"event": None, "strata": ["sex"]}),
        ("brunner_munzel", {"event": None}),
    ],
)
def test_each_row_is_the_single_test_without_its_own_factor(colon, test, options):
    frame = hazards(colon, test=test.replace("_", "-"), **options).summary_frame()
    assert list(frame)[:2] == ["factor", "level"]
    assert frame["factor"].tolist() == ["all", "sex", "sex", "ages", "ages", "ages"]
    for row in frame.itertuples():
        rows = colon if row.factor == "all" else colon[colon[row.factor] == row.level]
        own = {name: given for name, given in (DEATHS | options).items() if given is not None}
        for name in {"strata", "covariates"} & own.keys():
            own[name] = [key for key in own[name] if key != row.factor]
        single = getattr(rows.smoothtest, test)("time", **own).summary_frame()
        assert [getattr(row, name) for name in FIGURES] == approx(single.loc[0, FIGURES].tolist())


def test_the_interaction_is_cochrans_q(colon):
    frame = hazards(colon, alpha=0.1).summary_frame()
    assert np.isnan(frame["pvalue_interaction"][0])
    for _, rows in frame[1:].groupby("factor"):
        estimate, low, high = np.log(rows[["estimate", "ci_low", "ci_high"]].to_numpy().T)
        combined = combine_effects(estimate, ((high - low) / 2 / stats.norm.isf(0.05)) ** 2)
        assert rows["pvalue_interaction"].to_numpy() == approx(combined.test_homogeneity().pvalue)


@quietly
def test_where_there_is_no_test_of_interaction_a_note_says_why(colon, rng):
    def first_level(frame, factor="sex", **options):
        row = hazards(frame, [factor], **options).summary_frame().iloc[1]
        assert np.isnan(row["pvalue_interaction"])
        return row["notes"]

    assert "no finite estimate or interval" in first_level(colon, test="median")
    assert "needs two" in first_level(colon, "many")
    ratings = colon.assign(time=rng.integers(5, size=len(colon)))
    assert "brunner-munzel" in first_level(ratings, test="wilcoxon", event=None)
    complete = colon.assign(status=(colon["sex"] == 0) | (rng.random(len(colon)) < 0.9))
    assert "others a difference" in first_level(complete, test="wilcoxon")


def test_rows_without_a_level_count_in_all_and_are_reported(colon):
    before = colon.copy()
    table = hazards(colon, ["many"])
    assert (table["n_group"] + table["n_reference"]).tolist() == [619, colon["nodes"].count()]
    assert f"none of its levels: {colon['nodes'].isna().sum()}." in table.summary().as_text()
    pd.testing.assert_frame_equal(colon, before)


def test_a_row_and_a_selection_keep_their_meaning(colon):
    table = pickle.loads(pickle.dumps(hazards(colon)))
    assert table[0].report() == colon.smoothtest.logrank("time", **DEATHS).report()
    assert table[2].report().startswith("For sex = 1, the")
    ages = table[table["factor"] == "ages"]
    assert ages["pvalue_interaction"].tolist() == table["pvalue_interaction"][3:].tolist()
    assert "All" not in texts(ages.plot())


def test_litters_that_span_the_levels_are_noted():
    pups = load_dataset("ratpups").query("treatment != 'Low'")
    table = pups.smoothtest.subgroups("weight", "treatment", factors="sex", cluster="litter")
    assert table["notes"].str.contains("several levels").tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ([], "factors must name"),
        (["sex", "sex"], "each once"),
        (["age"], "pd.cut"),
        (["status"], "both event and a factor"),
        (["sexx"], "sex"),
    ],
)
def test_factors_that_are_refused(colon, factors, message):
    with pytest.raises(SmoothTestError, match=message):
        hazards(colon, factors)


def test_three_arms_are_refused():
    with pytest.raises(SmoothTestError, match="has 3 labels"):
        hazards(load_dataset("colon"), ["sex"])


def test_the_forest_prints_each_rows_figures_at_its_mark(colon):
    table = hazards(colon)
    ax = table.plot()
    ax.figure.canvas.draw()
    marks = np.vstack([line.get_xydata() for line in ax.lines if line.get_marker() in "Ds"])
    assert marks[:, 0] == approx(table["estimate"].to_numpy())
    in_rows = [text for text in ax.texts if "Favours" not in text.get_text()]
    for row, height in zip(table.summary_frame().itertuples(), marks[:, 1], strict=True):
        assert [text.get_text() for text in in_rows if text.xy[1] == height] == [
            "All" if row.Index == 0 else str(row.level),
            f"{row.events_group}/{row.n_group}",
            f"{row.events_reference}/{row.n_reference}",
            # An end lies so close to 1 that it needs a third decimal.
            f"{row.estimate:.3f} ({row.ci_low:.3f} to {row.ci_high:.3f})",
        ]
    assert {"sex", "ages", f"{table['pvalue_interaction'][1]:.3f}"} <= set(texts(ax))
    boxes = [text.get_window_extent() for text in ax.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(ax.figure.bbox.containsx(x) for box in boxes for x in box.intervalx)


def test_no_forest_mixes_shifts_and_differences_of_medians(colon):
    subgroups = hazards(colon, ["sex", "node4"], test="wilcoxon", strata="node4")
    per = colon.assign(node4=colon["node4"] * colon["sex"]).smoothtest.compare(
        "time", per="sex", strata="node4", test="wilcoxon", **DEATHS
    )
    for table in (subgroups, per):
        names = {ax.get_xlabel() for ax in table.plot().figure.axes}
        assert names == {"Shift in time, assumed constant", "Difference of medians in time"}


def test_ratio_axes_can_show_percents(colon):
    table = hazards(colon)
    ax = table.plot(percent=True)
    assert [ax.xaxis.get_major_formatter()(x, 0) for x in (0.8, 1, 1.5)] == ["−20%", "0%", "+50%"]
    assert "-31.1% (-45.5% to -13.2%)" in texts(ax)
    with pytest.raises(SmoothTestError, match="percent= does not apply"):
        hazards(colon, test="rmst", horizon=999).plot(percent=True)


def test_the_counts_under_the_curves_follow_the_axis_and_add_up(colon):
    result = colon.smoothtest.logrank("time", **DEATHS)
    ax = result.plot(counts=["events", "censored"], estimate=True)
    assert "Lev+5FU over Obs: 0.69 (95% CI 0.54 to 0.87)" in " ".join(ax.get_title().split())
    ax.set_xlim(0, 2400)
    ax.set_xticks([365, 2190])
    expected = ["At risk (events; censored before then)"]
    for name, arm in colon.groupby("rx"):
        expected.append(name)
        for tick in (365, 2190):
            gone = arm.loc[arm["time"] < tick, "status"]
            expected.append(f"{len(arm) - len(gone)} ({gone.sum()}; {len(gone) - gone.sum()})")
    assert texts(ax) == expected
    with pytest.raises(SmoothTestError, match="counts= does not apply"):
        colon.smoothtest.median("time", "rx").plot(counts="events")


def test_an_arm_keeps_its_colour():
    frame = load_dataset("colon").astype({"rx": "category"})
    options = {"event": "status", "test": "logrank"}

    def colours(ax):
        legend = ax.get_legend()
        names = (text.get_text().split()[0] for text in legend.texts)
        return dict(
            zip(names, (to_hex(one.get_color()) for one in legend.get_lines()), strict=True)
        )

    overall = colours(frame.smoothtest.omnibus("time", "rx", **options).plot())
    assert len(set(overall.values())) == 3
    results = [*frame.smoothtest.compare("time", "rx", reference="Obs", **options)]
    results.append(frame.query("rx != 'Lev'").smoothtest.median("age", "rx"))
    for result in results:
        assert colours(result.plot()).items() < overall.items()
    points = results[-1].plot("box", plt.figure().add_subplot()).collections
    assert [to_hex(one.get_facecolor()[0]) for one in points] == [
        overall["Lev+5FU"],
        overall["Obs"],
    ]


@pytest.mark.parametrize("test", ["wilcoxon", "median", "quantile", "brunner-munzel", "logrank"])
def test_shared_clusters_sharpen_the_interaction_unless_they_cross_over(rng, test):
    who, eye = np.divmod(np.arange(600), 2)
    noise = rng.normal(size=300)[who] + 0.3 * rng.normal(size=600)
    options = {"factors": "eye", "test": test, "event": "seen" if test == "logrank" else None}

    def zvalue(arm, **design):
        y = np.exp(noise + 0.5 * arm * eye)
        frame = pd.DataFrame({"y": y, "arm": arm, "eye": eye, "id": who, "seen": True})
        table = frame.smoothtest.subgroups("y", "arm", **options, **design)
        assert ("allows for the correlation" in table["notes"][1]) == bool(design)
        return stats.norm.isf(table["pvalue_interaction"][1] / 2)

    assert zvalue(who % 2, cluster="id") > 1.3 * zvalue(who % 2)
    assert zvalue((who + eye) % 2, cluster="id") < 0.85 * zvalue((who + eye) % 2)


def test_noisy_errors_get_welchs_one_way_test(rng):
    frame = pd.DataFrame({"y": rng.normal(size=320), "arm": [0, 1] * 160})
    frame["site"] = frame.index // 64
    table = frame.smoothtest.subgroups("y", "arm", factors="site")
    levels = table.summary_frame().iloc[1:]
    errors = (levels["ci_high"] - levels["ci_low"]).to_numpy() / (2 * stats.norm.isf(0.025))
    sizes = np.full(5, 1.4 * 64**0.5 + 1)
    welch = anova_generic(levels["estimate"].to_numpy(), errors**2 * sizes, sizes)
    assert levels["pvalue_interaction"].tolist() == approx([welch.pvalue] * 5)


def test_a_level_without_events_in_one_arm_gets_the_likelihood_ratio_test():
    frame = load_dataset("veteran")
    frame.loc[(frame["celltype"] == "large") & (frame["trt"] == 2), "status"] = 0
    options = {"factors": "celltype", "test": "logrank", "event": "status"}
    table = frame.smoothtest.subgroups("time", "trt", **options)
    # anova(coxph(Surv(time, status) ~ trt + strata(celltype), d),
    #       coxph(Surv(time, status) ~ trt:celltype + strata(celltype), d))
    assert stats.chi2.isf(table["pvalue_interaction"][1], 3) == approx(15.570139, rel=1e-6)
    assert "likelihood-ratio" in table["notes"][1]
    frame["ward"] = frame.index // 3
    in_wards = frame.smoothtest.subgroups("time", "trt", cluster="ward", **options)
    assert in_wards["pvalue_interaction"].isna().all()


def test_a_factor_is_matched_in_any_case_as_other_columns_are(teeth):
    loud = teeth.rename(columns={"dose": "DOSE"})
    with pytest.warns(SmoothTestWarning, match="no column 'dose', so 'DOSE' was used"):
        table = loud.smoothtest.subgroups("len", "supp", factors="dose")
    assert table.pvalue.equals(teeth.smoothtest.subgroups("len", "supp", factors="dose").pvalue)


def test_sparse_levels_get_bartletts_correction():
    # Each level's 5 events come first, among 1,000 + 1,000 rows, so they are all but binomial.
    frame = pd.DataFrame({"site": np.arange(4000) // 2000, "arm": [0, 1] * 2000, "t": 2.0})
    frame.loc[[0, 2, 4, 6, 8, 2001, 2003, 2005, 2007, 2009], "t"] = np.linspace(0.1, 1, 10)
    options = {"factors": "site", "test": "logrank", "event": frame["t"] < 2}
    pvalue = frame.smoothtest.subgroups("t", "arm", **options)["pvalue_interaction"][1]
    counts = np.arange(6)
    deviances = 2 * (stats.binom.logpmf(counts, 5, counts / 5) - stats.binom.logpmf(counts, 5, 0.5))
    expected = 2 * deviances[0] / (stats.binom.pmf(counts, 5, 0.5) @ deviances)
    assert stats.chi2.isf(pvalue, 1) == approx(expected, rel=0.01)


def test_the_interaction_of_ratios_in_shared_clusters_is_that_of_the_logarithms(rng):
    who, visit = np.divmod(np.arange(120), 2)
    y = rng.normal(size=60)[who] + 0.4 * rng.normal(size=120) + who % 2 * (2 + 0.3 * visit)
    frame = pd.DataFrame({"log": y, "y": np.exp(y), "arm": who % 2, "visit": visit, "id": who})
    options = {"by": "arm", "factors": "visit", "cluster": "id", "test": "wilcoxon"}
    of_ratios = frame.smoothtest.subgroups("y", scale="ratio", **options)
    of_logs = frame.smoothtest.subgroups("log", **options)
    assert of_ratios["pvalue_interaction"][1] == approx(of_logs["pvalue_interaction"][1], rel=1e-3)
