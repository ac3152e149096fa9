"""Figures after the user has changed their limits, scale or style, or shared their axes."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from pytest import approx

from smoothtests_ext import load_dataset

FIGURES = {
    "ecdf": lambda frame, ax: frame.smoothtest.median("len", "supp").plot("ecdf", ax),
    "box": lambda frame, ax: frame.smoothtest.median("len", "supp").plot("box", ax),
    "pvalue": lambda frame, ax: frame.smoothtest.median("len", "supp").plot("pvalue", ax),
    "forest": lambda frame, ax: frame.smoothtest.compare("len", "supp", per="dose").plot(ax),
    "volcano": lambda frame, ax: frame.smoothtest.compare(
        "len", "supp", per="dose", conf_int=True
    ).plot(ax, kind="volcano"),
    "survival": lambda frame, ax: (
        frame.assign(died=True).smoothtest.logrank("len", "supp", event="died").plot(ax=ax)
    ),
    "subgroups": lambda frame, ax: frame.smoothtest.subgroups(
        "len", "supp", factors="dose", scale="ratio"
    ).plot(ax, percent=True),
}


def shown_texts(ax):
    return [one.get_text() for one in ax.findobj(Text) if one.get_text()]


def test_numbers_at_risk_follow_the_ticks():
    colon = load_dataset("colon")
    ax = colon.smoothtest.omnibus("time", "rx", event="status").plot()
    ax.set_xlim(0, 1825)
    ax.set_xticks(range(0, 1826, 365))
    ax.figure.canvas.draw()
    times = colon.query("rx == 'Lev'")["time"]
    expected = [(day, str((times >= day).sum())) for day in range(0, 1826, 365)]
    assert [(one.xy[0], one.get_text()) for one in ax.texts[2:8]] == expected


@pytest.mark.parametrize("change", [{"yscale": "log"}, {"ylim": (10, 25)}, {"ylim": (-50, 200)}])
def test_boxes_and_brackets_survive_a_new_axis(teeth, change):
    ax = teeth.smoothtest.omnibus("len", "dose").plot("box")
    ax.set(**change, title="Mine")
    ax = pickle.loads(pickle.dumps(ax))
    ax.figure.canvas.draw()
    bottom, top = ax.get_ylim()
    assert (bottom, top) == change.get("ylim", approx((3.7, 38.4), abs=0.1))
    assert min(ax.get_yticks()) <= bottom < top <= max(ax.get_yticks())
    for text in ax.texts:
        box = text.get_window_extent()
        assert ax.bbox.y1 < box.y0 < box.y1 < ax.title.get_window_extent().y0


@pytest.mark.parametrize("kind", FIGURES)
def test_shared_axes_hold_both_figures(teeth, kind):
    side = "y" if kind == "box" else "x"
    frames = teeth.assign(len=teeth["len"] ** 3), teeth
    _, shared = plt.subplots(1, 2, **{f"share{side}": True})
    for frame, ax in zip(frames, shared, strict=True):
        FIGURES[kind](frame, ax)
    low, high = getattr(shared[0], f"get_{side}lim")()
    for frame in frames:
        alone = getattr(FIGURES[kind](frame, None).dataLim, f"interval{side}")
        assert low - 1e-9 <= alone[0] < alone[1] <= high + 1e-9


def test_an_arrow_marks_an_interval_that_new_limits_cut(teeth):
    table = teeth.smoothtest.compare("len", "dose", conf_int=True)
    ax = table.plot()
    ax.set_xlim(0, 11)
    ax.figure.canvas.draw()
    arrows = np.concatenate([one.get_ydata() for one in ax.lines if one.get_marker() == ">"])
    assert arrows.tolist() == np.flatnonzero(table["ci_high"] > 11).tolist() == [0, 1]


@pytest.mark.parametrize("kind", FIGURES)
def test_nothing_is_black_on_a_dark_style(teeth, kind):
    with plt.style.context("dark_background"):
        ax = FIGURES[kind](teeth, None)
    for colour in (one.get_color() for one in [*ax.lines, *ax.texts]):
        assert max(to_rgb(colour)) > 0.4
    hollow = [one for one in ax.lines if one.get_label() == "not rejected"]
    assert all(to_rgb(one.get_markerfacecolor()) == (0, 0, 0) for one in hollow)


@pytest.mark.parametrize("kind", FIGURES)
@pytest.mark.parametrize(
    ("style", "written"),
    [({}, r"\$5#2%"), ({"text.parse_math": False}, "$5#2%"), ({"text.usetex": True}, r"\$5\#2\%")],
)
def test_text_is_written_for_the_style(teeth, kind, style, written):
    with plt.rc_context(style):
        texts = shown_texts(FIGURES[kind](teeth.replace("OJ", "$5#2%"), None))
    assert any(written in text for text in texts)
    if "text.usetex" in style:
        assert not [one for one in texts if set(one.replace(r"\%", "")) & set("<%≤−")]


def test_brackets_leave_with_their_boxes(teeth):
    ax = teeth.smoothtest.omnibus("len", "dose").plot("box")
    ax.set_xlim(-0.5, 1.5)
    ax.figure.canvas.draw()
    assert [text.get_position()[0] for text in ax.texts if text.get_visible()] == [0.5]
