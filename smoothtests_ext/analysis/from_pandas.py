"""From a frame and its arguments to a result or a table. The accessors are thin over this."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..basics import checks
from ..basics.errors import SmoothTestError, quote, quote_some, warn_once
from ..basics.progress import Advance, progress_bar
from ..core.batch.layout import Codes, Counts, Layout
from ..core.batch.samples import Samples
from ..core.options import Options, parse_options
from ..data.columns import column_key, column_list
from ..data.labels import MOST_PAIRS, Labels, combine, count_ungrouped, keys_of
from ..data.measurements import Measurements, Roles, read_label_column, read_measurements
from ..results.single import require_testable, run_comparison
from ..results.table import ComparisonResults, assemble
from .adjustment import parse_adjustment, refuse_slow_adjustment
from .subject import Subject
from .table_plan import TablePlan
from .table_rows import compute_rows

MOST_COMPARISONS = 2_000_000
_FEWEST_IDS = 20
_FIRST = np.zeros(1, dtype=np.intp)


def compare_two(
    frame: pd.DataFrame,
    test: str,
    value: object,
    by: object,
    reference: object,
    strata: object,
    event: object,
    nan_policy: object,
    keywords: dict[str, Any],
) -> Any:
    roles = Roles.of(frame, [column_key("value", value)], by, None, strata, event, nan_policy)
    labels = read_label_column(frame, roles.by, roles.allow_missing)
    if labels.count > 2:
        cure = labels.look_alikes() or "Keep two of them, or use df.smoothtest.compare."
        if labels.names.dtype.kind == "f":
            cure += (
                " If these are measurements, value and by may be swapped. If each group has its "
                f"own column, use df.melt first, or smoothtests_ext.{test}_test on the two columns."
            )
        raise SmoothTestError(
            f"{labels.title} has {labels.count:,} labels ({quote_some(labels.names)}), and the "
            f"test compares two. {cure}"
        )
    pairs = labels.pairs(reference)
    measurements = read_measurements(frame, roles)
    (subject,) = subjects_of(roles, labels, measurements)
    (options,) = _options_of(test, [subject], roles, keywords)
    (layout,) = measurements.layouts(labels, pairs, None)
    group, base = labels.names.take(pairs[0]).tolist()
    warnings = [*measurements.warnings, _direction_warning(options, reference, group, base)]
    del labels, measurements  # they are as large as the data
    counts = layout.counts(_FIRST)
    require_testable(group, base, counts)
    samples = layout.samples(_FIRST)
    del layout
    result, from_test = run_comparison(group, base, samples, counts, subject, options)
    warn_once([*warnings, *from_test])
    return result


def subjects_of(roles: Roles, labels: Labels, measurements: Measurements) -> list[Subject]:
    shared = (*labels.notes, *measurements.notes, *measurements.warnings, labels.look_alikes())
    return [
        Subject(
            key,
            roles.by,
            variable.units,
            roles.event is not None,
            tuple(roles.strata),
            tuple(filter(None, (*variable.notes, *shared))),
        )
        for key, variable in zip(roles.values, measurements.variables, strict=True)
    ]


def _options_of(
    test: object, subjects: list[Subject], roles: Roles, keywords: dict[str, Any]
) -> list[Options]:
    """One for each variable, since shifts and bandwidths are in its units. They share a seed."""
    options = [parse_options(test, subject.units.read, **keywords) for subject in subjects]
    if roles.strata and options[0].bandwidth == "bootstrap":
        raise SmoothTestError(
            "bandwidth='bootstrap' is defined without strata only. Use bandwidth='auto'."
        )
    return [replace(one, seed=options[0].seed) for one in options]


def _direction_warning(options: Options, reference: object, group: Hashable, base: Hashable) -> str:
    if reference is not None or options.side == 0:
        return ""
    return (
        f"No reference was given, so the earlier label is the reference: this tests whether "
        f"{quote(group)} is {options.alternative} than {quote(base)}. R and pingouin point the "
        f"other way. Pass reference={quote(base)} to confirm."
    )


@dataclass(frozen=True)
class TableRequest:
    """The arguments of ``compare``."""

    value: object
    by: object
    per: object
    test: object
    reference: object
    p_adjust: object
    family: object
    conf_int: object
    progress: object
    strata: object
    event: object
    nan_policy: object
    keywords: dict[str, Any]

    def roles(self, frame: pd.DataFrame) -> Roles:
        values = column_list(frame, "value", self.value)
        return Roles.of(frame, values, self.by, self.per, self.strata, self.event, self.nan_policy)

    def plan(
        self,
        roles: Roles,
        labels: Labels,
        per: Sequence[Labels],
        subjects: list[Subject],
        n_ungrouped: int,
    ) -> tuple[TablePlan, Codes | None, list[str]]:
        """The plan, each row's `per` group, and the warnings that the labels earn."""
        groups = combine(per) if per else None
        family = checks.choice("family", self.family, ("table", "per"))
        if family == "per" and not per:
            raise SmoothTestError(
                "family='per' needs per=. Name the grouping column, or use family='table'."
            )
        if groups is not None and groups.count == 0:
            raise SmoothTestError(
                f"No row has a label in per={quote_some(roles.per)}. Check those columns."
            )
        alike = [column.look_alikes() for column in per]
        notes = [note for column in per for note in column.notes] + [*filter(None, alike)]
        if n_ungrouped:
            notes.append(
                f"Rows that belong to no comparison, because a per key is missing: {n_ungrouped:,}."
            )
        plan = TablePlan(
            subjects,
            _options_of(self.test, subjects, roles, self.keywords),
            labels.names,
            labels.pairs(self.reference),
            {} if groups is None else dict(zip(roles.per, keys_of(per, groups), strict=True)),
            1 if groups is None else groups.count,
            parse_adjustment(self.p_adjust),
            family,
            checks.flag("conf_int", self.conf_int),
            tuple(notes),
            n_ungrouped,
        )
        refuse_slow_adjustment(
            plan.p_adjust, len(plan) // (plan.n_groups if family == "per" else 1)
        )
        if len(plan) > MOST_COMPARISONS:
            raise SmoothTestError(
                f"{plan.n_groups:,} groups, {len(subjects):,} value columns and "
                f"{len(plan.pairs):,} pairs "
                f"make {len(plan):,} comparisons; the limit is {MOST_COMPARISONS:,}. Check that by "
                "and per are not ids, or split the table."
            )
        direction = _direction_warning(plan.options[0], self.reference, *plan.pair_labels(0))
        return (
            plan,
            groups,
            [direction, labels.look_alikes(), *alike, *notes[-1:] * bool(n_ungrouped)],
        )


