"""Summaries and plots."""

import csv
import io
import pickle
import re
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from oracles import RUN, on_frame, quietly
from pytest import approx
from scipy import stats
from statsmodels.iolib.summary import Summary

from smoothtests_ext import SmoothTestError

MARKUP, FORMULA, COLUMN = "<b>a_b & 5%</b>", "=1+1", '@x,"y" \\input{z} $^~#'


@pytest.fixture(params=["median", "compare"])
def hostile(request, teeth):
    frame = teeth.assign(
        supp=teeth["supp"].map({"OJ": MARKUP, "VC": FORMULA}), len=teeth["len"].astype(str)
    )
    frame = frame.rename(columns={"len": COLUMN}).assign(
        dose=lambda f: "-cmd " + f["dose"].astype(str)
    )
    return on_frame(
        request.param,
        frame,
        COLUMN,
        "supp",
        **({"per": "dose"} if request.param == "compare" else {}),
    )


def words(summary):
    return " ".join(summary.as_text().split())


def test_the_summary_says_it_in_words(teeth):
    teeth.loc[:1, "len"] = np.nan
    result = teeth.smoothtest.wilcoxon("len", "supp", reference="VC", alternative="greater")
    summary = result.summary(alpha=0.1)
    assert isinstance(summary, Summary)
    for phrase in (
        "rank-sum test (independent samples)",
        "supp = OJ against supp = VC (the reference)",
        "OJ and VC have the same distribution",
        "OJ tends to have larger values than VC",
        "approximate permutation tail",
        "58 used, 2 dropped",
        f"90% interval [{result.conf_int(0.1)[0]:.4g}, inf]",
        f"p-value {result.pvalue:.4f}",
    ):
        assert phrase in words(summary)
    assert result._repr_html_() == result.summary().as_html()
    assert pickle.loads(pickle.dumps(summary)).as_latex() == summary.as_latex()


def test_html_keeps_text_as_text(hostile):
    class Reader(HTMLParser):
        def __init__(self):
            super().__init__()
            self.tags, self.text = set(), ""

        def handle_starttag(self, tag, attrs):
            self.tags.add(tag)

        def handle_data(self, data):
            self.text += data

    for page in (hostile.summary().as_html(), hostile.summary().tables[0].as_html()):
        reader = Reader()
        reader.feed(page)
        assert reader.tags <= {"div", "table", "caption", "tr", "th", "td", "p"}
        assert MARKUP in reader.text
        assert COLUMN in reader.text


def test_csv_holds_no_formula(hostile):
    cells = [cell for row in csv.reader(io.StringIO(hostile.summary().as_csv())) for cell in row]
    assert "'" + COLUMN in cells
    for cell in cells:
        assert not cell.startswith(("=", "+", "-", "@")) or float(cell) < 0


def test_latex_keeps_text_as_text(hostile):
    latex = hostile.summary().as_latex().replace(r"\allowbreak{}", "")
    assert r"\textless{}b\textgreater{}a\_b \& 5\%\textless{}/b\textgreater{}" in latex
    assert r"\textbackslash{}input\{z\} \$\textasciicircum{}\textasciitilde{}\#" in latex
    assert not re.search(r"(?<!\\)[%#_$<>^~]|\\input", latex)


@pytest.mark.parametrize(("size", "printed"), [(10, "1.08e-05"), (2000, "1.20e-1202")])
def test_tiny_pvalues_keep_their_digits(size, printed):
    summary = RUN["median"](np.ones(size), np.zeros(size)).summary()
    for text in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        assert printed in text


def test_figures_show_what_matters(rng):
    y, x = rng.normal(size=(2, 9)) + 1e9
    assert f"{np.median(y):.2f}"[:12] in RUN["median"](y, x).summary().as_text()
    hours = pd.to_timedelta([1, 2, 3, 4, 5], unit="h")
    assert "Estimate -0 days 01:00:00" in words(RUN["median"](hours, hours + hours[0]).summary())


@pytest.mark.parametrize("label", ["x" * 300, "line\nbreak " * 30, "治療" * 60])
def test_long_labels_keep_the_layout(teeth, label):
    frame = teeth.assign(supp=teeth["supp"].replace("OJ", label))
    assert (
        max(map(len, frame.smoothtest.median("len", "supp").summary().as_text().split("\n"))) <= 78
    )
    assert (
        max(map(len, frame.smoothtest.compare("len", "supp").summary().as_text().split("\n")))
        <= 100
    )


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
