"""This module holds what all plots share: the Axes, their panels and titles, and users' words."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any

from ...basics.errors import SmoothTestError
from ...basics.label_text import label_text
from ..formats import latex
from ..wording import one_line, shorten

try:
    from matplotlib import rcParams
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.category import UnitData
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontProperties
    from matplotlib.gridspec import GridSpec
    from matplotlib.layout_engine import PlaceHolderLayoutEngine
    from matplotlib.textpath import text_to_path
except ImportError as error:
    raise ImportError(
        "Plots need matplotlib. Install the extra: pip install 'smoothtests-ext[plot]', "
        "or from a clone pip install '.[plot]'."
    ) from error

__all__ = ["Artist", "Axes"]

USUAL_SIZE = (6.4, 4.2)
POINTS = 72  # in an inch
_MOST_GROUPS = 500
_USUAL_TITLE_LINES = 3
_LONGEST_LABEL = 100  # letters


def refuse_crowd(n_groups: int) -> None:
    """Refuse more groups than a figure can hold.

    Call it before anything is computed or drawn.
    """
    if n_groups > _MOST_GROUPS:
        raise SmoothTestError(
            f"The figure would show {n_groups:,} groups, and it can hold {_MOST_GROUPS}. Keep "
            "fewer labels, choose some rows of the table, or draw the table with kind='volcano'."
        )


def _new_figure(size: tuple[float, float]) -> Figure:
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained")


def _open(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def axes(ax: Any, size: tuple[float, float] = USUAL_SIZE, *, may_have_groups: bool = False) -> Axes:
    """Return the user's Axes, or else a new figure's."""
    if ax is None:
        return _open(_new_figure(size).add_subplot())
    if not isinstance(ax, Axes):
        cure = " For a kind of plot, write kind=." if isinstance(ax, str) else ""
        raise SmoothTestError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.{cure}")
    if has_categories(ax.yaxis) or (has_categories(ax.xaxis) and not may_have_groups):
        raise SmoothTestError(
            "That Axes already has named categories along an axis, and this figure would put its "
            "own marks under their names. Pass an empty Axes; only upright box plots of one panel "
            "can join such a plot."
        )
    return ax


def has_categories(axis: Any) -> bool:
    """Tell whether text has been plotted along the axis, as seaborn does with its groups."""
    return isinstance(axis.units, UnitData)


def panels(
    ax: Axes | None,
    size: tuple[float, float],
    heights: Sequence[float],
    n_columns: int,
    *,
    may_have_groups: bool = False,
) -> list[Axes]:
    """Return an Axes for each height, row by row.

    The user's Axes becomes the first, and lends its place to them all.
    """
    first = axes(ax, size, may_have_groups=may_have_groups and len(heights) == 1)
    if len(heights) == 1:
        return [first]
    figure: Any = first.figure
    starts = range(0, len(heights), n_columns)
    shape: dict[str, Any] = {"nrows": len(starts), "ncols": n_columns}
    shape["height_ratios"] = [max(heights[start : start + n_columns]) for start in starts]
    if figure.get_layout_engine() is None:
        shape |= {"hspace": 0.9, "wspace": 0.4}
    place = first.get_subplotspec()
    if ax is None:
        grid = figure.add_gridspec(**shape)
    elif place is not None:
        grid = place.subgridspec(**shape)
    else:
        left, bottom, right, top = first.get_position().extents
        grid = GridSpec(figure=figure, left=left, bottom=bottom, right=right, top=top, **shape)
    first.set_subplotspec(grid[0])
    others = (figure.add_subplot(grid[at]) for at in range(1, len(heights)))
    return [_open(one) for one in (first, *others)]


def entitle(
    all_axes: Sequence[Axes],
    lines: Sequence[str],
    *,
    is_own_figure: bool,
    first_panel: str = "",
    indent: float = 0,
) -> None:
    """Write a title for all the panels, wrapped to its room, above the first one's own.

    `indent` is how many points of text stand to the left of a single panel.
    """
    first = all_axes[0]
    figure: Any = first.figure
    is_shared = is_own_figure and len(all_axes) > 1
    if is_own_figure:
        room = figure.get_figwidth() * POINTS - 20
        if not is_shared:  # the title is centred over the Axes, and not over the figure
            room -= max(50, indent)
    else:
        room = extent(first)[0] + 30
    parts = [part for line in lines if line for part in _wrap_evenly(line, room)]
    if is_own_figure:  # a long title must not squeeze the marks
        n_more = max(len(parts) - _USUAL_TITLE_LINES, 0)
        figure.set_figheight(figure.get_figheight() + 1.2 * n_more * font_points("medium") / POINTS)
    if is_shared:
        figure.suptitle(literal("\n".join(parts)), fontsize="medium")
    else:
        title = "\n".join(filter(None, [*parts, first_panel]))
        first.set_title(literal(title), fontsize="medium")
    if figure.get_layout_engine() is None:
        _lower_top_row(all_axes)


def _wrap_evenly(line: str, room: float) -> list[str]:
    n_parts = math.ceil(text_width(line, "medium") / room)
    n_letters = len(line) // n_parts
    if n_parts > 1:
        n_letters += 8  # slack, since lines break only between words
    parts = textwrap.wrap(line, n_letters)
    while n_letters > 20 and max((text_width(part, "medium") for part in parts), default=0) > room:
        n_letters -= 2
        parts = textwrap.wrap(line, n_letters)
    return parts


def write_legend(
    ax: Axes, marks: Sequence[Any], entries: Sequence[str], title: str | None, **look: Any
) -> None:
    # The entries are set afterwards, since older matplotlib drops those that start with "_".
    legend = ax.legend(
        marks, ["group"] * len(marks), title=title and literal(title), fontsize="small", **look
    )
    for text, entry in zip(legend.texts, entries, strict=True):
        text.set_text(literal(entry))


def widest_line(texts: Iterable[str], size: str) -> float:
    return max((text_width(line, size) for text in texts for line in text.split("\n")), default=0)


def _lower_top_row(all_axes: Sequence[Axes]) -> None:
    """Lower the top row of panels to make room for a title of several lines.

    With no layout engine, only one line of a title has room above the Axes.
    """
    first = all_axes[0]
    drop = 1.2 * font_points("medium") * first.get_title().count("\n")
    top_row = [ax for ax in all_axes if math.isclose(ax.bbox.y1, first.bbox.y1)]
    for ax in top_row:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom, width, height * max(1 - drop / extent(ax)[1], 0.5)))


def make_room(
    ax: Axes, *, left: float = 0, right: float = 0, below: float = 0, above: float = 0
) -> None:
    """Shrink the Axes to leave room for so many points of text, if there is no layout engine.

    The text would otherwise be cut off, or cover the next Axes.
    """
    figure: Any = ax.figure
    if not isinstance(figure.get_layout_engine(), PlaceHolderLayoutEngine | None):
        return
    box = ax.get_position()
    width, height = extent(ax)
    rise = box.height * min(max(below - 0.3 * POINTS, 0) / height, 0.6)
    indent, cut = (box.width * min(max(x - 0.6 * POINTS, 0) / width, 0.4) for x in (left, right))
    left_over = box.height * (1 - min(above / height, 0.6)) - rise
    ax.set_position((box.x0 + indent, box.y0 + rise, box.width - indent - cut, left_over))


def extent(ax: Axes) -> tuple[float, float]:
    """Return the width and height of the Axes in points, before any layout."""
    figure: Any = ax.figure
    return ax.bbox.width * POINTS / figure.dpi, ax.bbox.height * POINTS / figure.dpi


def text_width(text: str, size: str | float) -> float:
    """Return the width of a text in points.

    A character from U+2100 up, which the font may lack, counts as a wide one.
    """
    known = "".join(char if ord(char) < 0x2100 else "W" for char in text)
    font = FontProperties(size=size)
    return float(text_to_path.get_text_width_height_descent(known, font, ismath=False)[0])


def font_points(size: str) -> float:
    return FontProperties(size=size).get_size_in_points()


def label(text: object, most: int = _LONGEST_LABEL) -> str:
    """Return the whole text on one line, unless it is too long for any figure."""
    return one_line(shorten(label_text(text), most))


def wrapped(text: str, n_letters: int) -> str:
    """Break a label between its words, or within one that is far too long for a line."""
    has_long_word = any(len(word) > 1.5 * n_letters for word in text.split())
    return "\n".join(textwrap.wrap(text, n_letters, break_long_words=has_long_word)) or text


def n_lines(text: str) -> int:
    return text.count("\n") + 1


def literal(text: str) -> str:
    """Escape a text, so that matplotlib shows it as it is in the style that is set."""
    if rcParams["text.usetex"]:
        return "\n".join(map(latex.escape, text.split("\n")))
    return text.replace("$", r"\$") if rcParams["text.parse_math"] else text


def labels(texts: Iterable[object], most: int = _LONGEST_LABEL) -> list[str]:
    """Return each `label`, but never so shortened that two of them become the same."""
    whole = [*map(label_text, texts)]
    for candidates in (whole, _without_shared_words(whole)):
        found = [label(text, most) for text in candidates]
        if len(set(found)) == len(set(whole)):
            return found
    return [label(text, len(text)) for text in whole]


def _without_shared_words(texts: list[str]) -> list[str]:
    """Return the texts with dots in place of the words that they all start or end with."""
    words = [text.split(" ") for text in texts]
    n_first = _n_shared(words)
    n_last = _n_shared([one[::-1] for one in words])
    before = "..." if n_first else ""
    after = "..." if n_last else ""
    return [before + " ".join(one[n_first : len(one) - n_last]) + after for one in words]


def _n_shared(words: list[list[str]]) -> int:
    """Count the words that all the texts start with."""
    return len([*takewhile(lambda column: len(set(column)) == 1, zip(*words, strict=False))])