def refuse_ids(labels: Labels, n_labelled_rows: int) -> None:
    if _FEWEST_IDS <= labels.count == n_labelled_rows:
        raise SmoothTestError(
            f"{labels.title} has {labels.count:,} labels with one row each, so it is an id. Pass "
            f"the column of groups as by=. The limit is {MOST_PAIRS:,} pairs of labels with data."
        )


def rows_of(
    plan: TablePlan,
    layouts: list[Layout],
    groups: Any,
    advance: Advance,
) -> pd.DataFrame:
    """The rows of some `per` groups, indexed by their place in the whole table."""
    parts = []
    for variable, layout in enumerate(layouts):
        units = plan.subjects[variable].units
        part = compute_rows(layout, plan.options[variable], units, plan.with_interval, advance)
        places = (groups[:, None], variable, np.arange(len(plan.pairs)))
        parts.append(part.set_axis(np.ravel_multi_index(places, plan.shape).ravel()))
    return pd.concat(parts)


@dataclass(frozen=True)
class LocalSource:
    layouts: list[Layout]
    n_pairs: int

    def fetch(self, variable: int, group: int, pair: int) -> tuple[Samples, Counts]:
        layout, comparison = self.layouts[variable], np.array([group * self.n_pairs + pair])
        return layout.samples(comparison), layout.counts(comparison)


def compare_many(frame: pd.DataFrame, request: TableRequest) -> ComparisonResults:
    roles = request.roles(frame)
    labels, *per = (
        read_label_column(frame, key, roles.allow_missing) for key in (roles.by, *roles.per)
    )
    refuse_ids(labels, int(np.count_nonzero(labels.codes >= 0)))
    measurements = read_measurements(frame, roles)
    subjects = subjects_of(roles, labels, measurements)
    plan, groups, warnings = request.plan(roles, labels, per, subjects, count_ungrouped(per))
    layouts = measurements.layouts(labels, plan.pairs, groups)
    with progress_bar(request.progress, len(plan), "comparison") as advance:
        rows = rows_of(plan, layouts, np.arange(plan.n_groups), advance)
    source = LocalSource(layouts, len(plan.pairs))
    table, from_rows = assemble(plan, rows, source)
    warn_once([*measurements.warnings, *warnings, *from_rows])
    return table
