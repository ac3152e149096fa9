"""Brackets on the user's own plots, checked against where the plots' values were drawn."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import seaborn as sns
from matplotlib.collections import PathCollection
from matplotlib.ticker import FixedFormatter
from oracles import quietly

from smoothtests_ext import SmoothTestError, SmoothTestWarning, wilcoxon_test
from smoothtests_ext.report.numbers import pvalue_clause

pytestmark = pytest.mark.filterwarnings("ignore:vert")

KINDS = {
    "box": sns.boxplot,
    "open box": lambda *data, **options: sns.boxplot(*data, **options, fill=False),
    "violin": lambda *data, **options: sns.violinplot(*data, **options, cut=0),
    "strip": lambda *data, **options: sns.stripplot(*data, **options, dodge="hue" in options),
    "swarm": lambda *data, **options: sns.swarmplot(
        *data, **options, dodge="hue" in options, size=2
    ),
    "bar": lambda *data, **options: sns.barplot(*data, **options, errorbar=None),
}
DOSES = [0.5, 1.0, 2.0]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def frame():
    """Each cell has values of its own hundred, and a size that gives its pairs their own p."""
    cells = [(dose, supp) for dose in DOSES for supp in ("OJ", "VC")]
    parts = [
        pd.DataFrame({"dose": dose, "supp": supp, "y": 100 * at + np.linspace(140, 160, 3 + at)})
        for at, (dose, supp) in enumerate(cells)
    ]
    return pd.concat(parts, ignore_index=True)


def drawn_brackets(ax, along):
    """Return each bracket's text with the places of its two ends."""
    ax.figure.canvas.draw()
    bars = [one for one in ax.lines if one.get_marker() in (0, 3) and not one.get_clip_on()]
    ends = [bar.get_xydata()[:, along] for bar in bars]
    return dict(zip((text.get_text() for text in ax.texts), ends, strict=True))


