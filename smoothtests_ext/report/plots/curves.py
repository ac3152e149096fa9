"""Distribution functions or Kaplan–Meier curves of any number of groups."""

from collections.abc import Hashable, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ...analysis.notes import quantile_name
from ...analysis.omnibus import Omnibus
from ...analysis.subject import Subject
from ...core.batch.arrays import Bools, Floats
from ...core.survival.kaplan_meier import Curve
from ..numbers import NOT_REACHED, positions, pvalue_clause
from ..wording import omnibus_title
from .canvas import BLUE, GREY, ORANGE, Axes, axes, axis_unit, label

_MOST_POINTS = 4000
_COLOURS = (ORANGE, BLUE, "#009E73", "black", "#CC79A7", "#E69F00", "#56B4E9")
_STYLES = ("-", "--", "-.", (0, (1, 1)), (0, (6, 1, 1, 1, 1, 1)))


class Arm(NamedTuple):
    name: Hashable
    values: Floats
    observed: Bools | None
    quantile: float


def draw_curves(ax: Axes, subject: Subject, arms: Sequence[Arm], q: float) -> None:
    finite = np.concatenate([arm.values[np.isfinite(arm.values)] for arm in arms])
    first, last = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    unit, unit_name = axis_unit(subject.units, last - first)
    spread = float(np.ptp(np.quantile(finite, [0.25, 0.75]))) if finite.size else 0.0
    first, height = (min(first, 0), 1 - q) if subject.has_events else (first, q)
    lines, names = [], []
    for (name, values, observed, mark), colour, style in zip(arms, cycle(_COLOURS), cycle(_STYLES)):
        is_event = np.ones(values.size, bool) if observed is None else observed
        curve = Curve.of(values, is_event)
        times, survival = curve.times[0], curve.survival[0]
        heights = survival if subject.has_events else 1 - survival
        is_finite = np.isfinite(times)
        start = heights[0] if times[0] == -np.inf else float(subject.has_events)
        x, y = np.append(first, times[is_finite]), np.append(start, heights[is_finite])
        if not subject.has_events:
            x, y = np.append(x, last), np.append(y, y[-1])
        lines += ax.step(_thin(x) / unit, _thin(y), where="post", color=colour, linestyle=style)
        if not is_event.all():
            censored = _thin(np.unique(values[~is_event]))
            ax.plot(censored / unit, heights[times.searchsorted(censored)], "|", color=colour, ms=9)
        if np.isfinite(mark):
            ax.plot([mark / unit] * 2, [0, height], ":", color=colour, marker="o", markevery=[1])
        (shown,) = positions([mark], subject.units, 3, spread, NOT_REACHED)
        names.append(f"{label(name)} (n = {values.size:,}, {quantile_name(q)} {shown})")
    ax.axhline(height, color=GREY, linewidth=0.5)
    title = None if subject.by is None else label(subject.by)
    # The names are set afterwards, since older matplotlib drops those that start with "_".
    legend = ax.legend(
        lines, ["group"] * len(lines), title=title, edgecolor="none", framealpha=0.85
    )
    for text, name in zip(legend.texts, names, strict=True):
        text.set_text(name)
    origin = f" from {subject.units.origin}" if subject.units.origin != 0 else ""
    ax.set_xlabel(label(subject.value_name, 50) + unit_name + origin)
    ax.set_ylabel(
        "Share with no event yet (Kaplan–Meier)" if subject.has_events else "Cumulative share"
    )
    ax.set_ylim(0, 1.02)


def plot_omnibus(omnibus: Omnibus, ax: Axes | None) -> Axes:
    ax, medians = axes(ax), omnibus.groups(omnibus.options.alpha).median
    groups = zip(omnibus.labels, omnibus.of_each_group(), medians, strict=True)
    draw_curves(
        ax, omnibus.subject, [Arm(n, *data, m) for n, data, m in groups if data[0].size], 0.5
    )
    pvalue = pvalue_clause(float(np.exp(omnibus.log_pvalue)), omnibus.options.alpha)
    ax.set_title(f"{omnibus_title(omnibus)}: {pvalue}", fontsize="medium")
    return ax


def _thin(points: Floats) -> Floats:
    places = np.linspace(0, points.size - 1, min(points.size, _MOST_POINTS))
    return points.take(places.round().astype(np.intp))
