"""The rows of a table in its summary."""

from math import isnan
from typing import Any

import numpy as np

from ...analysis.notes import quantile_name
from ...analysis.table import Table
from ...analysis.table_frame import frame_of, per_columns
from ...core.batch.arrays import indices_by_key
from ..formats.summary import SafeTable
from ..numbers import (
    MISSING,
    NOT_REACHED,
    Numeral,
    count,
    effects,
    finest,
    interval,
    level,
    percent_change,
    positions,
    pvalue_figure,
)

TextColumns = list[tuple[str, list[str]]]


def body_of(table: Table, marks: list[str], digits: int) -> SafeTable:
    plan, rows, alpha = table.plan, table.rows, table.plan.options.alpha
    keys = _keys(table)
    columns = keys + _counts(table) + _figures(table, digits)
    pvalues = zip(rows["pvalue"], rows["log_pvalue"], strict=True)
    columns.append(("p", [pvalue_figure(p, alpha, digits, log) for p, log in pvalues]))
    if plan.p_adjust is not None:
        columns.append(("p adj.", [pvalue_figure(p, alpha, digits) for p in rows["pvalue_adj"]]))
    columns.append(("", ["*" if reject else "" for reject in rows["reject"]]))
    if any(marks):
        columns.append(("Note", marks))
    headers, cells = zip(*columns, strict=True)
    return SafeTable([*zip(*cells, strict=True)], list(headers), n_text_columns=len(keys))


def _keys(table: Table) -> TextColumns:
    plan, frame = table.plan, frame_of(table)
    keys = [(str(key), name) for key, name in per_columns(plan).items()]
    keys += [("Outcome", "variable")] * (plan.legend.n_variables > 1)
    keys += [("Group", "group"), ("Ref.", "reference")] * (len(plan.pairs) > 1 or not keys)
    return [(header, [*map(str, frame[name])]) for header, name in keys]


def _counts(table: Table) -> TextColumns:
    counted = {"n": "n_group", "n ref.": "n_reference"}
    if table.plan.topic().has_events:
        counted |= {"Events": "events_group", "Events ref.": "events_reference"}
    if table.rows["n_dropped"].any():
        counted["Dropped"] = "n_dropped"
    return [(header, [*map(count, table.rows[name])]) for header, name in counted.items()]


def _texts(table: Table, digits: int) -> tuple[Any, Any]:
    """Each row's two medians, and its estimate with the ends. An outcome keeps its decimals."""
    plan, options = table.plan, table.plan.options
    names = plan.position_columns
    pairs, estimates = np.empty((len(table), 2), object), np.empty((len(table), 3), object)
    for at in indices_by_key(table.places.variable):
        rows, units = table.rows.iloc[at], plan.legend.units[table.places.variable[at[0]]]
        medians = rows[names].to_numpy().ravel().tolist()
        amounts = rows[["estimate", "ci_low", "ci_high"]].to_numpy().ravel().tolist()
        for texts, found in (
            (pairs, positions(medians, units, digits, finest(rows["spread"]))),
            (
                estimates,
                effects(amounts, options.effect.units(units).estimate, digits, options.null),
            ),
        ):
            texts[at] = np.array(found, object).reshape(at.size, -1)
    if plan.topic().has_events:
        pairs[table.rows[names].isna().to_numpy() & table.rows[["pvalue"]].notna().to_numpy()] = (
            NOT_REACHED
        )
    return pairs, estimates


def _figures(table: Table, digits: int) -> TextColumns:
    plan, options, (pairs, estimates) = table.plan, table.plan.options, _texts(table, digits)
    header = quantile_name(options.q).capitalize()
    columns = [(header, [one[0] for one in pairs]), (f"{header} ref.", [one[1] for one in pairs])]
    chances = table.rows["prob_superior"]
    if (
        chances.count()
        and (table.rows[["median_group", "median_reference"]] == 0).all(axis=1).any()
    ):
        columns.append(
            ("P(superior)", [MISSING if isnan(p) else Numeral(f"{p:.3f}") for p in chances])
        )
    if plan.with_interval:
        ends = [MISSING if low == MISSING else interval(low, high) for _, low, high in estimates]
        columns.append(("Estimate", [one[0] for one in estimates]))
        columns.append((f"{level(options.alpha)} interval", ends))
    if plan.with_interval and options.effect.takes_logarithms:
        ratios = frame_of(table)[["ci_low", "ci_high", "estimate"]].to_numpy()
        changes = [interval(*map(percent_change, row)) for row in ratios]
        columns.append(
            (
                "Change",
                [MISSING if isnan(x) else c for x, c in zip(ratios[:, 0], changes, strict=True)],
            )
        )
    return columns
