"""This module draws brackets over boxes, stacked so that none touches another.

They stand above the Axes, or to the right of groups that lie on their side, so no limits or scale
can make them cross the data.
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
_INSET = 0.04  # of a group's place, so that two brackets that meet there stay apart


@dataclass(frozen=True, kw_only=True)
class Bracket:
    """A bracket joins the places of two boxes, and bears a text.

    Over one box, it is its text alone.
    """

    left: float
    right: float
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
class _Beyond:
    """This locator places a child Axes on top of its parent, or to its right, for some tiers."""

    parent: Axes
    n_tiers: int
    is_sideways: bool

    def __call__(self, child: Any, renderer: Any) -> Any:
        from matplotlib.transforms import Bbox

        figure = child.figure
        inner = self.parent.bbox
        depth = (self.n_tiers * tier_points() + _TIP) * figure.dpi / POINTS
        if self.is_sideways:
            box = Bbox.from_bounds(inner.x1, inner.y0, depth, inner.height)
        else:
            box = Bbox.from_bounds(inner.x0, inner.y1, inner.width, depth)
        return box.transformed(figure.transSubfigure.inverted())


def n_tiers_taken(ax: Axes) -> int:
    """Count the tiers that earlier brackets have on this Axes."""
    locators = [child.get_axes_locator() for child in ax.child_axes]
    return max((one.n_tiers for one in locators if isinstance(one, _Beyond)), default=0)


def keep_room(ax: Axes, n_tiers: int, *, is_sideways: bool = False) -> None:
    """Keep room beside the Axes for so many more tiers of brackets.

    An empty child Axes holds the room, since layouts and titles keep clear of one, also those that
    the user sets later.
    """
    if n_tiers == 0:
        return
    points = n_tiers * tier_points() + _TIP
    if is_sideways:
        make_room(ax, right=points + 0.6 * POINTS)  # none of the usual margin is counted on
    else:
        make_room(ax, above=points)
    locator = _Beyond(parent=ax, n_tiers=n_tiers_taken(ax) + n_tiers, is_sideways=is_sideways)
    child = ax.inset_axes((0, 1, 1, 0.1))
    child.set(axes_locator=locator, navigate=False)
    child.set_axis_off()


def draw_brackets(
    ax: Axes, tiers: Sequence[Sequence[Bracket]], *, is_sideways: bool = False
) -> None:
    """Draw the tiers of brackets.

    Their distances are in points, so no resizing brings them together.
    """
    for n_below, tier in enumerate(tiers):
        for bracket in tier:
            _draw(ax, bracket, 2 * _TIP + n_below * tier_points(), is_sideways=is_sideways)


def _draw(ax: Axes, bracket: Bracket, distance: float, *, is_sideways: bool) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.markers import TICKDOWN, TICKLEFT
    from matplotlib.transforms import offset_copy

    figure: Any = ax.figure
    edge = ax.get_yaxis_transform() if is_sideways else ax.get_xaxis_transform()

    def oriented(along: Any, across: Any) -> Any:
        return (across, along) if is_sideways else (along, across)

    def outwards(points: float) -> Any:
        x, y = oriented(0, points)
        return offset_copy(edge, figure.figure, x, y, "points")

    x, y = oriented((bracket.left + bracket.right) / 2, 1)
    text = ax.text(x, y, literal(bracket.text), transform=outwards(distance + 1), fontsize=_SIZE)
    text.set(ha="center", va="bottom", weight="bold" if bracket.is_rejected else "normal")
    text.set(rotation=-90 if is_sideways else 0, rotation_mode="anchor")
    marks: list[Artist] = [text]
    if bracket.left < bracket.right:
        inset = _INSET * min(bracket.right - bracket.left, 1)
        xs, ys = oriented([bracket.left + inset, bracket.right - inset], [1, 1])
        bar = Line2D(xs, ys, transform=outwards(distance), clip_on=False, color=ink())
        bar.set(marker=TICKLEFT if is_sideways else TICKDOWN, lw=0.7, mew=0.7, ms=_TIP)
        marks.append(ax.add_artist(bar))
    WhileInView(ax, [bracket.left, bracket.right], marks, is_sideways=is_sideways)
