"""This module reads each arm's survival or cumulative incidence at given times."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
import scipy

from ...basics.errors import SmoothTestError
from ...core.batch.arrays import Floats, Ints
from ...core.batch.contrasts import Counts
from ...core.batch.rows import Rows
from ...core.batch.weighing import at_effective_sizes
from ...core.descriptive.curve_design_effect import design_effect_along
from ...core.descriptive.design_effect import DesignEffect
from ...core.survival.curve_values import share_up_to, values_of_runs
from ...core.survival.incidence import Incidence
from ...core.survival.kaplan_meier import Curve
from ...core.survival.life_table import curve_of
from ...designs.base import ArmValues
from .topic import Topic

Figure = Literal["survival", "incidence"]

_ROUND_OFF = 1e-12  # a time that equals a row's but for a change of unit is that row's


def curve_warnings(counts: Counts) -> list[str]:
    """Return a warning if the curves lack the rows of strata that hold one group only.

    A frame has no notes, and its reader will take the curves for those of the whole arms.
    """
    n_rows = int(counts.n_lone_rows[0])
    if n_rows == 0:
        return []
    return [
        f"These curves are of the rows that the test uses, and so lack {n_rows:,} in strata that "
        "hold one group only. For the curves of the whole groups, run it without strata=."
    ]


def curve_frame(
    topic: Topic, arms: Sequence[ArmValues], times: object, alpha: float, figure: Figure
) -> pd.DataFrame:
    if not topic.has_events:
        raise SmoothTestError(
            f"{figure}_at reads the curves of times to an event, and this test was run without "
            "event=. Pass that; if no time is censored, name a column of True."
        )
    if topic.has_competing and figure == "survival":
        raise SmoothTestError(
            "With competing events, one less a Kaplan–Meier curve overstates the risk. Use "
            "incidence_at; or for survival free of both events, count both as event=."
        )
    points = topic.units.read_positions("times", times)
    if points.size == 0:
        raise SmoothTestError("times is empty. Pass one time at least, such as [365, 1825].")
    arms = [arm for arm in arms if arm.values.size]
    order = np.argsort(points)  # a search is far quicker for ascending times
    figures = np.empty((4, len(arms), points.size))
    for at, arm in enumerate(arms):
        for column, read in zip(figures, _read_curve(arm, points[order], alpha), strict=True):
            column[at, order] = read
    at_risk, heights, low, high = figures.reshape(4, -1)
    if figure == "incidence":
        heights = 1 - heights
        limits = {"ci_low": 1 - high, "ci_high": 1 - low}
    else:
        limits = {"ci_low": low, "ci_high": high}
    names = pd.Series([arm.name for arm in arms]).array
    columns = {
        "group": names.take(np.arange(len(arms)).repeat(points.size)),
        "time": topic.units.positions(np.tile(points, len(arms))),
        "at_risk": at_risk.astype(np.intp),
        figure: heights,
        **limits,
    }
    return pd.DataFrame(columns, copy=False)


@np.errstate(all="ignore")
def _read_curve(arm: ArmValues, points: Floats, alpha: float) -> list[Floats]:
    """Return the number at risk, and the share without the event with its limits, at points."""
    incidence = Incidence(curve_of(at_effective_sizes(arm.rows)))
    curve = incidence.curve
    slack = _ROUND_OFF * np.abs(points)
    n_passed = curve.times[0].searchsorted(points + slack, "right")
    n_gone = n_passed - (np.append(-np.inf, curve.times[0]).take(n_passed) >= points - slack)

    critical = _critical_values(arm.rows, curve, n_passed, -float(scipy.special.ndtri(alpha / 2)))
    heights = np.vstack(incidence.share_without(critical))
    heights[:, heights[0] == 1] = 1
    heights = np.column_stack([np.ones(3), heights]).take(n_passed, axis=1)
    heights[:, points - slack > incidence.of_any_event.end_of_follow_up()[0]] = np.nan
    counted = curve_of(arm.rows.unweighted()) if arm.rows.has_sampling_weights else curve
    return [counted.at_risk_at(n_gone), *heights]


def _critical_values(rows: Rows, curve: Curve, n_passed: Ints, normal: float) -> Floats | float:
    """Return the critical value that allows for any clusters, at the times that will be read."""
    assert rows.observed is not None
    if rows.clusters is None and not rows.has_sampling_weights:
        return normal
    is_plain = rows.entries is None and rows.competing is None and rows.weights is None
    if rows.clusters is not None and is_plain:
        return design_effect_along(curve, rows.values, rows.observed, rows.clusters).critical(
            normal
        )
    size = np.array([rows.values.size])
    critical = np.full(curve.times.size, np.nan)
    for place in np.unique(n_passed[n_passed > 0] - 1).tolist():
        values = values_of_runs(rows, size, share_up_to, curve.times[0, place])
        critical[place] = DesignEffect.of_rows(values, rows, rows.clusters, size).critical(normal)[
            0
        ]
    return critical
