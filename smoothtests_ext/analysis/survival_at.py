"""Each arm's Kaplan–Meier curve, read at given times."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..basics import checks
from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Floats
from ..core.batch.contrasts import Counts
from ..core.estimation.arm_statistics import critical_at
from ..core.survival.kaplan_meier import Curve
from ..designs.base import ArmValues
from .topic import Topic

_ROUND_OFF = 1e-12  # a time that equals a row's but for a change of unit is that row's


def curve_warnings(counts: Counts) -> list[str]:
    """A frame has no notes, and its reader will take the curves for those of the whole arms."""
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
    points = np.array([topic.units.read_position("times", one) for one in checks.each(times)[0]])
    if points.size == 0:
        raise SmoothTestError("times is empty. Pass one time at least, such as [365, 1825].")
    parts = []
    for arm in arms:
        if arm.values.size:
            named = {"group": [arm.name] * points.size, "time": topic.units.positions(points)}
            parts.append(pd.DataFrame(named | _read_curve(arm, points, alpha)))
    return pd.concat(parts, ignore_index=True)


@np.errstate(all="ignore")
def _read_curve(arm: ArmValues, points: Floats, alpha: float) -> dict[str, Floats]:
    assert arm.observed is not None
    curve = Curve.of(arm.values, arm.observed)
    slack = _ROUND_OFF * np.abs(points)
    n_passed = curve.times[0].searchsorted(points + slack, "right")
    survival = np.append(1.0, curve.survival[0])[n_passed]
    limits = np.full((2, points.size), np.nan)
    for at in np.flatnonzero(n_passed).tolist():
        point = points[[at]] + slack[at]
        critical = critical_at(point, arm.values, arm.observed, alpha, arm.clusters)
        limits[:, at] = [edge[0, n_passed[at] - 1] for edge in curve.band(critical)]
    is_unknown = points - slack > curve.end_of_follow_up()[0]
    survival[is_unknown] = np.nan
    limits[:, is_unknown | (survival == 1)] = np.nan
    return {
        "at_risk": arm.values.size - np.sort(arm.values).searchsorted(points - slack),
        "survival": survival,
        "ci_low": limits[0],
        "ci_high": limits[1],
    }
