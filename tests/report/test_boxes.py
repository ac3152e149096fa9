"""Box plots: what they draw, and that nothing collides."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.cbook import boxplot_stats
from matplotlib.collections import LineCollection, PathCollection
from oracles import quietly
from pytest import approx

from smoothtests_ext import SmoothTestError, load_dataset, quantile_test, sign_test, wilcoxon_test
from smoothtests_ext.report.plots.limits import BeyondTheAxis


def points(ax):
    return [np.asarray(c.get_offsets()) for c in ax.collections if isinstance(c, PathCollection)]


def n_beyond(ax):
    return sum(sum(one.counts()) for one in ax.artists if isinstance(one, BeyondTheAxis))


def brackets(ax):
    return [line for line in ax.lines if line.get_marker() == 3]


def test_boxes_are_tukeys_and_hold_every_point(teeth):
    teeth.loc[0, "len"] = 90
    ax = teeth.smoothtest.median("len", "supp").plot("box")
    heights = {round(y, 9) for line in ax.lines for y in line.get_ydata()}
    for drawn, (_, values) in zip(points(ax), teeth.groupby("supp")["len"], strict=True):
        assert sorted(drawn[:, 1]) == sorted(values)
        (box,) = boxplot_stats(values)
        assert {round(box[name], 9) for name in ("q1", "med", "q3", "whislo", "whishi")} <= heights
    assert 90 not in heights


def test_each_bracket_has_its_pairs_adjusted_pvalue():
    penguins = load_dataset("penguins").dropna()
    table = penguins.smoothtest.compare("bill_depth_mm", "species", per="sex", test="wilcoxon")
    panels = table.plot(kind="box").figure.axes
    assert [ax.get_title() for ax in panels] == ["sex female", "sex male"]
    assert panels[0].get_ylim() == panels[1].get_ylim()
    for ax, (_, rows) in zip(panels, table.summary_frame().groupby("sex"), strict=True):
        names = [tick.get_text().split()[0] for tick in ax.get_xticklabels()]
        found = {
            tuple(names[round(x)] for x in line.get_xdata()): text.get_text()
            for line, text in zip(brackets(ax), ax.texts, strict=True)
        }
        assert found == {
            (row.reference, row.group): f"p = {row.pvalue_adj:.3f}".replace("= 0.000", "< 0.001")
            for row in rows.itertuples()
        }


@pytest.mark.parametrize("n_groups", [3, 8, 12])
@pytest.mark.parametrize(
    "figure",
    [None, {}, {"figsize": (3.5, 3), "layout": "constrained"}],
    ids=["own", "plain", "small"],
)
def test_brackets_touch_nothing(n_groups, figure, rng):
    arm = np.arange(n_groups).repeat(6)
    frame = pd.DataFrame({"arm": arm, "y": rng.normal(arm / 2)})
    table = frame.smoothtest.compare("y", "arm", method="asymptotic")
    ax = table.plot(None if figure is None else plt.subplots(**figure)[1], kind="box")
    ax.figure.canvas.draw()
    boxes = [one.get_window_extent() for one in ax.texts]
    for line in brackets(ax):
        ends = line.get_transform().transform(line.get_xydata())
        boxes.append(type(boxes[0])([ends[0] - (0, 3 * ax.figure.dpi / 72), ends[1]]))
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert min(box.y0 for box in boxes) > ax.transData.transform((0, frame["y"].max()))[1]
    n_hidden = len(table) - len(ax.texts)
    assert (f"the {n_hidden} largest" in " ".join(ax.get_title().split())) == (n_hidden > 0)
    assert n_hidden == 0 or figure is not None or n_groups > 8


@quietly
@pytest.mark.parametrize("call", ["wilcoxon", "omnibus", "compare"])
def test_lines_join_each_subjects_own_values(call, rng):
    wide = rng.normal(size=(9, 2 if call == "wilcoxon" else 3))
    wide[0, 1] = np.nan
    long = pd.DataFrame(wide).reset_index().melt("index").sample(frac=1, random_state=0)
    ax = getattr(long.smoothtest, call)("value", "variable", subject="index").plot(kind="box")
    lines = [one for one in ax.collections if isinstance(one, LineCollection)]
    assert len(lines) == wide.shape[1] - 1
    for at, joined in enumerate(lines):
        drawn = sorted(segment[:, 1].tolist() for segment in joined.get_segments())
        assert drawn == sorted(wide[1:, at : at + 2].tolist())


def test_a_large_group_is_thinned_and_says_so(rng):
    sample, reference = rng.lognormal(size=(2, 20_000))
    ax = wilcoxon_test(sample, reference, scale="ratio").plot("box")
    drawn = points(ax)[1][:, 1]
    assert (drawn.size, drawn.min(), drawn.max()) == (1000, sample.min(), sample.max())
    assert "points of 1,000" in ax.get_title()
    assert ax.get_yscale() == "log"


def test_levels_and_dates_are_named():
    frame = pd.DataFrame(
        {"arm": [*"ab"] * 6, "day": pd.date_range("2020-01-01", periods=12, freq="MS")}
    )
    frame["pain"] = pd.cut(np.arange(12), 3, labels=["none", "mild", "severe"])
    pain = frame.smoothtest.wilcoxon("pain", "arm")
    for ticks in (pain.plot("box").get_yticklabels(), pain.plot().get_xticklabels()):
        assert [tick.get_text() for tick in ticks] == ["none", "mild", "severe"]
    low, high = frame.smoothtest.wilcoxon("day", "arm").plot("box").get_ylim()
    assert (low, high) == approx((18262, 18597), abs=80)  # days since 1970


@quietly
def test_awkward_data_and_tables(teeth):
    for samples in (
        ([1, 1], [1, 1]),
        ([-np.inf, 1, 2, np.inf], [0, np.inf, np.inf]),
        ([1], [2, 3]),
    ):
        ax = wilcoxon_test(*samples).plot("box")
        assert sum(map(len, points(ax))) + n_beyond(ax) == sum(map(len, samples))
        assert np.isfinite(ax.get_ylim()).all()
    assert len(points(sign_test([1, 2, -1, 4]).plot("box"))) == 1
    frame = pd.concat([teeth, teeth[:3].assign(dose=9)])
    last = frame.smoothtest.compare("len", "supp", per="dose").plot(kind="box").figure.axes[-1]
    assert [tick.get_text() for tick in last.get_xticklabels()] == ["OJ\nn = 0", "VC\nn = 3"]
    rest = teeth.smoothtest.compare("len", "dose", pairs="rest")
    assert [*map(len, points(rest.plot(kind="box")))] == [20, 20, 20]
    assert [*map(len, points(rest[:1].plot(kind="box")))] == [20, 40]


@quietly
def test_what_would_mislead_is_refused(leukemia, rng):
    with pytest.raises(SmoothTestError, match="Kaplan–Meier"):
        leukemia.smoothtest.median("time", "treat", event="cens").plot("box")
    with pytest.raises(SmoothTestError, match="Rescale"):
        wilcoxon_test([1e308, 1], [2, 3]).plot("box")
    wide = pd.DataFrame(rng.normal(size=(8, 30)))
    wide[2] = np.nan
    table = wide.smoothtest.compare(list(wide), pd.Series([0, 1] * 4))
    with pytest.raises(SmoothTestError, match="30 panels") as caught:
        table.plot(kind="box")
    advised = eval(str(caught.value).split("such as ")[1].split(", or")[0])
    assert advised.pvalue.tolist() == sorted(table.pvalue.dropna())[:6]
    with pytest.raises(SmoothTestError, match="No row"):
        table[:0].plot()


def test_far_outliers_do_not_flatten_the_boxes(rng):
    sample, reference = rng.standard_cauchy((2, 500))
    result = quantile_test(sample, reference, q=0.95)
    ax = result.plot("box")
    assert np.ptp(ax.get_ylim()) < 40
    assert np.ptp(result.plot().get_xlim()) < 40
    drawn = np.concatenate(points(ax))[:, 1]
    assert sorted(drawn) == sorted([*sample, *reference])
    assert "triangles count" in " ".join(ax.get_title().split())
    for limits in (ax.get_ylim(), (3, -1), (-1e9, 1e9)):
        ax.set_ylim(limits)
        assert n_beyond(ax) == np.count_nonzero((drawn < min(limits)) | (drawn > max(limits)))
    dashed = [line.get_ydata()[0] for line in ax.lines if line.get_linestyle() == "--"]
    assert dashed == approx(np.quantile([reference, sample], 0.95, axis=1))


def test_the_reference_stands_first_unless_the_labels_are_doses(teeth):
    for by, reference, order in (("supp", "VC", ["VC", "OJ"]), ("dose", 1, ["0.5", "1.0", "2.0"])):
        ax = teeth.smoothtest.compare("len", by, reference=reference).plot(kind="box")
        assert [tick.get_text().split()[0] for tick in ax.get_xticklabels()] == order


def test_letters_and_stars_stand_for_the_adjusted_pvalues():
    overall = load_dataset("penguins").smoothtest.omnibus("body_mass_g", "species")
    ax = overall.plot("box", annotate="letters")
    assert [(*one.get_position(), one.get_text()) for one in ax.texts] == [
        (0, 1, "a"),
        (1, 1, "a"),
        (2, 1, "b"),
    ]
    ax = overall.pairwise().plot(kind="box", annotate="stars")
    assert [one.get_text() for one in ax.texts] == ["ns", "***", "***"]
    assert "* p ≤ 0.05, ** p ≤ 0.01, *** p ≤ 0.001" in " ".join(ax.get_title().split())
    with pytest.raises(SmoothTestError, match="box plots"):
        overall.plot(annotate="stars")
    with pytest.raises(SmoothTestError, match="For one test"):
        overall.pairwise()[0].plot("box", annotate="letters")


def test_an_overall_tests_boxes_hold_its_own_subjects():
    frame = load_dataset("morley").query("Run > 3 or Expt != 2")
    overall = frame.smoothtest.omnibus("Speed", "Expt", subject="Run")
    ax = overall.plot("box")
    assert [*map(len, points(ax))] == overall.describe()["n"].tolist() == [17] * 5
    assert "without the 12 rows that are unmatched" in " ".join(ax.get_title().split())
    title = overall.pairwise().plot(kind="box").get_title()
    assert "the boxes also hold unmatched rows" in " ".join(title.split())


def test_bars_stack_each_groups_shares_from_the_lowest_level_up():
    grades = pd.Categorical([*"llmh", *"mhhh"], [*"lmh"], ordered=True)
    frame = pd.DataFrame({"grade": grades, "arm": [*"aaaabbbb"]})
    ax = frame.smoothtest.wilcoxon("grade", "arm").plot("bars")
    assert [bar.get_height() for bar in ax.patches] == [50, 0, 25, 25, 25, 75]
    assert [bar.get_y() for bar in ax.patches] == [0, 0, 50, 0, 75, 25]
    assert [text.get_text() for text in ax.get_legend().texts] == [*"hml"]
    assert any(text.get_text().startswith("p = ") for text in ax.texts)
    many = pd.DataFrame({"y": range(40), "arm": [*"ab"] * 20})
    with pytest.raises(SmoothTestError, match="up to 12 levels"):
        many.smoothtest.wilcoxon("y", "arm").plot("bars")
