"""This module reads each arm's Kaplan–Meier curve at given times."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from ...basics.errors import SmoothTestError
from ...core.batch.arrays import Floats
from ...core.batch.contrasts import Counts
from ...core.descriptive.curve_design_effect import design_effect_along
from ...core.survival.life_table import curve_of
from ...designs.base import ArmValues
from .topic import Topic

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


def survival_frame(
    topic: Topic, arms: Sequence[ArmValues], times: object, alpha: float
) -> pd.DataFrame:
    if not topic.has_events:
        raise SmoothTestError(
            "survival_at reads Kaplan–Meier curves, and this test was run without event=. Pass "
            "that; if no time is censored, name a column of True."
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
    at_risk, survival, low, high = figures.reshape(4, -1)
    names = pd.Series([arm.name for arm in arms]).array
    columns = {
        "group": names.take(np.arange(len(arms)).repeat(points.size)),
        "time": topic.units.positions(np.tile(points, len(arms))),
        "at_risk": at_risk.astype(np.intp),
        "survival": survival,
        "ci_low": low,
        "ci_high": high,
    }
    return pd.DataFrame(columns, copy=False)


@np.errstate(all="ignore")
def _read_curve(arm: ArmValues, points: Floats, alpha: float) -> list[Floats]:
    """Return the number at risk, the survival and its two limits, at ascending points."""
    assert arm.observed is not None
    curve = curve_of(arm.rows)
    normal_critical = -float(scipy.special.ndtri(alpha / 2))
    critical: Floats | float = normal_critical
    if arm.rows.clusters is not None:
        effect = design_effect_along(curve, arm.values, arm.observed, arm.rows.clusters)
        critical = effect.critical(normal_critical)
    heights = np.vstack([curve.survival, *curve.band(critical)])
    heights[:, curve.survival[0] == 1] = 1

    slack = _ROUND_OFF * np.abs(points)
    n_passed = curve.times[0].searchsorted(points + slack, "right")
    n_gone = n_passed - (np.append(-np.inf, curve.times[0]).take(n_passed) >= points - slack)
    heights = np.column_stack([np.ones(3), heights]).take(n_passed, axis=1)
    heights[:, points - slack > curve.end_of_follow_up()[0]] = np.nan
    return [curve.at_risk_at(n_gone), *heights]
