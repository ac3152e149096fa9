"""Curves, p-value and power plots, and the forest plot."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from oracles import RUN, quietly
from pytest import approx
from scipy import stats

from smoothtests_ext import SmoothTestError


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


def test_pvalue_and_power_curves(teeth):
    result = teeth.smoothtest.wilcoxon("len", "supp")
    shifts, pvalues = result.plot("pvalue").lines[0].get_data()
    assert pvalues[77] == approx(
        teeth.smoothtest.wilcoxon("len", "supp", null_shift=shifts[77]).pvalue
    )
    assert tuple(shifts[pvalues > 0.05][[0, -1]]) == approx(result.conf_int(), abs=0.1)
    shifts, powers = result.plot("power").lines[0].get_data()
    assert powers == approx(result.power(shifts))
    with pytest.raises(SmoothTestError, match="kind='box'"):
        result.plot("box")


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
    for ax in (*plots, frame.smoothtest.compare(r"$\bad{$", "supp").plot()):
        ax.figure.canvas.draw()  # mathematics this bad would raise
        assert r"\$\bad{\$" in ax.get_xlabel()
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
