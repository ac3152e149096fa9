"""This module builds the table of groups in a summary."""

import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from ...analysis.common.topic import Topic
from ...basics.label_text import label_text
from ...basics.units import Units
from ...core.batch.arrays import Floats
from ...core.batch.contrasts import ArmCounts
from ...core.contract.definition import Options
from ...core.descriptive.arm_averages import ArmAverages
from ...core.descriptive.arm_statistics import ArmStatistics, median_follow_up
from ...designs.base import ArmValues
from ..averages import share_name
from ..formats.summary import SafeTable
from ..numbers import (
    MISSING,
    NOT_REACHED,
    count,
    finest,
    interval,
    level,
    positions,
    positions_by_arm,
)
from ..wording import capitalised, listing


def _count_headers(topic: Topic) -> dict[str, str]:
    return {"rows": "n"} | {name: name.capitalize() for name in topic.design.count_names}


def _kinds_of_events(counts: Mapping[Hashable, ArmCounts], headers: dict[str, str]) -> SafeTable:
    rows = []
    for label, arm in counts.items():
        numbers = [*(getattr(arm, name) for name in headers), arm.rows - arm.events - arm.competing]
        rows.append([label_text(label), *map(count, numbers)])
    return SafeTable(rows, ["Group", *headers.values(), "Censored"], n_text_columns=1)


def follow_up_rows(topic: Topic, arms: Sequence[ArmValues], digits: int) -> list[list[str]]:
    """Return the row on the median follow-up, unless a patient's time may lie in several rows."""
    arms = [arm for arm in arms if arm.values.size]
    is_in_pieces = arms[0].rows.entries is not None and arms[0].rows.clusters is not None
    if not topic.has_events or is_in_pieces or topic.units.origin != 0:
        return []
    medians = [median_follow_up(arm.rows) for arm in arms]
    texts = positions(medians, topic.units, digits, math.nan, NOT_REACHED)
    each = listing(
        [f"{text} for {topic.short_arm(arm.name)}" for arm, text in zip(arms, texts, strict=True)]
    )
    since = "" if arms[0].rows.entries is None else ", from entry"
    return [["Follow-up", f"median {each}, by the reverse Kaplan–Meier curve{since}"]]


def averages_table(
    topic: Topic,
    options: Options,
    counts: Mapping[Hashable, ArmCounts],
    averages: ArmAverages,
    alpha: float,
    digits: int,
) -> SafeTable:
    """Return the table of each group's counts, and its mean or share with an interval."""
    units = options.effect.position_units(topic.units)
    amounts = np.column_stack([averages.average, averages.ci_low, averages.ci_high])
    texts = positions(amounts.ravel().tolist(), units, digits, finest(averages.deviation))
    columns = {
        header: [count(getattr(arm, name)) for arm in counts.values()]
        for name, header in _count_headers(topic).items()
    }
    name = "Mean"
    if units.is_share:
        header = f"Events by {options.horizon_name}" if options.horizon_name else "Yes"
        if not topic.is_weighted:
            columns[header] = [count(int(n_yes)) for n_yes in np.nan_to_num(averages.n_yes)]
        name = capitalised(share_name(topic, options))
    if topic.has_competing:
        columns["All competing"] = [count(arm.competing) for arm in counts.values()]
    columns[name + topic.design.words.after_median] = texts[::3]
    columns[f"{level(alpha)} interval"] = [
        MISSING if low == MISSING else interval(low, high)
        for low, high in zip(texts[1::3], texts[2::3], strict=True)
    ]
    if not units.is_share:
        lengths = Units(is_time=units.is_time)
        columns["SD"] = positions(averages.deviation.tolist(), lengths, digits, math.nan)
    rows = [[*row] for row in zip(map(label_text, counts), *columns.values(), strict=True)]
    return SafeTable(rows, ["Group", *columns], n_text_columns=1)


def groups_table(
    topic: Topic,
    counts: Mapping[Hashable, ArmCounts],
    groups: ArmStatistics,
    alpha: float,
    digits: int,
    others: Mapping[str, Floats],
    events_header: str = "Events",
) -> SafeTable:
    """Return the table of each group's counts, median and interval.

    `others` are further columns of values.
    """
    missing = NOT_REACHED if topic.has_events else MISSING
    count_headers = _count_headers(topic)
    if topic.has_events:
        count_headers["events"] = events_header
    if topic.has_competing:
        return _kinds_of_events(counts, count_headers | {"competing": "Competing events"})

    def written(*columns: Floats) -> list[list[str]]:
        amounts = np.column_stack(columns).tolist()
        return positions_by_arm(amounts, topic.units, digits, groups.spreads, missing)

    medians = written(groups.median, groups.ci_low, groups.ci_high)
    rows = []
    for at, (label, numbers) in enumerate(counts.items()):
        middle, low, high = medians[at]
        more = [written(column)[at][0] for column in others.values()]
        figures = [middle, interval(low, high), *more] if numbers.rows else [MISSING, MISSING]
        shown = [count(getattr(numbers, name)) for name in count_headers]
        rows.append([label_text(label), *shown, *figures])
    median = "Kaplan–Meier median" if topic.has_events else "Median"
    median += topic.design.words.after_median
    headers = ["Group", *count_headers.values(), median, f"{level(alpha)} interval", *others]
    return SafeTable(rows, headers, n_text_columns=1)
