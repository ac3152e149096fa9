"""This module places boxes on an Axes that already shows groups.

The Axes keeps its own order and names.
"""

from dataclasses import replace

import numpy as np
from matplotlib.ticker import FixedFormatter, FixedLocator

from ...basics.errors import SmoothTestError, quote, quote_some
from ...basics.label_text import label_text
from ...core.batch.rows import Rows
from ...designs.base import ArmValues
from .brackets import Bracket
from .canvas import Axes, has_categories


class BoxNames(FixedFormatter):
    """This formatter holds the texts under our own boxes, and the names and sizes behind them."""

    def __init__(self, texts: list[str], names: list[str], sizes: list[int]) -> None:
        super().__init__(texts)
        self.names = names
        self.sizes = sizes


def groups_shown(ax: Axes) -> list[str] | None:
    """Return the names at 0, 1, 2, ... if the Axes, or one that shares its x, shows groups."""
    formatter = ax.xaxis.get_major_formatter()
    if isinstance(formatter, BoxNames):
        return formatter.names
    has_fixed_ticks = isinstance(ax.xaxis.get_major_locator(), FixedLocator)
    has_marks = any(one.has_data() for one in ax.get_shared_x_axes().get_siblings(ax))
    if not (has_categories(ax.xaxis) or (has_fixed_ticks and has_marks)):
        return None
    ticks = np.asarray(ax.get_xticks())
    names = list(formatter.format_ticks(ticks.tolist()))
    if not np.array_equal(ticks, np.arange(len(names))):
        raise _cannot_join(f"they stand at {quote_some(ticks)}, and not at 0, 1, 2, ...")
    return names


def among_groups(
    shown: list[str], arms: list[ArmValues], brackets: list[Bracket]
) -> tuple[list[ArmValues], list[Bracket]]:
    """Move the arms and their brackets to the places of their names among those `shown`.

    The other names get an empty arm.
    """
    places = [_place_of(arm.name, shown) for arm in arms]
    moved = [ArmValues(name=name, rows=Rows(values=np.zeros(0))) for name in shown]
    for place, arm in zip(places, arms, strict=True):
        moved[place] = arm
    ends = [sorted((places[int(one.left)], places[int(one.right)])) for one in brackets]
    return moved, [
        replace(one, left=left, right=right)
        for one, (left, right) in zip(brackets, ends, strict=True)
    ]


def spellings_of(name: object) -> set[str]:
    """Return the texts by which a plot may show a label."""
    spellings = {str(name), label_text(name)}
    if isinstance(name, int | float) and not isinstance(name, bool) and float(name) == name:
        spellings |= {str(float(name)), str(float(name)).removesuffix(".0")}
    return spellings


def _place_of(name: object, shown: list[str]) -> int:
    places = [at for at, text in enumerate(shown) if text in spellings_of(name)]
    if len(places) != 1:
        raise _cannot_join(f"they are {quote_some(shown)}, and {quote(name)} is not one of them")
    return places[0]


def _cannot_join(reason: str) -> SmoothTestError:
    return SmoothTestError(
        f"That Axes already shows groups, and these boxes cannot join them: {reason}. Pass an "
        "empty Axes that shares its x axis with no other plot."
    )
