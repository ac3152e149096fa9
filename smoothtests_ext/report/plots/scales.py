"""This module sets axes in the user's units: numbers, durations, dates, levels and ratios."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.common.topic import Topic
from ...basics.errors import SmoothTestError
from ...basics.units import Units
from ...core.batch.arrays import Floats
from ...core.batch.quantiles import quantiles
from ..numbers import time_unit
from .canvas import Axes, label, labels, literal, wrapped

_MOST_NAMED_LEVELS = 15
_FAR = 4  # interquartile ranges
_LARGEST_DRAWN = 1e300  # matplotlib overflows near the largest float


def extremes(finite: Floats) -> tuple[float, float]:
    """Return the least and the greatest value, or zeros if there are none."""
    if not finite.size:
        return 0.0, 0.0
    return finite.min(), finite.max()


def _unit(units: Units, reach: float) -> tuple[float, str]:
    """Return the unit to divide by, and the words that name it after the axis's name."""
    if units.is_share:
        return 0.01, f" ({units.steps})"
    name, length = time_unit(reach)
    return (length, f" ({name})") if units.is_time else (1.0, "")


def _make_logarithmic(ax: Axes, axis_name: str, log_reach: float) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator

    axis = getattr(ax, f"{axis_name}axis")
    ax.set(**{f"{axis_name}scale": "log"})
    if log_reach < 1.3:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    elif log_reach < 2.5:
        axis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    elif log_reach < 7:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(LogLocator(subs=(1,)))
    axis.set_major_formatter("{x:g}")
    ax.minorticks_off()


def _as_change(ratio: float, _: float) -> str:
    change = round(100 * (ratio - 1), 8)
    return literal(f"{change:+,.8g}%".replace("-", "−") if change else "0%")


class EffectAxis:
    """An effect axis places shifts, ratios or probabilities along x.

    They span `reach` in the core's units.
    """

    def __init__(self, ax: Axes, units: Units, reach: float, *, in_percent: bool) -> None:
        self._is_ratio = units.is_ratio
        self._unit, self.unit_name = _unit(units, reach)
        if units.levels:
            self.unit_name += " (levels)"
        if units.is_ratio:
            self.unit_name += " (as a change; log scale)" if in_percent else " (log scale)"
            _make_logarithmic(ax, "x", reach)
        if in_percent:
            ax.xaxis.set_major_formatter(_as_change)

    def __call__(self, amounts: Any) -> Any:
        return np.exp(amounts) if self._is_ratio else np.divide(amounts, self._unit)


class ValueAxis:
    """A value axis places the `finite` values of a topic along "x" or "y", in the user's units."""

    def __init__(
        self, ax: Axes, axis_name: str, topic: Topic, finite: Floats, *, is_ratio: bool = False
    ) -> None:
        units = topic.units
        axis = getattr(ax, f"{axis_name}axis")
        low, high = extremes(finite)
        if max(-low, high) > _LARGEST_DRAWN:
            raise SmoothTestError(
                f"Values beyond {_LARGEST_DRAWN:g} cannot be drawn. Rescale them, or if they "
                "stand for infinity, use np.inf."
            )
        self._unit, name = _unit(units, max(-low, high))
        self._origin = 0.0
        self.has_levels = bool(units.levels)
        self.is_logarithmic = bool(is_ratio and low > 0)
        if isinstance(units.origin, pd.Timestamp):
            from matplotlib import dates

            self._unit = 86400.0  # matplotlib counts dates in days
            name = ""
            self._origin = dates.date2num(units.origin)  # type: ignore[no-untyped-call]
            axis.axis_date(units.origin.tz)
            axis.set_major_formatter(
                dates.ConciseDateFormatter(axis.get_major_locator(), units.origin.tz)  # type: ignore[no-untyped-call]
            )
        elif units.origin != 0:
            name = f" from {units.origin}"
        elif units.levels:
            step = math.ceil(len(units.levels) / _MOST_NAMED_LEVELS)
            names = [wrapped(name, 16) for name in labels(units.levels[::step])]
            axis.set_ticks(range(0, len(units.levels), step), [*map(literal, names)])
        elif self.is_logarithmic:
            _make_logarithmic(ax, axis_name, np.log(high) - np.log(low))
            name += " (log scale)"
        axis.set_label_text(literal(wrapped(label(topic.value_name) + name, 48)))

    def __call__(self, amounts: Any) -> Any:
        return self._origin + np.divide(amounts, self._unit)

    def straighten(self, places: Any) -> Any:
        """Convert places on the axis to a scale on which equal steps look equal."""
        return np.log(places) if self.is_logarithmic else np.asarray(places)

    def bend(self, steps: Any) -> Any:
        return (np.exp(steps) if self.is_logarithmic else np.asarray(steps)).tolist()

    @np.errstate(all="ignore")
    def bulk(self, groups: Sequence[Floats], q: float) -> list[float] | None:
        """Return where the axis should end if far outliers would flatten all else, or else None."""
        steps = [self.straighten(self(values)) for values in groups if values.size]
        if not steps or self.has_levels:
            return None
        lower, upper, marks = np.array([quantiles(x[None], (0.25, 0.75, q)) for x in steps]).T[0]
        finite = np.concatenate([x[np.isfinite(x)] for x in steps])
        box = (upper - lower).max()
        if not 0 < box < np.inf or not np.isfinite(marks).all():
            return None
        low = max(min(lower.min() - _FAR * box, marks.min() - box), finite.min())
        high = min(max(upper.max() + _FAR * box, marks.max() + box), finite.max())
        return self.bend([low, high]) if np.ptp(finite) > 2 * (high - low) else None
