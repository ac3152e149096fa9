"""This module writes the rows of a table for its summary."""

from collections.abc import Iterator
from math import isnan
from typing import Any

import numpy as np

from ...analysis.subgroups.by_factors import rows_by_factor
from ...analysis.tables.table import Table
from ...analysis.tables.table_frame import frame_of, per_columns
from ...basics.label_text import label_text
from ...basics.units import Units
from ...core.batch.arrays import Ints, indices_by_key
from ...core.contract.abilities import ShowsAverages
from ..averages import counts_of_yes, shows_counts_of_yes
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
from ..wording import events_header, position_name

TextColumns = list[tuple[str, list[str]]]


def body_of(table: Table, marks: list[str], digits: int) -> tuple[SafeTable, str]:
    """Return the table's rows, and a text of what they all share, which then needs no columns."""
    plan = table.plan
    rows = table.rows
    alpha = plan.options.alpha
    keys = key_columns(table)
    columns = keys + _counts(table) + _medians(table, digits)
    shared = [(header, cells) for header, cells in columns if _says_one_thing(cells)]
    if all(column in shared for column in keys):  # the rows must keep a name
        shared = [column for column in shared if column not in keys]
    n_keys = sum(column not in shared for column in keys)
    columns = [column for column in columns if column not in shared] + _estimates(table, digits)
    pvalues = zip(rows["pvalue"], rows["log_pvalue"], strict=True)
    columns.append(("p", [pvalue_figure(p, alpha, digits, log) for p, log in pvalues]))
    if plan.p_adjust is not None and table.family_sizes.max() > 1:
        columns.append(("p adj.", [pvalue_figure(p, alpha, digits) for p in rows["pvalue_adj"]]))
    if rows["reject"].any():
        columns.append(("", ["*" if reject else "" for reject in rows["reject"]]))
    if table.is_of_subgroups:
        columns.append(("p interaction", _interactions(table, digits)))
    if any(marks):
        columns.append(("Note", marks))
    headers, cells = zip(*columns, strict=True)
    body = SafeTable([*zip(*cells, strict=True)], list(headers), n_text_columns=n_keys)
    return body, "; ".join(f"{header} = {cells[0]}" for header, cells in shared)


def _says_one_thing(cells: list[str]) -> bool:
    return len(cells) > 1 and len(set(cells)) == 1


def _interactions(table: Table, digits: int) -> list[str]:
    """Return a column of texts with each factor's p-value of interaction in its first row."""
    texts = [""] * len(table)
    for rows in rows_by_factor(table):
        if table.places.subset[rows[0]]:
            pvalue = table.rows["pvalue_interaction"].iloc[rows[0]]
            texts[rows[0]] = pvalue_figure(pvalue, table.plan.options.alpha, digits)
    return texts


def key_columns(table: Table) -> TextColumns:
    plan = table.plan
    frame = frame_of(table)
    keys = [(str(key), name) for key, name in per_columns(plan).items()]
    if plan.legend.n_variables > 1:
        keys.append(("Outcome", "variable"))
    if len(plan.pairs) > 1 or not (keys or plan.quantiles):
        keys += [("Group", "group"), ("Ref.", "reference")]
    columns = [(header, [*map(label_text, frame[name])]) for header, name in keys]
    if plan.quantiles:
        columns.append(("q", [f"{q:.10g}" for q in table.q]))
    return columns


def _counts(table: Table) -> TextColumns:
    counted = {"n": "n_group", "n ref.": "n_reference"}
    if table.plan.topic().has_events:
        events = events_header(table.plan.options)
        counted |= {events: "events_group", f"{events} ref.": "events_reference"}
    if table.plan.topic().has_competing:
        counted |= {"Competing": "competing_group", "Competing ref.": "competing_reference"}
    for name in table.plan.design.count_names:
        header = name.capitalize()
        counted |= {header: f"{name}_group", f"{header} ref.": f"{name}_reference"}
    if table.rows["n_dropped"].any():
        counted["Dropped"] = "n_dropped"
    return [(header, [*map(count, table.rows[name])]) for header, name in counted.items()]


