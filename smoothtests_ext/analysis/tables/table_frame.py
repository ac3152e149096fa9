"""This module turns a table into the frame that users get, in their own labels and units."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from ...basics.units import Units
from ...core.batch.arrays import Floats
from ...core.contract.definition import Options
from ...core.contract.outcome import METHOD_NAMES
from ..common.topic import Topic
from .table import Table
from .table_plan import TablePlan

_ADJUSTED = ["pvalue_adj", "reject"]
_EVENTS = ["events_group", "events_reference"]
_INTERVAL = ["estimate", "ci_low", "ci_high"]


def frame_columns(
    options: Options, topic: Topic, *, has_interval: bool, is_adjusted: bool
) -> list[str]:
    columns = ["variable", "group", "reference", "n_group", "n_reference", "n_dropped"]
    columns += ["median_group", "median_reference", *options.test.position_names]
    columns += ["prob_superior", "statistic", "zvalue", "pvalue"]
    if is_adjusted:
        columns += _ADJUSTED
    columns += ["alternative", "method", "bandwidth", "notes"]
    for name in topic.count_names:
        columns += [f"{name}_group", f"{name}_reference"]
    if has_interval:
        columns += _INTERVAL
    return columns


def per_columns(plan: TablePlan) -> dict[Hashable, Hashable]:
    """Return the frame's name for each `per` key.

    A key keeps its own name, unless the frame can need that for another column.
    """
    own = frame_columns(plan.options, plan.topic(), has_interval=True, is_adjusted=True)
    taken: set[Hashable] = {*own, *_EVENTS}
    if plan.quantiles:
        taken.add("q")
    return {key: f"per_{key}" if key in taken else key for key in plan.per}


def frame_of(table: Table) -> pd.DataFrame:
    plan = table.plan
    places = table.places
    keys = pd.Index(plan.legend.roles.values, tupleize_cols=False)
    labels = plan.labels.infer_objects()
    named = {
        "variable": keys.take(places.variable),
        "group": labels.take(plan.pairs[places.pair, 0]),
        "reference": "rest" if plan.against_rest else labels.take(plan.pairs[places.pair, 1]),
        "alternative": plan.options.alternative,
        "method": np.array(METHOD_NAMES, dtype=object)[table.rows["method"].to_numpy()],
        "notes": [" ".join(notes) for notes in table.row_notes],
    }
    columns: dict[Hashable, Any] = {
        name: plan.per[key].infer_objects().take(places.subset)
        for key, name in per_columns(plan).items()
    }
    names = frame_columns(
        plan.options, plan.topic(), has_interval=plan.with_interval, is_adjusted=True
    )
    if plan.quantiles:
        names.insert(names.index("n_group"), "q")
        named["q"] = table.q
    if table.is_of_subgroups:
        names.insert(names.index("pvalue_adj"), "pvalue_interaction")
    for name in names:
        columns[name] = named[name] if name in named else _in_own_units(table, name)
    return pd.DataFrame(columns, columns=pd.Index(list(columns), tupleize_cols=False))


def _converter(name: str, values: Units, options: Options) -> Callable[[Floats], Any] | None:
    """Return the function that gives a column the user's units, or None if it has no unit."""
    if name in ("median_group", "median_reference"):
        return values.positions
    if name in options.test.position_names:
        return options.effect.position_units(values).positions
    if name in _INTERVAL:
        return options.effect.units(values).estimate.lengths
    if name == "bandwidth":
        return options.effect.units(values).bandwidth.lengths
    return None


def _in_own_units(table: Table, name: str) -> "pd.Series[Any]":
    """Return a column of the table, with each variable's rows in that variable's units."""
    column = table.rows[name]
    kinds, kind_of_variable = table.plan.legend.kinds
    found = (_converter(name, units, table.plan.options) for units in kinds)
    converters = [convert for convert in found if convert is not None]
    if not converters or column.empty:
        return column
    if len(kinds) == 1:
        return pd.Series(converters[0](column.to_numpy()))
    row_kinds = kind_of_variable[table.places.variable]
    parts = []
    for kind in np.unique(row_kinds).tolist():
        part = column[row_kinds == kind]
        parts.append(pd.Series(converters[kind](part.to_numpy())).set_axis(part.index))
    return pd.concat(parts).sort_index().reset_index(drop=True)
