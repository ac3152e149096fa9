"""This module builds the table of groups in a summary."""

from collections.abc import Hashable, Mapping

import numpy as np

from ...analysis.common.topic import Topic
from ...core.batch.arrays import Floats
from ...core.batch.contrasts import ArmCounts
from ...core.descriptive.arm_statistics import ArmStatistics
from ..formats.summary import SafeTable
from ..numbers import MISSING, NOT_REACHED, count, interval, level, positions_by_arm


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
    count_headers = {"rows": "n"} | {name: name.capitalize() for name in topic.design.count_names}
    if topic.has_events:
        count_headers["events"] = events_header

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
        rows.append([str(label), *shown, *figures])
    median = "Kaplan–Meier median" if topic.has_events else "Median"
    median += topic.design.words.after_median
    headers = ["Group", *count_headers.values(), median, f"{level(alpha)} interval", *others]
    return SafeTable(rows, headers, n_text_columns=1)
