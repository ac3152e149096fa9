"""This module turns a descriptive table into the frame that users get."""

from typing import Any

import numpy as np
import pandas as pd

from ...basics.units import Units
from .variables import DescribedVariable, VariablesByArm

_ORDER = ["variable", "group", "n", "n_missing", "median", "q1", "q3", "pvalue", "method", "notes"]
_ORDER += ["clusters", "mean", "sd", "level", "count", "percent", "smd", "smd_unweighted"]


def descriptive_frame(table: VariablesByArm) -> pd.DataFrame:
    labels = table.legend.arms.names.infer_objects()
    if table.request.overall:
        name = "all"
        while name in labels.tolist():
            name += "'"
        labels = pd.Index([*labels.tolist(), name], tupleize_cols=False)
    frame = pd.concat([_rows_of(one, table, labels) for one in table.variables], ignore_index=True)
    always = ["median", "q1", "q3"]
    return frame.reindex(columns=[name for name in _ORDER if name in frame or name in always])


def _rows_of(
    one: DescribedVariable, table: VariablesByArm, labels: "pd.Index[Any]"
) -> pd.DataFrame:
    units = one.topic.units
    arms = np.arange(table.n_columns)
    columns: dict[str, Any] = {}
    if one.shown == "counts":
        names = pd.Index(units.levels or [None], dtype=object, tupleize_cols=False)
        levels, arms = np.divmod(np.arange(names.size * arms.size), arms.size)
        columns["level"] = pd.Series(names[levels], dtype=object)
        if units.levels:
            columns["count"] = one.counts[levels, arms]
            columns["percent"] = one.percents[levels, arms]
    else:
        for name in ("median", "q1", "q3"):
            columns[name] = units.positions(getattr(one.groups, name)[arms])
    if one.shown == "mean":
        columns["mean"] = units.positions(one.means[arms])
        columns["sd"] = Units(is_time=units.is_time).lengths(one.deviations[arms])
    columns |= {
        "variable": [one.topic.variable] * arms.size,
        "group": labels[arms],
        "n": one.sizes[arms],
        "n_missing": one.n_missing[arms],
        "notes": " ".join(one.notes),
    }
    if table.request.pvalue:
        columns |= {"pvalue": one.pvalue, "method": one.test.method}
    if one.clusters is not None:
        columns["clusters"] = one.clusters[arms]
    if table.request.smd:
        columns["smd"] = one.standardised_difference
    if table.request.smd and one.topic.is_weighted:
        columns["smd_unweighted"] = one.difference_before_weighting
    return pd.DataFrame(columns)
