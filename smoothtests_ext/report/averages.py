"""This module writes each group's mean or share, for the tests whose reports show no medians."""

import math
from collections.abc import Hashable, Sequence

from ..analysis.common.topic import Topic
from ..analysis.tables.table import Table
from ..core.batch.contrasts import ArmCounts
from ..core.contract.definition import Options
from ..core.descriptive.arm_averages import ArmAverages
from .numbers import MISSING, means_with_deviations, percents
from .wording import counted, listing, within


def are_shares(options: Options) -> bool:
    return options.test.accepts.counts_answers


def shows_bars(options: Options) -> bool:
    """Tell whether the outcome is a yes or a no, whose distribution is a bar."""
    return are_shares(options) and not options.horizon_name


def shows_counts_of_yes(topic: Topic, options: Options) -> bool:
    """Tell whether a share is of a count of rows, which a weighted one is not."""
    return shows_bars(options) and not topic.is_weighted


def share_name(topic: Topic, options: Options) -> str:
    if topic.has_competing:
        return "Aalen–Johansen share"
    return "Kaplan–Meier share" if options.horizon_name else "share"


def share_of(topic: Topic, options: Options) -> str:
    """Say what a share is of, as "with the event by 365" does."""
    if options.horizon_name:
        return f"with the event by {options.horizon_name}"
    return "with a yes" if topic.variable is None else f"with {topic.value_name}"


def averages_clause(
    topic: Topic,
    options: Options,
    arms: Sequence[tuple[Hashable, ArmCounts]],
    averages: ArmAverages,
    digits: int,
) -> str:
    """Say what each group's mean or share was, in a clause that follows "the"."""
    if are_shares(options):
        subject = f"{share_name(topic, options)} {share_of(topic, options)}"
        figures = percents(averages.average.tolist(), digits)
    else:
        subject = "mean (SD)" if topic.variable is None else f"mean (SD) of {topic.value_name}"
        deviations = averages.deviation.tolist()
        texts = means_with_deviations(averages.average.tolist(), deviations, topic.units, digits)
        figures = [text.replace(MISSING, "no SD") for text in texts]
    groups = []
    for (label, counts), figure, n_yes in zip(arms, figures, averages.n_yes.tolist(), strict=True):
        name = topic.short_arm(label)
        size = f"{counts.rows:,}{within(topic, counts)}"
        if shows_counts_of_yes(topic, options):
            groups.append(f"{n_yes:,.0f} of {size} ({figure}) for {name}")
        elif math.isnan(n_yes):
            groups.append(f"{figure} for {name} (n = {size})")
        else:
            groups.append(
                f"{figure} for {name} (n = {size}, {counted(int(n_yes), 'event')} by then)"
            )
    return f"{topic.design.words.before_median}{subject} was {listing(groups)}"


def counts_of_yes(table: Table, role: str) -> list[int]:
    """Return each row's number of yeses, in the "group" or the "reference"."""
    counts = table.rows[f"proportion_{role}"] * table.rows[f"n_{role}"]
    return counts.fillna(0).round().astype(int).tolist()
