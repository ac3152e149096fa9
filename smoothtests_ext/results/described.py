"""This module gives the columns of a result's ``describe``, for two groups or for several."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.two_groups.comparison import Comparison
from ..basics.units import Units

if TYPE_CHECKING:
    from ..analysis.several.omnibus import Omnibus


def described_columns(result: "Comparison | Omnibus", alpha: float) -> dict[str, Any]:
    values = result.topic.units
    averages = result.averages(alpha)
    if averages is None and result.topic.has_competing:  # there is no median to give
        return {}
    if averages is None:
        figures = asdict(result.groups(alpha))
        return {name: values.positions(column) for name, column in figures.items()}
    units = result.options.effect.position_units(values)
    columns = {
        result.options.test.words.position: units.positions(averages.average),
        "ci_low": units.positions(averages.ci_low),
        "ci_high": units.positions(averages.ci_high),
    }
    if units.is_share and result.topic.is_weighted:
        return columns
    if units.is_share:
        return columns | {"count": np.nan_to_num(averages.n_yes).astype(int)}
    return columns | {"sd": Units(is_time=units.is_time).lengths(averages.deviation)}
