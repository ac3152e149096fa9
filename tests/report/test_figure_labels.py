"""A figure keeps its groups' names whole, and in their places."""

import copy

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import seaborn

from smoothtests_ext import SmoothTestError, load_dataset

# seaborn's own use of matplotlib can be out of date.
pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
LONG = ["Moderately inaccurate", "D-penicillamine with a low dose of oral prednisone"]


@pytest.fixture
def chicks(rng):
    feeds = np.repeat(["horsebean", "linseed", "casein"], 12)
    return pd.DataFrame({"feed": feeds, "weight": rng.normal(np.repeat([100, 200, 300], 12), 9)})


def names_along(axis):
    return [" ".join(text.get_text().split()) for text in axis.get_ticklabels()]


def medians_drawn(ax):
    """By the place of each of our boxes."""
    thick = [line for line in ax.lines if line.get_linewidth() == 2]
    return {round(np.mean(line.get_xdata())): line.get_ydata()[0] for line in thick}


def assert_nothing_is_clipped(figure):
    figure.draw_without_rendering()
    whole = figure.get_tightbbox()
    width, height = figure.get_size_inches()
    assert min(whole.x0, whole.y0, width - whole.x1, height - whole.y1) > -0.01


@pytest.mark.parametrize("draw", [seaborn.violinplot, seaborn.stripplot, seaborn.barplot])
def test_boxes_join_a_seaborn_plot_in_its_own_order(chicks, draw):
    medians = chicks.groupby("feed")["weight"].median()
    ax = draw(chicks, x="feed", y="weight")
    chicks.query("feed != 'linseed'").smoothtest.wilcoxon("weight", "feed").plot("box", ax=ax)
    assert names_along(ax.xaxis) == ["horsebean", "linseed", "casein"]
    assert medians_drawn(ax) == pytest.approx({0: medians["horsebean"], 2: medians["casein"]})
    ax = draw(chicks, x="feed", y="weight", ax=plt.subplots()[1])
    chicks.smoothtest.compare("weight", "feed").plot(ax, kind="box")
    assert medians_drawn(ax) == pytest.approx(dict(enumerate(medians[names_along(ax.xaxis)])))


def test_boxes_that_share_an_axis_share_its_order(chicks):
    two = chicks.query("feed != 'linseed'").smoothtest
    left, right = plt.subplots(1, 2, sharex=True)[1]
    for ax, reference in ((left, "casein"), (right, "horsebean")):
        two.median("weight", "feed", reference=reference).plot("box", ax=ax)
    assert medians_drawn(left) == medians_drawn(right)
    assert names_along(left.xaxis) == ["casein n = 12", "horsebean n = 12"]


def test_an_axes_whose_groups_cannot_be_joined_is_refused_and_left_alone(chicks):
    result = chicks.query("feed != 'linseed'").smoothtest.wilcoxon("weight", "feed")
    sideways = seaborn.stripplot(chicks, y="feed", x="weight", ax=plt.subplots()[1])
    others = seaborn.stripplot(chicks[12:], x="feed", y="weight", ax=plt.subplots()[1])
    from_one = chicks.boxplot("weight", by="feed")
    for ax, kind in ((sideways, "box"), (others, "box"), (others, "ecdf"), (from_one, "box")):
        before = names_along(ax.xaxis), len(ax.lines)
        with pytest.raises(SmoothTestError, match="That Axes already"):
            result.plot(kind, ax=ax)
        assert (names_along(ax.xaxis), len(ax.lines)) == before


def test_labels_wrap_and_none_is_cut(rng):
    levels = ["Very inaccurate", LONG[0], "Neither accurate nor inaccurate"]
    frame = pd.DataFrame({"arm": [*LONG, "Observation only"] * 20, "t": rng.exponential(size=60)})
    frame["answer"] = pd.Categorical(rng.choice(levels, 60), levels, ordered=True)
    boxes = frame.smoothtest.omnibus("answer", "arm").plot("box")
    assert names_along(boxes.yaxis) == levels
    forest = frame.smoothtest.compare("t", "arm").plot()
    curves = frame.assign(died=True).smoothtest.omnibus("t", "arm", event="died").plot()
    for ax in (boxes, forest, curves):
        assert_nothing_is_clipped(ax.figure)
        texts = " ".join(" ".join(one.get_text().split()) for one in ax.figure.findobj(plt.Text))
        assert "..." not in texts
        assert all(label in texts for label in LONG)


@pytest.mark.parametrize("label", ["D-penicillamine", LONG[1]])
def test_the_title_fits_beside_long_names_at_risk(label):
    trial = load_dataset("colon").query("rx != 'Lev'")
    trial["rx"] = np.where(trial["rx"] == "Obs", "placebo", label)
    result = trial.smoothtest.logrank("time", "rx", event="status", reference="placebo")
    assert_nothing_is_clipped(result.plot(counts="events", estimate=True).figure)


def test_a_deep_copy_of_curves_keeps_its_numbers_at_risk(veteran):
    ax = veteran.smoothtest.logrank("time", "trt", event="status").plot(counts="events")
    ax.figure.draw_without_rendering()
    before = [text.get_text() for text in ax.texts]
    twin = copy.deepcopy(ax.figure).axes[0]
    twin.set_xlim(0, 200)
    assert_nothing_is_clipped(twin.figure)
    assert [text.get_text() for text in ax.texts] == before
    ax.set_xlim(0, 200)
    ax.figure.draw_without_rendering()
    own, copied = ([t for t in one.texts if t.get_visible()] for one in (ax, twin))
    assert [text.get_text() for text in copied] == [text.get_text() for text in own]
    places = [[text.get_window_extent().bounds for text in one] for one in (own, copied)]
    assert np.array(places[1]) == pytest.approx(np.array(places[0]), abs=2)


def test_a_forest_of_subgroups_has_a_limit(rng):
    frame = pd.DataFrame(rng.integers(2, size=(80, 51))).assign(y=rng.normal(size=80))
    table = frame.smoothtest.subgroups("y", 0, factors=[*range(1, 51)], test="brunner-munzel")
    with pytest.raises(SmoothTestError, match="101 rows, and a figure holds 100"):
        table.plot()
    assert table[:9].plot().figure.get_figheight() < 8