def hundreds_under(ax, place, along, reach):
    """Return the hundreds of the values that are drawn near a place. No name or colour is read."""
    shapes = [one.get_xydata() for one in ax.lines if one.get_clip_on()]
    shapes += [one.get_patch_transform().transform(one.get_path().vertices) for one in ax.patches]
    for one in ax.collections:
        is_points = isinstance(one, PathCollection)
        shapes += [one.get_offsets()] if is_points else [p.vertices for p in one.get_paths()]
    return {
        int(shape[:, 1 - along].max() // 100)
        for shape in map(np.asarray, shapes)
        if shape.size
        and np.ptp(shape, axis=0).any()
        and abs((shape[:, along].max() + shape[:, along].min()) / 2 - place) < reach
    }


def assert_over_their_groups(ax, table, rows_of, along=0, reach=0.1):
    brackets = drawn_brackets(ax, along)
    rows = table.summary_frame()
    assert len(brackets) == len(rows)
    for _, row in rows.iterrows():
        ends = brackets[pvalue_clause(row["pvalue_adj"], 0.05)]
        found = {frozenset(hundreds_under(ax, end, along, reach)) for end in ends}
        groups = (rows_of(row, row[role]) for role in ("group", "reference"))
        assert found == {frozenset((one["y"] // 100).astype(int)) for one in groups}


def of_doses(frame):
    own = frame[frame["supp"] == "OJ"]
    table = own.smoothtest.compare("y", "dose", test="wilcoxon", p_adjust=None)
    return own, table, lambda _, dose: own[own["dose"] == dose]


def of_supplements(frame):
    table = frame.smoothtest.compare("y", "supp", per="dose", test="wilcoxon", p_adjust=None)
    return table, lambda row, supp: frame[(frame["dose"] == row["dose"]) & (frame["supp"] == supp)]


@quietly
@pytest.mark.parametrize("along", [0, 1])
@pytest.mark.parametrize("kind", KINDS)
def test_seaborns_plots_in_any_order_and_on_a_log_axis(frame, kind, along):
    own, table, rows_of = of_doses(frame)
    axes = dict(zip("xy"[:: 1 - 2 * along], ("dose", "y"), strict=True))
    ax = KINDS[kind](own, **axes, orient="xy"[along], order=[2.0, 0.5, 1.0])
    ax.set(**{f"{'yx'[along]}scale": "log"})
    assert table.annotate(ax) is ax
    assert_over_their_groups(ax, table, rows_of, along, reach=0.15)


@quietly
@pytest.mark.parametrize("along", [0, 1])
@pytest.mark.parametrize(("ticks", "hue"), [("dose", "supp"), ("supp", "dose")])
@pytest.mark.parametrize("kind", KINDS)
def test_seaborns_plots_with_a_hue(frame, kind, ticks, hue, along):
    table, rows_of = of_supplements(frame)
    axes = dict(zip("xy"[:: 1 - 2 * along], (ticks, "y"), strict=True))
    order = frame[hue].unique()[::-1].tolist()
    ax = KINDS[kind](frame, **axes, orient="xy"[along], hue=hue, hue_order=order, palette="Set2")
    assert_over_their_groups(table.annotate(ax), table, rows_of, along, reach=0.12)


@quietly
@pytest.mark.parametrize("kind", ["boxplot", "bar", "barh", "violin", "pandas box", "pandas bar"])
def test_matplotlibs_and_pandas_plots(frame, kind):
    own, table, rows_of = of_doses(frame)
    names = ["1", "2", "0.5"]
    values = [own["y"][own["dose"] == float(name)] for name in names]
    ax = plt.figure().add_subplot()
    if kind in ("boxplot", "violin"):
        (ax.boxplot if kind == "boxplot" else ax.violinplot)(values)
        ax.set_xticks([1, 2, 3], names)
    elif kind in ("bar", "barh"):
        getattr(ax, kind)(names, [one.mean() for one in values])
    elif kind == "pandas box":
        own.boxplot("y", by="dose", ax=ax)
    else:
        own.groupby("dose")["y"].mean().plot.bar(ax=ax)
    assert_over_their_groups(table.annotate(ax), table, rows_of, int(kind == "barh"))


@quietly
def test_pandas_plots_of_two_columns(frame):
    table, rows_of = of_supplements(frame)
    bars = frame.pivot_table("y", "dose", "supp").plot.bar()
    boxes = frame.boxplot("y", by=["supp", "dose"], ax=plt.figure().add_subplot())
    for ax in (bars, boxes):
        assert_over_their_groups(table.annotate(ax), table, rows_of)


@quietly
def test_each_axes_of_a_grid_gets_its_own_rows(frame):
    table, rows_of = of_supplements(frame)
    grid = sns.catplot(frame, x="supp", y="y", col="dose", kind="box", col_wrap=2, height=3)
    for dose, ax in grid.axes_dict.items():
        assert_over_their_groups(table.annotate(ax), table[table["dose"] == dose], rows_of)
        bracket = ax.texts[0].get_window_extent()
        assert bracket.y1 <= ax.title.get_window_extent().y0 < grid.figure.bbox.y1
    with pytest.raises(SmoothTestError, match="names rows that were not tested"):
        table[0].annotate(grid.axes_dict[2.0])


@quietly
def test_a_grid_with_one_legend_and_an_outcome_in_each_panel(frame):
    both = frame.assign(z=frame["y"])
    table = both.smoothtest.compare(["y", "z"], "supp", per="dose", test="wilcoxon", p_adjust=None)
    melted = both.melt(["dose", "supp"], value_name="value")
    grid = sns.catplot(
        melted, x="dose", y="value", hue="supp", col="variable", kind="violin", cut=0
    )
    for name, ax in grid.axes_dict.items():
        own = table[table["variable"] == name]
        assert_over_their_groups(table.annotate(ax), own, of_supplements(frame)[1])


@quietly
def test_labels_that_two_columns_share_are_told_apart_by_the_titles(frame):
    codes = frame[frame["dose"] < 2].assign(
        dose=lambda own: (own["dose"] == 1) * 1, supp=lambda own: (own["supp"] == "VC") * 1
    )
    table, rows_of = of_supplements(codes)
    ax = sns.boxplot(codes, x="dose", y="y", hue="supp")
    assert_over_their_groups(table.annotate(ax), table, rows_of)
    ax.set_xlabel("")
    ax.get_legend().set_title("")
    with pytest.raises(SmoothTestError, match="same names"):
        table.annotate(ax)


@quietly
def test_later_brackets_stand_above_earlier_ones(frame):
    own, table, _ = of_doses(frame)
    ax = sns.boxplot(own, x="dose", y="y")
    for row in range(3):
        table[row].annotate(ax, show="stars")
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert ax.bbox.y1 < boxes[0].y0 < boxes[0].y1 < boxes[1].y0 < boxes[1].y1 < boxes[2].y0


@quietly
def test_letters_and_tests_against_the_rest_stand_over_their_own_group(frame):
    ax = sns.boxplot(frame, x="dose", y="y", order=[2.0, 0.5, 1.0])
    overall = frame.smoothtest.omnibus("y", "dose", test="wilcoxon")
    overall.annotate(ax, show="letters")
    letters = overall.pairwise().letters()
    assert {text.get_position()[0]: text.get_text() for text in ax.texts} == dict(
        enumerate(letters[[2.0, 0.5, 1.0]])
    )
    frame.smoothtest.compare("y", "dose", pairs="rest")[0].annotate(ax)
    assert ax.texts[-1].get_position()[0] == 1


def test_series_are_found_by_their_names(rng):
    wide = pd.DataFrame(rng.normal(size=(20, 3)), columns=["a", "b", "c"])
    ax = wilcoxon_test(wide["c"], wide["a"]).annotate(sns.boxplot(wide))
    assert [ends.round().tolist() for ends in drawn_brackets(ax, 0).values()] == [[0, 2]]


def test_a_caveat_comes_as_a_warning(rng):
    frame = pd.DataFrame({"arm": [*"ab"] * 100, "y": rng.normal(size=200) * ([1, 9] * 100)})
    with pytest.warns(SmoothTestWarning, match="spreads differ.*caption"):
        frame.smoothtest.wilcoxon("y", "arm").annotate(sns.boxplot(frame, x="arm", y="y"))


@quietly
@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda frame: sns.boxplot(frame, x="dose", y="y"), "'OJ' is not exactly one"),
        (lambda frame: sns.boxplot(frame, x="supp", y="y"), "0.5 is not exactly one"),
        (lambda frame: sns.stripplot(frame, x="dose", y="y", hue="supp"), "dodge=True"),
        (lambda frame: frame.pivot_table("y", "dose", "supp").plot.bar(stacked=True), "over each"),
        (lambda frame: sns.boxplot(frame[3:], x="dose", y="y", hue="supp"), "nothing at '0.5'"),
        (lambda frame: sns.scatterplot(frame, x="dose", y="y", hue="supp"), "must name the groups"),
        (lambda frame: sns.catplot(frame, x="supp", y="y"), "one matplotlib Axes"),
    ],
)
def test_a_group_that_cannot_be_placed_is_an_error_and_nothing_is_drawn(frame, draw, message):
    ax = draw(frame)
    with pytest.raises(SmoothTestError, match=message):
        of_supplements(frame)[0].annotate(ax)
    assert not any(own.texts for own in ax.figure.axes)


@quietly
@pytest.mark.parametrize("layout", ["outcomes", "bare titles", "margins"])
def test_chosen_rows_are_not_drawn_on_another_panel(frame, layout):
    both = frame.assign(z=frame["y"], kind="all")
    if layout == "outcomes":
        table = both.smoothtest.compare(["y", "z"], "supp")
        grid = sns.catplot(both.melt("supp", ["y", "z"]), x="supp", y="value", col="variable")
    else:
        table = of_supplements(frame)[0]
        grid = sns.catplot(
            both, x="supp", y="y", row="dose", col="kind", margin_titles=layout == "margins"
        )
    if layout == "bare titles":
        grid.set_titles("{row_name}")
    table[[0]].annotate(grid.axes.flat[0])
    with pytest.raises(SmoothTestError, match="names rows that were not tested"):
        table[[0]].annotate(grid.axes.flat[-1])


def test_a_plot_of_other_columns_is_doubted(rng):
    frame = pd.DataFrame({"sex": [0, 1] * 20, "ill": [0, 0, 1, 1] * 10, "y": rng.random(40)})
    result = frame.smoothtest.wilcoxon("y", "sex")
    with pytest.warns(SmoothTestWarning, match="by 'sex', and the plot by 'ill'"):
        result.annotate(sns.boxplot(frame, x="ill", y="y"))
    with pytest.warns(SmoothTestWarning, match="of 'y', and the plot of 'ill'"):
        result.annotate(sns.boxplot(frame, x="sex", y="ill", ax=plt.figure().add_subplot()))


@quietly
def test_ticks_may_be_numbers_but_not_the_boxes_places(frame):
    own, table, rows_of = of_doses(frame)
    values = [rows["y"] for _, rows in own.groupby("dose")]
    ax = plt.figure().add_subplot()
    ax.boxplot(values)
    with pytest.raises(SmoothTestError, match="only number the boxes"):
        table[[2]].annotate(ax)
    ax.xaxis.set_major_formatter(FixedFormatter(DOSES))
    assert_over_their_groups(table.annotate(ax), table, rows_of)
