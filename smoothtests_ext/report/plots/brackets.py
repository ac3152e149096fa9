"""This module draws brackets over boxes, stacked so that none touches another.

They stand above the Axes, so no limits or scale can make them cross the data.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..numbers import pvalue_clause
from .canvas import POINTS, Artist, Axes, font_points, literal, make_room, text_width
from .colours import ink
from .limits import WhileInView

_SIZE = "small"
_TIP = 3  # points


@dataclass(frozen=True, kw_only=True)
class Bracket:
    """A bracket joins the places of two boxes, and bears a text.

    Over one box, it is its text alone.
    """

    left: int
    right: int
    pvalue: float
    text: str
    is_rejected: bool


def _star_levels(alpha: float) -> list[float]:
    return [alpha, *(level for level in (0.01, 0.001) if level < alpha)]


def bracket_text(pvalue: float, alpha: float, annotate: str) -> str:
    if annotate != "stars":
        return pvalue_clause(pvalue, alpha)
    return "".join("*" for level in _star_levels(alpha) if pvalue <= level) or "ns"


def key_to(annotate: str, alpha: float) -> str:
    """Return what the figure must say of its stars or letters."""
    if annotate == "letters":
        return f"groups that share a letter are not told apart at {alpha:g}"
    if annotate != "stars":
        return ""
    stars = (f"{'*' * n} p ≤ {level:g}" for n, level in enumerate(_star_levels(alpha), 1))
    return f"{', '.join(stars)}; ns: not significant"


def tier_points() -> float:
    return font_points(_SIZE) + _TIP + 5


def stack(brackets: Sequence[Bracket], points_per_box: float) -> list[list[Bracket]]:
    """Stack the brackets in tiers, and return those from the lowest up.

    Short brackets lie low, and a text may be wider than its bracket.
    """
    tiers: list[list[Bracket]] = []

    def reach(bracket: Bracket) -> tuple[float, float]:
        centre = (bracket.left + bracket.right) / 2
        half_text = (text_width(bracket.text, _SIZE) * 1.15 + 4) / 2 / points_per_box
        half = max(centre - bracket.left - 0.01, half_text)
        return centre - half, centre + half

    spans = {bracket: reach(bracket) for bracket in brackets}

    def are_apart(one: Bracket, other: Bracket) -> bool:
        low, high = spans[one]
        other_low, other_high = spans[other]
        return high <= other_low or other_high <= low

    for bracket in sorted(brackets, key=lambda one: (one.right - one.left, one.left)):
        for tier in tiers:
            if all(are_apart(bracket, other) for other in tier):
                tier.append(bracket)
                break
        else:
            tiers.append([bracket])
    return tiers


def fitting(
    brackets: Sequence[Bracket], points_per_box: float, most_tiers: int
) -> list[list[Bracket]]:
    """Return the tiers of as many brackets as fit, keeping those with the smallest p-values."""
    kept = sorted(brackets, key=lambda one: one.pvalue)[: 4 * most_tiers]
    tiers = stack(kept, points_per_box)
    while len(tiers) > most_tiers:
        kept.pop()
        tiers = stack(kept, points_per_box)
    return tiers


@dataclass(frozen=True, kw_only=True)
class _Above:
    """This locator places a child Axes on top of its parent, so many points high."""

    parent: Axes
    points: float

    def __call__(self, child: Any, renderer: Any) -> Any:
        from matplotlib.transforms import Bbox

        figure = child.figure
        below = self.parent.bbox
        box = Bbox.from_bounds(below.x0, below.y1, below.width, self.points * figure.dpi / POINTS)
        return box.transformed(figure.transSubfigure.inverted())


def keep_room_above(ax: Axes, n_tiers: int) -> None:
    """Keep room above the Axes for so many tiers of brackets.

    An empty child Axes holds the room, since layouts and titles keep clear of one, also those that
    the user sets later.
    """
    if n_tiers == 0:
        return
    points = n_tiers * tier_points() + _TIP
    make_room(ax, above=points)
    child = ax.inset_axes((0, 1, 1, 0.1))
    child.set(axes_locator=_Above(parent=ax, points=points), navigate=False)
    child.set_axis_off()


def draw_brackets(ax: Axes, tiers: Sequence[Sequence[Bracket]]) -> None:
    """Draw the tiers of brackets above the Axes.

    Their distances are in points, so no resizing brings them together.
    """
    from matplotlib.lines import Line2D
    from matplotlib.transforms import offset_copy

    figure: Any = ax.figure
    for n_below, tier in enumerate(tiers):
        rise = 2 * _TIP + n_below * tier_points()
        line = offset_copy(ax.get_xaxis_transform(), figure.figure, y=rise, units="points")
        for bracket in tier:
            weight = "bold" if bracket.is_rejected else "normal"
            where = offset_copy(line, figure.figure, y=1, units="points")
            look: dict[str, Any] = {"ha": "center", "va": "bottom", "fontsize": _SIZE}
            text = ax.text(
                (bracket.left + bracket.right) / 2,
                1,
                literal(bracket.text),
                transform=where,
                weight=weight,
                **look,
            )
            marks: list[Artist] = [text]
            if bracket.left < bracket.right:
                pen: dict[str, Any] = {"color": ink(), "lw": 0.7, "mew": 0.7, "ms": _TIP}
                ends = [bracket.left + 0.04, bracket.right - 0.04]
                bar = Line2D(ends, [1, 1], transform=line, marker=3, clip_on=False, **pen)
                marks.append(ax.add_artist(bar))
            WhileInView(ax, [bracket.left, bracket.right], marks)
