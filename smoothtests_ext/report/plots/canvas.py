"""What all plots share: the Axes, the colours, and labels in the user's words."""

from typing import Any

import numpy as np

from ...basics.errors import SmoothTestError
from ...basics.units import Units
from ..wording import one_line, shorten

try:
    from matplotlib.axes import Axes
    from matplotlib.ticker import LogLocator, MaxNLocator
except ImportError as error:
    raise ImportError(
        "Plots need matplotlib. Install the extra: pip install 'smoothtests-ext[plot]', "
        "or from a clone pip install '.[plot]'."
    ) from error

__all__ = ["BLUE", "GREY", "ORANGE", "Axes", "EffectAxis", "axes", "axis_unit", "label"]

# From Okabe and Ito's palette for colour-blind readers. Line styles and markers differ as well.
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#666666"
_TIME_UNITS = {"days": 86400.0, "hours": 3600.0, "minutes": 60.0}


def axes(ax: Any, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    if not isinstance(ax, Axes):
        raise SmoothTestError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
    return ax


def label(text: object, most: int = 28) -> str:
    return one_line(shorten(str(text), most)).replace("$", r"\$")


def axis_unit(units: Units, typical: float) -> tuple[float, str]:
    """What to divide by, and how to say so after the axis's name."""
    if not units.is_time:
        return 1.0, ""
    name = next(
        (name for name, seconds in _TIME_UNITS.items() if typical >= 2 * seconds), "seconds"
    )
    return _TIME_UNITS.get(name, 1.0), f" ({name})"


class EffectAxis:
    """The x axis for shifts, ratios or probabilities that span `reach` in the core's units."""

    def __init__(self, ax: Axes, units: Units, reach: float) -> None:
        self._is_ratio = units.is_ratio
        self._unit, self.unit_name = axis_unit(units, reach)
        if units.is_ratio:
            ax.set_xscale("log")
            steps = (1, 2, 5) if reach < 7 else (1,)
            ax.xaxis.set_major_locator(MaxNLocator(6) if reach < 2 else LogLocator(subs=steps))
            ax.xaxis.set_major_formatter("{x:g}")
            ax.minorticks_off()

    def __call__(self, amounts: Any) -> Any:
        return np.exp(amounts) if self._is_ratio else np.divide(amounts, self._unit)
