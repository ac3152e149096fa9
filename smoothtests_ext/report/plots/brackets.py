"""Brackets over boxes, stacked so that none touches another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .canvas import Axes, font_points, text_width
from .colours import ink

_SIZE = "small"
_TIP = 3  # points


@dataclass(frozen=True, kw_only=True)
class Bracket:
    """Between two boxes' places; over one box, it is its text alone."""

    left: int
    right: int
    pvalue: float
    text: str
    is_rejected: bool


def tier_points() -> float:
    return font_points(_SIZE) + _TIP + 5


def stack(brackets: Sequence[Bracket], points_per_box: float) -> list[list[Bracket]]:
    """Tiers from the lowest up. Short brackets lie low, and a text may be wider than its own."""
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
    """The tiers of as many as fit, those with the smallest p-values first."""
    kept = sorted(brackets, key=lambda one: one.pvalue)[: 4 * most_tiers]
    tiers = stack(kept, points_per_box)
    while len(tiers) > most_tiers:
        kept.pop()
        tiers = stack(kept, points_per_box)
    return tiers


def draw_brackets(ax: Axes, tiers: Sequence[Sequence[Bracket]]) -> None:
    """They hang from the top at distances in points, so no resizing brings them together."""
    from matplotlib.lines import Line2D
    from matplotlib.transforms import offset_copy

    figure: Any = ax.figure
    for depth, tier in enumerate(reversed(tiers), 1):
        drop = _TIP - depth * tier_points()
        line = offset_copy(ax.get_xaxis_transform(), figure.figure, y=drop, units="points")
        for bracket in tier:
            weight = "bold" if bracket.is_rejected else "normal"
            where = offset_copy(line, figure.figure, y=1, units="points")
            look: dict[str, Any] = {"ha": "center", "va": "bottom", "fontsize": _SIZE}
            ax.text(
                (bracket.left + bracket.right) / 2,
                1,
                bracket.text,
                transform=where,
                weight=weight,
                **look,
            )
            if bracket.left < bracket.right:
                pen: dict[str, Any] = {"color": ink(), "lw": 0.7, "mew": 0.7, "ms": _TIP}
                ends = [bracket.left + 0.04, bracket.right - 0.04]
                ax.add_artist(Line2D(ends, [1, 1], transform=line, marker=3, **pen))
