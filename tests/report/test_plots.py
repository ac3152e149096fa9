"""Curves, p-value and power plots, and the forest and volcano plots."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from oracles import RUN, quietly
from pytest import approx
from scipy import stats

from smoothtests_ext import SmoothTestError, load_dataset


def test_distribution_curves_are_the_empirical_ones(teeth):
    ax = plt.subplots()[1]
    assert teeth.smoothtest.median("len", "supp").plot(ax=ax) is ax
    x, y = ax.lines[0].get_data()
    assert y[1:] == approx(stats.ecdf(teeth["len"][teeth["supp"] == "VC"]).cdf.evaluate(x[1:]))
    assert ax.get_xlabel() == "len"
    assert [text.get_text() for text in ax.get_legend().texts] == [
        "VC (n = 30, median 16.5)",
        "OJ (n = 30, median 22.7)",
    ]


def test_survival_curves_have_censor_marks(leukemia):
    ax = leukemia.smoothtest.median("time", "treat", event="cens", reference="control").plot()
    drug = leukemia[leukemia["treat"] == "6-MP"]
    curve = stats.ecdf(stats.CensoredData.right_censored(drug["time"], drug["cens"] == 0)).sf
    for line in ax.lines[:2]:
        assert line.get_ydata() == approx(curve.evaluate(line.get_xdata()))
    assert set(ax.lines[1].get_xdata()) == set(drug["time"][drug["cens"] == 0])


def test_pvalue_and_power_curves(teeth, rng):
    result = teeth.smoothtest.wilcoxon("len", "supp")
    shifts, pvalues = result.plot("pvalue").lines[0].get_data()
    assert pvalues[77] == approx(
        teeth.smoothtest.wilcoxon("len", "supp", null_shift=shifts[77]).pvalue
    )
    assert tuple(shifts[pvalues > 0.05][[0, -1]]) == approx(result.conf_int(), abs=0.1)
    shifts, powers = result.plot("power").lines[0].get_data()
    assert powers == approx(result.power(shifts))
    residuals = teeth["len"] - teeth.groupby("supp")["len"].transform("median")
    y, x = rng.choice(residuals, (2, 4000, 30))
    for at in (8, 12, 15, 18, 22):
        rejected = stats.mannwhitneyu(y + shifts[at], x, axis=1).pvalue <= 0.05
        assert powers[at] == approx(rejected.mean(), abs=0.07)
    with pytest.raises(SmoothTestError, match="kind='pie'"):
        result.plot("pie")


@quietly
def test_forest_plot(teeth):
    frame = pd.concat([teeth, teeth[:3].assign(dose=9)])
    ax = frame.smoothtest.compare("len", "supp", per="dose").plot()
    rows = frame.smoothtest.compare("len", "supp", per="dose", conf_int=True).summary_frame()
    drawn = {
        segment[0, 1]: list(segment[:, 0])
        for lines in ax.collections
        for segment in lines.get_segments()
        if len(segment)
    }
    assert drawn == {at: approx([rows["ci_low"][at], rows["ci_high"][at]]) for at in range(3)}
    assert ax.get_yticklabels()[3].get_text() == "dose 9.0 (no test)"


@quietly
def test_dollars_and_underscores_stay_text(teeth):
    frame = teeth.assign(supp=teeth["supp"].map({"OJ": r"$\oops$", "VC": "_x"})).rename(
        columns={"len": r"$\bad{$"}
    )
    result = frame.smoothtest.median(r"$\bad{$", "supp")
    plots = [result.plot(kind) for kind in ("ecdf", "pvalue", "power")]
    table = frame.smoothtest.compare(r"$\bad{$", "supp")
    for ax in (*plots, table.plot()):
        ax.figure.canvas.draw()  # mathematics this bad would raise
        assert r"\$\bad{\$" in ax.get_xlabel()
    for ax in (result.plot("box"), table.plot(kind="box")):
        ax.figure.canvas.draw()
        assert r"\$\bad{\$" in ax.get_ylabel()
    assert len(plots[0].get_legend().texts) == 2


@quietly
@pytest.mark.parametrize("kind", ["ecdf", "pvalue"])
def test_plots_of_awkward_data(kind):
    days = pd.to_timedelta(np.arange(12), unit="D")
    assert "(days)" in RUN["median"](days[::2], days[1::2]).plot(kind).get_xlabel()
    for samples in (
        ([4, 5, 6], [1, 2, 3]),
        ([1, 1], [1, 1]),
        ([-np.inf, 1, 2, np.inf], [0, 3, np.inf]),
    ):
        assert np.isfinite(RUN["wilcoxon"](*samples).plot(kind).get_xlim()).all()


def test_plots_share_a_figure_without_squeezing_it(teeth):
    figure, axes = plt.subplots(2, 2, figsize=(11, 7), layout="constrained")
    for kind, ax in zip(["ecdf", "pvalue", "power"], axes.flat, strict=False):
        teeth.smoothtest.median("len", "supp").plot(kind, ax)
    teeth.smoothtest.compare("len", "supp", per="dose").plot(axes[1, 1])
    figure.canvas.draw()
    assert min(ax.get_position().width for ax in axes.flat) > 0.35


def test_numbers_at_risk_and_bands_are_rs():
    # summary(survfit(Surv(time, status) ~ rx, subset(colon, etype == 2), conf.type = "log-log"),
    #         times = seq(0, 3000, 500))
    colon = load_dataset("colon")
    ax = colon.smoothtest.omnibus("time", "rx", event="status").plot()
    assert ax.get_xticks().tolist()[:-1] == [*range(0, 3001, 500)]
    assert " ".join(text.get_text() for text in ax.texts) == (
        "At risk Lev 310 265 203 173 145 58 4 Lev+5FU 304 267 227 203 170 65 7 "
        "Obs 315 267 211 176 141 50 6"
    )
    band = ax.collections[2].get_paths()[0]
    for limit, inwards in ((0.4485, 1e-3), (0.5591, -1e-3)):
        assert band.contains_point((2000, limit + inwards))
        assert not band.contains_point((2000, limit - inwards))


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_eight_curves_differ_in_grey_and_keep_their_numbers_on_the_page(layout, rng):
    frame = pd.DataFrame({"t": rng.exponential(size=160), "arm": [*"abcdefgh"] * 20, "died": 1})
    ax = plt.subplots(figsize=(8, 6), layout=layout)[1]
    frame.smoothtest.omnibus("t", "arm", event="died").plot(ax=ax).figure.canvas.draw()
    assert len({repr(line._unscaled_dash_pattern) for line in ax.get_legend().get_lines()}) == 8
    boxes = [text.get_window_extent() for text in (*ax.texts, ax.xaxis.label)]
    assert all(box.count_overlaps(boxes) == 1 and min(box.x0, box.y0) >= 0 for box in boxes)


@pytest.mark.parametrize(
    "given", [lambda: None, lambda: plt.subplots()[1], lambda: plt.axes((0.2, 0.2, 0.6, 0.6))]
)
def test_each_outcome_has_its_own_axis(given):
    outcomes, given = ["bill_depth_mm", "body_mass_g"], given()
    table = load_dataset("penguins").smoothtest.compare(outcomes, "sex", conf_int=True)
    ax = table.plot(given)
    assert given in (None, ax)
    for own, row in zip(ax.figure.axes, table.summary_frame().itertuples(), strict=True):
        left, right = own.get_xlim()
        assert row.variable in own.get_xlabel()
        assert left < 0 < row.ci_low < row.ci_high < right < 1.2 * row.ci_high
    assert not ax.get_position().overlaps(ax.figure.axes[1].get_position())


def test_ratios_share_a_log_axis_that_shows_one():
    penguins, outcomes = load_dataset("penguins"), ["bill_depth_mm", "body_mass_g"]
    ax = penguins.smoothtest.compare(outcomes, "sex", scale="ratio").plot()
    assert (len(ax.figure.axes), ax.get_xscale()) == (1, "log")
    assert np.isclose(ax.get_xticks(), 1).any()


@pytest.mark.parametrize(
    ("options", "effect"),
    [
        ({"test": "wilcoxon"}, "prob_superior"),
        ({"conf_int": True}, "estimate"),
        ({"scale": "ratio"}, "median_group / median_reference"),
        ({"test": "quantile", "q": 0.75}, "quantile_group - quantile_reference"),
    ],
)
def test_a_volcano_shows_each_rows_effect_and_pvalue(options, effect, rng):
    frame = pd.DataFrame(rng.lognormal(size=(80, 30))).add_prefix("gene ")
    frame.iloc[40:, 3] *= 30
    table = frame.smoothtest.compare(list(frame), pd.Series(np.arange(80) // 40), **options)
    ax, rows = table.plot(kind="volcano"), table.summary_frame()
    for points, part in zip(ax.collections, (rows[~rows.reject], rows[rows.reject]), strict=True):
        expected = np.column_stack([part.eval(effect), -np.log10(part["pvalue"])])
        assert np.asarray(points.get_offsets()) == approx(expected)
    assert [text.get_text() for text in ax.texts] == ["gene 3"]
    with pytest.raises(SmoothTestError, match="Did you mean 'volcano'"):
        table.plot("volcanoes")


@pytest.mark.parametrize(
    "name", ["Pembrolizumab {} mg every three weeks", "a" * 30 + "{}" + "z" * 30]
)
def test_long_labels_stay_apart(name, rng):
    frame = pd.DataFrame({"arm": [*map(name.format, (100, 200, 400))] * 9, "t": rng.random(27)})
    overall = frame.assign(died=1).smoothtest.omnibus("t", "arm", event="died")
    curves, table = overall.plot(), frame.smoothtest.compare("t", "arm")
    for texts in (
        curves.get_legend().texts,
        curves.texts,
        table.plot().get_yticklabels(),
        table.plot(kind="box").get_xticklabels(),
    ):
        shown = " ".join(text.get_text() for text in texts)
        assert all(dose in shown for dose in ("100", "200", "400"))


def test_a_volcano_keeps_genes_that_are_off_in_one_group(rng):
    frame = pd.DataFrame(rng.lognormal(size=(40, 10)))
    frame.iloc[:20, 3] = 0
    table = frame.smoothtest.compare(list(frame), pd.Series(np.arange(40) // 20), scale="ratio")
    ax = table.plot(kind="volcano")
    ((x, y),) = ax.collections[2].get_offsets()
    assert (x, y) == approx((0.98, -np.log10(table.pvalue[3])))  # at the edge, whatever its limit
    assert ax.get_legend().texts[1].get_text() == "rejected (1)"
