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
    if topic.has_events:
        missing = NOT_REACHED
        count_headers = ["n", "Events"]
    else:
        missing = MISSING
        count_headers = ["n"]

    def written(*columns: Floats) -> list[list[str]]:
        amounts = np.concatenate(columns).tolist()
        texts = positions(amounts, topic.units, digits, groups.spread, missing)
        return [texts[at :: len(counts)] for at in range(len(counts))]

    medians = written(groups.median, groups.ci_low, groups.ci_high)
    rows = []
    for at, (label, numbers) in enumerate(counts.items()):
        middle, low, high = medians[at]
        more = [written(column)[at][0] for column in others.values()]
        size = numbers[0]
        figures = [middle, interval(low, high), *more] if size else [MISSING, MISSING]
        rows.append([str(label), *map(count, numbers[: len(count_headers)]), *figures])
    median = "Kaplan–Meier median" if topic.has_events else "Median"
    median += topic.design.words.after_median
    headers = ["Group", *count_headers, median, f"{level(alpha)} interval", *others]
    return SafeTable(rows, headers, n_text_columns=1)
