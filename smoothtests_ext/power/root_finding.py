"""This module solves a power function for one unknown, and refuses an impossible request."""

import math
from collections.abc import Callable

from ..basics.checks import LARGEST_GROUP
from ..basics.errors import SmoothTestError

_USUAL_SIZE = 20
_LARGEST_WITH_DIPS = 200


def check_target(power: float, alpha: float) -> None:
    if power <= alpha:
        raise SmoothTestError(
            f"power={power:g} is no more than alpha={alpha:g}, which a test has with no shift "
            "at all. Ask for more power."
        )


def check_direction(shift: float, side: int) -> None:
    """Refuse a shift that no sample size can detect on the test's side.

    `shift` is measured from the null.
    """
    if shift == 0:
        raise SmoothTestError(
            "No sample size can detect a shift that equals the null's. Give the smallest shift "
            "that matters to you."
        )
    if shift * side < 0:
        alternative, direction = ("less", "above") if side < 0 else ("greater", "below")
        raise SmoothTestError(
            f"With alternative={alternative!r}, no sample size can detect a shift {direction} the "
            "null's. Change the sign of the shift, or the alternative."
        )


def least_reaching(
    power_at: Callable[[float], float],
    target: float,
    start: float,
    low: float,
    high: float,
    unknown: str,
) -> float:
    """Return the x in [low, high] where the power rises through `target`.

    If the power has reached the target at `low` already, return `low`.
    """
    below = above = min(max(start, low), high)
    reached = power_at(above)
    while reached < target:
        if above >= high:
            raise SmoothTestError(
                f"No {unknown} gives power {target:g}: even {high:,.6g} gives {reached:.3g}. "
                "Ask for less power, or change the other settings."
            )
        below = above
        above = min(2 * above, high)
        reached = power_at(above)
    while below == above or power_at(below) >= target:
        if below <= low:
            return low
        above = below
        below = max(below / 2, low)
    # Bisection, because a discrete test's power has jumps, and the answer must reach the target.
    while above - below > 1e-9 * above:
        middle = (below + above) / 2
        if power_at(middle) >= target:
            above = middle
        else:
            below = middle
    return above


def least_size(
    power_at: Callable[[float], float], target: float, low: float, high: float, unknown: str
) -> float:
    """Return the least size whose power reaches `target`.

    Unlike `least_reaching`, it looks past the dips that a small median test's power has.
    """
    size = least_reaching(power_at, target, _USUAL_SIZE, low, high, unknown)
    if size < _LARGEST_WITH_DIPS:
        for whole in range(max(math.floor(size) - 4, math.ceil(low)), math.floor(size)):
            if power_at(whole) >= target:
                return least_reaching(power_at, target, whole, max(whole - 1, low), whole, unknown)
    return size


def size_limits(ratio: float) -> tuple[float, float]:
    """Return the least and the greatest size that the compared group may have.

    Between them, both groups hold from 2 to `LARGEST_GROUP` values.
    """
    low = 2 * max(1, 1 / ratio)
    high = LARGEST_GROUP * min(1, 1 / ratio)
    if low > high:
        raise SmoothTestError(f"ratio={ratio:g} leaves one group empty. Pass one nearer to 1.")
    return low, high


def whole_sizes(n_group: float, ratio: float) -> tuple[int, int]:
    whole = math.ceil(n_group * (1 - 1e-8))
    return whole, math.ceil(whole * ratio * (1 - 1e-12))
