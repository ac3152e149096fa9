"""The table of groups in a summary."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from ...analysis.topic import Topic
from ...core.batch.arrays import Floats
from ...core.estimation.arm_statistics import ArmStatistics
from ..formats.summary import SafeTable
from ..numbers import MISSING, NOT_REACHED, count, interval, level, positions


def groups_table(
    topic: Topic,
    counts: Mapping[Hashable, Sequence[int]],
    groups: ArmStatistics,
    alpha: float,
    digits: int,
    others: Mapping[str, Floats],
) -> SafeTable:
    """`counts` has each label's size and events. `others` are further columns of values."""
    missing, n_counts = NOT_REACHED if topic.has_events else MISSING, 1 + topic.has_events

    def written(*columns: Floats) -> list[list[str]]:
        amounts = np.concatenate(columns).tolist()
        texts = positions(amounts, topic.units, digits, groups.spread, missing)
        return [texts[at :: len(counts)] for at in range(len(counts))]

    medians, rows = written(groups.median, groups.ci_low, groups.ci_high), []
    for at, (label, numbers) in enumerate(counts.items()):
        (middle, low, high), more = medians[at], [written(one)[at][0] for one in others.values()]
        figures = [middle, interval(low, high), *more] if numbers[0] else [MISSING] * 2
        rows.append([str(label), *map(count, numbers[:n_counts]), *figures])
    median = "Kaplan–Meier median" if topic.has_events else "Median"
    median += topic.design.words.after_median
    headers = ["Group", *["n", "Events"][:n_counts], median, f"{level(alpha)} interval", *others]
    return SafeTable(rows, headers, n_text_columns=1)