def _like_rows(table: Table) -> Iterator[tuple[Ints, Units]]:
    """Yield the rows of each outcome and quantile, with their units.

    Such rows share their decimals.
    """
    places = table.places
    for at in indices_by_key(places.variable * table.plan.n_quantiles + places.quantile):
        yield at, table.plan.legend.units[places.variable[at[0]]]


def _median_texts(table: Table, digits: int) -> Any:
    """Write each row's two medians, or the figures that its test gives in their place."""
    names = table.plan.position_columns
    effect = table.plan.options.effect
    medians = np.empty((len(table), 2), object)
    for at, units in _like_rows(table):
        rows = table.rows.iloc[at]
        amounts = rows[names].to_numpy().ravel().tolist()
        texts = positions(amounts, effect.position_units(units), digits, finest(rows["spread"]))
        medians[at] = np.array(texts, object).reshape(at.size, -1)
    if table.plan.topic().has_events:
        is_missing = table.rows[names].isna().to_numpy()
        is_tested = table.rows[["pvalue"]].notna().to_numpy()
        medians[is_missing & is_tested] = NOT_REACHED
    return medians


def _estimate_texts(table: Table, digits: int) -> Any:
    """Write each row's estimate and the ends of its interval."""
    options = table.plan.options
    estimates = np.empty((len(table), 3), object)
    for at, units in _like_rows(table):
        rows = table.rows.iloc[at]
        amounts = rows[["estimate", "ci_low", "ci_high"]].to_numpy().ravel().tolist()
        texts = effects(amounts, options.effect.units(units).estimate, digits, options.null)
        estimates[at] = np.array(texts, object).reshape(at.size, -1)
    return estimates


def _medians(table: Table, digits: int) -> TextColumns:
    options = table.plan.options
    if table.plan.topic().has_competing and not options.test.position_names:
        return []
    medians = _median_texts(table, digits)
    header = position_name(options).capitalize()
    if shows_counts_of_yes(table.plan.topic(), options):
        header = "Yes"
        for at, role in enumerate(("group", "reference")):
            n_yes = counts_of_yes(table, role)
            medians[:, at] = [*map(_count_with_share, n_yes, medians[:, at])]
    columns = [(header, list(medians[:, 0])), (f"{header} ref.", list(medians[:, 1]))]
    if isinstance(options.test, ShowsAverages):
        return columns
    chances = table.rows["prob_superior"]
    both_are_zero = (table.rows[["median_group", "median_reference"]] == 0).all(axis=1)
    if chances.count() and both_are_zero.any():
        texts = [MISSING if isnan(chance) else Numeral(f"{chance:.3f}") for chance in chances]
        columns.append(("P(superior)", texts))
    return columns


def _count_with_share(n_yes: int, share: str) -> str:
    return share if share == MISSING else Numeral(f"{n_yes} ({share})")


def _estimates(table: Table, digits: int) -> TextColumns:
    options = table.plan.options
    if not table.plan.with_interval:
        return []
    estimates = _estimate_texts(table, digits)
    ends = [MISSING if low == MISSING else interval(low, high) for _, low, high in estimates]
    name = "Estimate" if options.effect.polarity > 0 else options.effect.name
    if options.effect.units(Units()).estimate.is_share:
        name = "Difference (points)"
    columns = [(name, list(estimates[:, 0])), (f"{level(options.alpha)} interval", ends)]
    if options.effect.takes_logarithms:
        ratios = frame_of(table)[["ci_low", "ci_high", "estimate"]].to_numpy()
        columns.append(("Change", [_change(*row) for row in ratios]))
    return columns


def _change(low: float, high: float, ratio: float) -> str:
    if isnan(low):
        return MISSING
    return interval(percent_change(low), percent_change(high), percent_change(ratio))
