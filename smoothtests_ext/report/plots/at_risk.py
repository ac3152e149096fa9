"""The numbers at risk beneath survival curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...designs.base import ArmValues
from .canvas import POINTS, Axes, extent, font_points, labels, text_width
from .scales import ValueAxis

ROW_INCHES = 0.17
_SIZE = "small"


def draw_at_risk(ax: Axes, place: ValueAxis, arms: Sequence[ArmValues]) -> None:
    """Offsets are in points, so the rows keep apart at any size."""
    widest = text_width(f"{max(arm.values.size for arm in arms):,}", _SIZE)
    left, right = ax.get_xlim()
    room = 0.75 * extent(ax)[0]
    ticks = np.array([tick for tick in ax.get_xticks() if left <= tick <= right])
    ticks = ticks[:: int(np.ceil(ticks.size * (widest + 6) / room)) or 1]
    ax.set_xticks(ticks)
    step = 1.4 * font_points(_SIZE)
    top = 3.4 * font_points("medium") + 4

    def write(text: str, x: float, row: int, shift: float = 0, **look: Any) -> None:
        ax.annotate(
            text,
            (x, 0),
            (shift, -top - step * row),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            annotation_clip=False,
            fontsize=_SIZE,
            va="top",
            **look,
        )

    margin = widest / 2 + 8
    write("At risk", left, 0, -margin, ha="right", weight="bold")
    names = labels((arm.name for arm in arms), 18)
    for row, (arm, name) in enumerate(zip(arms, names, strict=True), 1):
        write(name, left, row, -margin, ha="right")
        # A time that equals a tick but for the change of unit is still at risk there.
        times = np.sort(place(arm.values))
        counts = times.size - times.searchsorted(ticks - 1e-13 * np.abs(ticks))
        for tick, count in zip(ticks, counts, strict=True):
            write(f"{count:,}", tick, row, ha="center")
    longest = max(text_width(name, _SIZE) for name in names)
    _make_room(ax, margin + longest + 4, top + step * (len(arms) + 1) + 2)


def _make_room(ax: Axes, left: float, below: float) -> None:
    """With no layout engine, what hangs under the Axes would be cut off, or cover the next."""
    figure: Any = ax.figure
    if figure.get_layout_engine() is None:
        box = ax.get_position()
        width, height = extent(ax)
        rise = box.height * min((below - 0.3 * POINTS) / height, 0.6)
        indent = box.width * min(max(left - 0.6 * POINTS, 0) / width, 0.4)
        ax.set_position((box.x0 + indent, box.y0 + rise, box.width - indent, box.height - rise))
