"""This module keeps limits and marks right when the user shares, rescales or limits an axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from ...core.batch.arrays import Floats
from ...core.batch.rows import Rows
from .canvas import Artist, Axes

_OFF_THE_EDGE = 4  # points


def show(ax: Axes, axis_name: str, low: float, high: float, margin: float = 0.0) -> None:
    """Make the axis of that name, "x" or "y", hold the range from `low` to `high`.

    Call it once the marks are drawn.

    Unlike fixed limits, the range joins those of shared Axes, and is found anew on another scale.
    """
    setattr(ax.dataLim, f"interval{axis_name}", (low, high))
    ax.ignore_existing_data_limits = False
    ax.set(**{f"{axis_name}margin": margin})
    ax.autoscale(axis=axis_name)  # type: ignore[arg-type]


def _are_within(limits: tuple[float, float], places: Sequence[float]) -> bool:
    left, right = sorted(limits)
    return left <= min(places) and max(places) <= right


class WhileInView(Artist):
    """This artist hides unclipped marks while the axis leaves out a box that they belong to."""

    def __init__(
        self, ax: Axes, boxes: Sequence[float], marks: Sequence[Artist], *, is_sideways: bool
    ) -> None:
        super().__init__()
        self._limits = ax.get_ylim if is_sideways else ax.get_xlim
        self._boxes = boxes
        self._marks = marks
        self.set(zorder=-100, clip_on=False)
        ax.add_artist(self)

    def get_tightbbox(self, renderer: Any = None) -> None:
        """Show or hide the marks now, since a layout asks for this box before anything is drawn."""
        self.draw(renderer)

    def draw(self, renderer: Any) -> None:
        for mark in self._marks:
            mark.set_visible(_are_within(self._limits(), self._boxes))


class BeyondTheAxis(Artist):
    """This artist counts one box's values beyond the limits, with triangles at top and bottom."""

    def __init__(self, ax: Axes, box: int, rows: Rows, colour: Any) -> None:
        super().__init__()
        self._ax = ax
        self._box = box
        order = np.argsort(rows.values)
        self._heights = rows.values[order]
        counts = np.ones(order.size) if rows.repeats is None else rows.repeats[order]
        self._n_before = np.append(0, counts.cumsum())
        self._colour = colour
        self.set(zorder=4, in_layout=False)
        ax.add_artist(self)

    def counts(self) -> tuple[int, int]:
        """Count the values that lie off the bottom of the Axes, and those off the top."""
        bottom, top = self._ax.get_ylim()
        n_less = int(self._n_before[self._heights.searchsorted(min(bottom, top))])
        n_within = self._n_before[self._heights.searchsorted(max(bottom, top), "right")]
        n_more = int(self._n_before[-1] - n_within)
        return (n_less, n_more) if bottom < top else (n_more, n_less)

    def draw(self, renderer: Any) -> None:
        if not _are_within(self._ax.get_xlim(), [self._box]):
            return
        figure: Any = self._ax.figure
        for edge, (n_values, marker) in enumerate(zip(self.counts(), "v^", strict=True)):
            if not n_values:
                continue
            inwards = _OFF_THE_EDGE * (1 - 2 * edge)
            at = offset_copy(self._ax.get_xaxis_transform(), figure.figure, 0, inwards, "points")
            x = self._box + 0.14
            beside = offset_copy(at, figure.figure, 5, 0, "points")
            for mark in (
                Line2D([x], [edge], marker=marker, ms=5, color=self._colour, transform=at),
                Text(x, edge, f"{n_values:,}", va="center", size="x-small", transform=beside),
            ):
                mark.set_figure(figure)
                mark.draw(renderer)


class IntervalBars(Artist):
    """This artist draws a forest's intervals.

    An arrow stands for an end that is infinite, or outside the limits.
    """

    def __init__(self, ax: Axes, heights: Floats, ends: Floats, pen: dict[str, Any]) -> None:
        """Add the bars and their arrows to the Axes.

        `ends` has a row for the lower ends and a row for the upper.
        """
        super().__init__()
        self._ax = ax
        self._heights = heights
        self._ends = ends
        self._bars = ax.hlines([], [], [], color=pen["color"])
        look = {"color": pen["color"], "mfc": pen["mfc"], "ls": "", "clip_on": False}
        # An empty unclipped line would wreck a constrained layout.
        look |= {"in_layout": False, "transform": ax.get_yaxis_transform()}
        self._arrows = [Line2D([], [], marker=marker, **look) for marker in "<>"]
        for arrows in self._arrows:
            ax.add_artist(arrows)
        self.set(zorder=-100, in_layout=False)
        ax.add_artist(self)

    def follow(self) -> None:
        limits = self._ax.get_xlim()
        least, most = sorted(limits)
        low, high = self._ends.clip(least, most)
        bars = np.column_stack([low, self._heights, high, self._heights]).reshape(-1, 2, 2)
        self._bars.set_segments(list(bars))
        are_cut = [self._ends[0] < least, self._ends[1] > most]
        if limits[0] > limits[1]:
            are_cut.reverse()
        for edge, (arrows, is_cut) in enumerate(zip(self._arrows, are_cut, strict=True)):
            arrows.set_data(np.full(is_cut.sum(), edge), self._heights[is_cut])

    def draw(self, renderer: Any) -> None:
        self.follow()
