"""This module puts the brackets of a result or a table on a plot that the user drew."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ...analysis.common.topic import Topic
from ...analysis.tables.table import Table
from ...analysis.two_groups.comparison import Comparison
from ...basics.errors import SmoothTestError
from ...core.batch.arrays import indices_by_key
from ...core.contract.definition import Options
from ...findings.record import NO_FINDINGS, Findings
from ..caveats import caution, caution_for_table, findings_on_tests, findings_to_mention
from ..wording import null_amount
from .brackets import Bracket, draw_brackets, keep_room, n_tiers_taken, stack, tier_points
from .canvas import Axes, extent
from .placing import Group, OutcomeColumn, doubts_on_labels, is_of_panel, places_of
from .single import bracket_of
from .table_boxes import brackets_of_rows, require_one_quantile
from .users_plot import UsersPlot, cannot_annotate

_MOST_OF_THE_AXES = 0.6  # that brackets may take
_MOST_BRACKETS = 500


@dataclass(frozen=True, kw_only=True)
class _Part:
    """A part holds the groups of one subset and outcome, and brackets that number them from 0."""

    groups: list[Group]
    brackets: list[Bracket]


def annotate_result(result: Comparison, ax: Axes, show: str) -> list[str]:
    """Draw a result's bracket, and return any warning."""
    plot = _read(ax)
    where = result.in_table.per if result.in_table else {}
    labels = [arm.name for arm in result.arms()]
    if result.in_table and result.in_table.is_against_rest:
        labels = labels[:1]
    groups = [
        {result.topic.by: one, **where, OutcomeColumn: result.topic.variable} for one in labels
    ]
    _require_some([is_of_panel(plot, groups[0], {})], plot)
    _draw(ax, plot, [_Part(groups=groups, brackets=[bracket_of(result, len(labels), show)])])
    line = caution(findings_to_mention(result, None))
    return [*doubts_on_labels(plot, groups), *_as_warnings(line, result.topic, result.options)]


def annotate_table(table: Table, ax: Axes, show: str, also: Findings = NO_FINDINGS) -> list[str]:
    """Draw the brackets of the table's rows that belong on this Axes, and return any warning."""
    plot = _read(ax)
    if table.is_of_subgroups:
        raise SmoothTestError(
            "Subgroups overlap, so one plot cannot show them as groups. Use plot() for their "
            "forest, or compare with per= one factor."
        )
    if not 0 < len(table) <= _MOST_BRACKETS:
        raise SmoothTestError(
            f"The table has {len(table):,} rows. Choose from 1 to {_MOST_BRACKETS} to annotate."
        )
    require_one_quantile(table)
    all_rows = indices_by_key(table.places.variable * table.plan.shape[0] + table.places.subset)
    firsts = [_group(table, rows[0], table.plan.pairs[0, 0]) for rows in all_rows]
    plan = table.plan
    labels = {key: column.tolist() for key, column in plan.per.items()}
    labels[OutcomeColumn] = plan.legend.roles.values
    belongs = [is_of_panel(plot, first, labels) for first in firsts]
    _require_some(belongs, plot)
    own_rows = [rows for rows, is_own in zip(all_rows, belongs, strict=True) if is_own]
    parts = [_part(table, rows.tolist(), show) for rows in own_rows]
    _draw(ax, plot, [part for part in parts if part.groups])
    drawn = table.take(np.concatenate(own_rows))
    line = caution_for_table(drawn, findings_on_tests(drawn), also)
    doubts = doubts_on_labels(plot, [*compress(firsts, belongs)])
    return [*doubts, *_as_warnings(line, plan.topic(), plan.options)]


def _read(ax: object) -> UsersPlot:
    if not isinstance(ax, Axes):
        raise SmoothTestError(
            f"annotate takes one matplotlib Axes, not a {type(ax).__name__}. For a grid, call it "
            "on each, as in: for ax in grid.axes.flat."
        )
    return UsersPlot(ax)


def _require_some(belongs: list[bool], plot: UsersPlot) -> None:
    if not any(belongs):
        raise cannot_annotate(
            f"its title, {' | '.join(plot.titles)!r}, names rows that were not tested here. Pass "
            "the panel that shows them."
        )


def _as_warnings(caution_line: str, topic: Topic, options: Options) -> list[str]:
    lines = [caution_line] if caution_line else []
    if options.null_shift:
        lines.append(f"p is against a null of {null_amount(topic, options)}")
    return [f"{line}. Say so in the figure's caption." for line in lines]


def _group(table: Table, row: int, code: int) -> Group:
    plan = table.plan
    return {
        plan.legend.roles.by: plan.labels.tolist()[code],
        **plan.legend.subsets.labels_of(int(table.places.subset[row])),
        OutcomeColumn: plan.legend.roles.values[table.places.variable[row]],
    }


def _part(table: Table, rows: list[int], show: str) -> _Part:
    """Return the part of these rows, without the groups that have no test."""
    is_tested = table.rows["pvalue"].notna().to_numpy()[rows]
    pairs = table.plan.pairs[table.places.pair[rows]][is_tested]
    codes = np.unique(pairs[:, :1] if table.plan.against_rest else pairs).tolist()
    places = {code: place for place, code in enumerate(codes)}
    return _Part(
        groups=[_group(table, rows[0], code) for code in codes],
        brackets=brackets_of_rows(table, rows, places, show),
    )


def _draw(ax: Axes, plot: UsersPlot, parts: Sequence[_Part]) -> None:
    if not parts:
        return
    places = places_of(plot, [group for part in parts for group in part.groups])
    brackets = []
    for part in parts:
        for bracket in part.brackets:
            left, right = sorted(places[int(end)] for end in (bracket.left, bracket.right))
            brackets.append(replace(bracket, left=left, right=right))
        places = places[len(part.groups) :]
    width, height = extent(ax)
    along, across = (height, width) if plot.is_sideways else (width, height)
    limits = ax.get_ylim() if plot.is_sideways else ax.get_xlim()
    tiers = stack(brackets, 0.9 * along / abs(limits[1] - limits[0]))
    if len(tiers) > max(_MOST_OF_THE_AXES * across / tier_points(), 1):
        raise cannot_annotate(
            f"{len(brackets):,} brackets would crowd out the data. Make the figure larger, pass "
            "show='stars' or 'letters', or choose some rows, as with table[table['reject']]."
        )
    taken: list[list[Bracket]] = [[]] * n_tiers_taken(ax)
    keep_room(ax, len(tiers), is_sideways=plot.is_sideways)
    draw_brackets(ax, taken + tiers, is_sideways=plot.is_sideways)
