"""The table of groups in a summary."""

from collections.abc import Hashable, Mapping, Sequence

from ...analysis.subject import Subject
from ...core.batch.arrays import Floats
from ...core.estimation.groups import GroupFigures
from ..formats.summary import SafeTable
from ..wording import count, figure, level


def groups_table(
    subject: Subject,
    counts: Mapping[Hashable, Sequence[int]],
    groups: GroupFigures,
    alpha: float,
    spread: float,
    others: Mapping[str, Floats],
) -> SafeTable:
    """`counts` has each label's size and events. `others` are further columns of values."""
    median = "Kaplan–Meier median" if subject.has_events else "Median"
    rows, n_counts = [], 1 + subject.has_events
    for at, (label, numbers) in enumerate(counts.items()):
        missing = "not reached" if subject.has_events and numbers[0] else "n/a"
        middle, low, high, *more = (
            figure(subject.units.position(column[at]), spread, missing)
            for column in (groups.median, groups.ci_low, groups.ci_high, *others.values())
        )
        rows.append(
            [str(label), *map(count, numbers[:n_counts]), middle, f"[{low}, {high}]", *more]
        )
    median += " (all strata)" * bool(subject.strata)
    headers = ["Group", *["n", "Events"][:n_counts], median, f"{level(alpha)} interval", *others]
    return SafeTable(rows, headers, n_text_columns=1)
