"""This module writes the cells of a paper's table, for the comparisons of one outcome."""

import math
from collections.abc import Sequence

import numpy as np

from ...analysis.common.topic import Topic
from ...analysis.two_groups.comparison import Comparison
from ...core.batch.contrasts import ArmCounts
from ...core.contract.abilities import ShowsAverages
from ...core.contract.definition import Options
from ...core.contract.effects import HazardRatio
from ...core.descriptive.arm_averages import ArmAverages
from ...core.descriptive.arm_statistics import ArmStatistics
from ...findings.values import TWO_VALUES
from ..averages import are_shares, share_name, share_of, shows_counts_of_yes
from ..numbers import (
    MISSING,
    NOT_REACHED,
    Numeral,
    count,
    effects,
    interval,
    level,
    means_with_deviations,
    percents,
    positions,
    positions_by_arm,
    pvalue_figure,
)
from ..wording import position_name, within


def paper_pvalue(pvalue: float, alpha: float, digits: int) -> str:
    if pvalue < 0.001 <= alpha and digits <= 3:
        return Numeral("<0.001")
    return pvalue_figure(pvalue, alpha, max(digits, 3))


def size_of(topic: Topic, arm: ArmCounts) -> str:
    return f"n = {arm.rows:,}{within(topic, arm)}"


def holds_its_size(topic: Topic, options: Options) -> bool:
    """Tell whether a group's cell is a count out of its rows, which then need no other place."""
    return shows_counts_of_yes(topic, options) or isinstance(options.effect, HazardRatio)


def contents(topic: Topic, options: Options) -> str:
    """Say what a group's cell holds."""
    events = f"{'all ' if options.horizon_name else ''}events"
    if isinstance(options.effect, HazardRatio):
        return "events/n (competing events)" if topic.has_competing else "events/n"
    if shows_counts_of_yes(topic, options):
        return "yes/n (%)"
    if are_shares(options):
        counts = "" if topic.is_weighted else " (events by then)"
        return f"{share_name(topic, options)} {share_of(topic, options)}{counts}"
    if topic.has_events:
        limit = f" up to {options.horizon_name}" if options.horizon_name else ""
        return f"Kaplan–Meier {position_name(options)}{limit} ({events})"
    if isinstance(options.test, ShowsAverages):
        return "mean (SD)"
    return position_name(options) if options.test.position_names else "median [Q1, Q3]"


def group_cells(
    topic: Topic,
    options: Options,
    counts: Sequence[ArmCounts],
    figures: ArmAverages | ArmStatistics,
    own_positions: Sequence[float],
    digits: int,
) -> list[str]:
    """Return each group's cell. `own_positions` are the test's figures in place of medians."""
    if isinstance(options.effect, HazardRatio):
        return [Numeral(_events(topic, arm)) for arm in counts]
    if isinstance(figures, ArmAverages):
        return _averages(topic, options, counts, figures, digits)
    if not topic.has_events and not options.test.position_names:
        amounts = np.column_stack([figures.q1, figures.q3, figures.median]).tolist()
        by_arm = positions_by_arm(amounts, topic.units, digits, figures.spreads)
        return [interval(*texts) for texts in by_arm]
    amounts = [*own_positions] or figures.median.tolist()
    texts = positions(amounts, topic.units, digits, figures.spread, NOT_REACHED)
    if not topic.has_events:
        return texts
    return [f"{text} ({count(arm.events)})" for text, arm in zip(texts, counts, strict=True)]


def _events(topic: Topic, arm: ArmCounts) -> str:
    competing = f" ({arm.competing:,})" if topic.has_competing else ""
    return f"{arm.events:,}/{arm.rows:,}{competing}{within(topic, arm)}"


def _averages(
    topic: Topic, options: Options, counts: Sequence[ArmCounts], averages: ArmAverages, digits: int
) -> list[str]:
    amounts = averages.average.tolist()
    if not are_shares(options):
        return means_with_deviations(amounts, averages.deviation.tolist(), topic.units, digits)
    if topic.is_weighted:
        return percents(amounts, digits)
    cells = zip(percents(amounts, digits), averages.n_yes.tolist(), counts, strict=True)
    if options.horizon_name:
        return [Numeral(f"{share} ({n_yes:,.0f})") for share, n_yes, _ in cells]
    return [
        Numeral(f"{n_yes:,.0f}/{arm.rows:,} ({share}){within(topic, arm)}")
        for share, n_yes, arm in cells
    ]


def cells_of_groups(result: Comparison, alpha: float, digits: int) -> list[str]:
    figures = result.averages(alpha) or result.groups(alpha)
    own = [one[0] for one in result.positions.values()]
    return group_cells(result.topic, result.options, result.arm_counts, figures, own, digits)


def estimate_header(result: Comparison, alpha: float) -> str:
    options = result.options
    name = options.effect.name
    if options.test.position_names or result.estimation.is_of_medians[0]:
        name = options.effect.gap.capitalize()
    if result.units.estimate.steps:
        name += f", {result.units.estimate.steps}"
    return f"{name} ({'one-sided ' if options.side else ''}{level(alpha)} CI)"


def estimate_cells(results: Sequence[Comparison], alpha: float, digits: int) -> list[str]:
    """Return each estimate with its interval, all with the same decimals."""
    amounts = [figure for one in results for figure in (one.estimate, *one.ends(alpha))]
    texts = effects(amounts, results[0].units.estimate, digits, results[0].options.null)
    cells = []
    for at, result in enumerate(results):
        estimate, low, high = texts[3 * at : 3 * at + 3]
        says_nothing = TWO_VALUES in result.findings_without_interval
        is_missing = says_nothing or math.isnan(result.ends(alpha)[0])
        cells.append(MISSING if is_missing else Numeral(f"{estimate} ({low} to {high})"))
    return cells
