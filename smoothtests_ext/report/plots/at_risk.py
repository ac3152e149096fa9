"""This module writes the numbers at risk beneath survival curves."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.transforms import Bbox

from ...core.batch.arrays import Floats
from ...core.survival.incidence import Incidence
from ...core.survival.life_table import curve_of
from ...designs.base import ArmValues
from .canvas import (
    Artist,
    Axes,
    extent,
    font_points,
    labels,
    literal,
    make_room,
    n_lines,
    text_width,
    widest_line,
    wrapped,
)
from .scales import ValueAxis

ROW_INCHES = 0.17
_SIZE = "small"


def names_at_risk(arms: Sequence[ArmValues]) -> list[str]:
    return [wrapped(name, 24) for name in labels(arm.name for arm in arms)]


def indent_for(arms: Sequence[ArmValues]) -> float:
    """Return how many points the names and the first numbers take to the left of the Axes."""
    return widest_line(names_at_risk(arms), _SIZE) + text_width("0,000 (0)", _SIZE) / 2 + 12


class _NumbersOfArm:
    """This class holds one arm's curve, with its times as places on the axis."""

    def __init__(self, arm: ArmValues, place: ValueAxis) -> None:
        self._curve = curve_of(arm.rows.unweighted())
        self._times = place(self._curve.times[0])
        either = Incidence(self._curve).of_any_event
        gone = {
            "events": self._curve.events,
            "competing": either.events - self._curve.events,
            "censored": either.censored,
        }
        self._n_gone = {kind: np.append(0, counts.cumsum()) for kind, counts in gone.items()}

    def texts(self, ticks: Floats, counts: Sequence[str]) -> list[str]:
        """Write the arm's number at risk at each tick, with any `counts` in brackets.

        The `counts` are of those who left before the tick, so with all kinds a cell adds up to n.
        """
        # A time that equals a tick but for the change of unit is still at risk there.
        ticks = ticks - 1e-13 * np.abs(ticks)
        n_before = self._times.searchsorted(ticks)
        texts = [f"{n:,.0f}" for n in self._curve.at_risk_at(n_before)]
        if not counts:
            return texts
        gone = np.column_stack([self._n_gone[kind][n_before] for kind in counts])
        return [
            f"{text} ({'; '.join(f'{n:,.0f}' for n in row)})"
            for text, row in zip(texts, gone, strict=True)
        ]


class NumbersAtRisk(Artist):
    """This artist keeps the numbers at risk under the ticks.

    They follow whatever limits, ticks or scale the user sets later.

    Offsets are in points, so the rows keep apart at any size.
    """

    def __init__(
        self, ax: Axes, place: ValueAxis, arms: Sequence[ArmValues], counts: Sequence[str]
    ) -> None:
        super().__init__()
        self._ax = ax
        self._counts = counts
        self._arms = [_NumbersOfArm(arm, place) for arm in arms]
        self._names = names_at_risk(arms)
        self._rows = np.cumsum([1, *map(n_lines, self._names)]).tolist()  # where each arm's begins
        self._step = 1.4 * font_points(_SIZE)
        self._top = 3.4 * font_points("medium") + 4
        self._written: list[Any] = []
        self._shown: list[Any] = []
        self.set(zorder=-100, clip_on=False)
        ax.add_artist(self)
        ax.callbacks.connect("xlim_changed", self._update)
        self._update()
        below = self._top + self._step * self._rows[-1] + 2
        make_room(ax, left=indent_for(arms), below=below)

    def _cells(self) -> tuple[Floats, list[list[str]]]:
        """Return the ticks that have room for their numbers, and a row of numbers for each arm."""
        ax = self._ax
        left, right = sorted(ax.get_xlim())
        ticks = np.array([tick for tick in ax.get_xticks() if left <= tick <= right])
        rows = [arm.texts(ticks, self._counts) for arm in self._arms]
        if ticks.size < 2:
            return ticks, rows
        widest = text_width(max((text for row in rows for text in row), key=len), _SIZE)
        to_axes = ax.transScale + ax.transLimits
        shares = to_axes.transform(np.column_stack([ticks, np.full(ticks.size, 0.5)]))[:, 0]
        places = shares * extent(ax)[0]
        kept = [0]
        for at in range(1, ticks.size):
            if abs(places[at] - places[kept[-1]]) > widest + 5:
                kept.append(at)
        return ticks[kept], [[row[at] for at in kept] for row in rows]

    def _update(self, _: Axes | None = None) -> bool:
        """Write the numbers anew if they or their ticks have changed, and tell whether they had."""
        ticks, rows = self._cells()
        shown = [ticks.tolist(), rows]
        if shown == self._shown:
            return False
        self._shown = shown
        for text in self._written:
            text.set_visible(False)  # a drawing that is under way has listed it already
            text.set_text("")
            with suppress(ValueError):  # in a deep copy, it would leave the original's Axes
                text.remove()
        self._written = []
        margin = max((text_width(text, _SIZE) for row in rows for text in row[:1]), default=0) / 2
        if self._counts:
            title = f"At risk ({'; '.join(self._counts)} before then)"
            self._write(title, None, 0, -margin, ha="left", weight="bold")
        else:
            self._write("At risk", None, 0, -margin - 8, ha="right", weight="bold")
        for number, name, row in zip(self._rows, self._names, rows, strict=False):
            self._write(name, None, number, -margin - 8, ha="right")
            for tick, cell in zip(ticks, row, strict=True):
                self._write(cell, tick, number, 0, ha="center")
        return True

    def _write(self, text: str, tick: float | None, row: int, shift: float, **look: Any) -> None:
        """Write a text in a row beneath the axis, at a tick or else at the left end."""
        annotation = self._ax.annotate(
            literal(text),
            (tick or 0, 0),
            (shift, -self._top - self._step * row),
            xycoords=("axes fraction" if tick is None else "data", "axes fraction"),
            textcoords="offset points",
            annotation_clip=False,
            fontsize=_SIZE,
            va="top",
            color=self._ax.xaxis.label.get_color(),
            **look,
        )
        self._written.append(annotation)

    def get_tightbbox(self, renderer: Any = None) -> Bbox:
        """Update the numbers, and return the box that holds them.

        A layout asks before anything is drawn, and must see the numbers that will be.
        """
        self._update()
        return Bbox.union([text.get_window_extent(renderer) for text in self._written])

    def draw(self, renderer: Any) -> None:
        if self._update():
            for text in self._written:
                text.draw(renderer)
