"""This module makes one comparison from a frame, or from arrays."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import pandas as pd

from ...basics.errors import SmoothTestError, quote_some
from ...core.batch.contrasts import Contrasts
from ...core.batch.layout import Layout
from ...core.contract.definition import Definition
from ...data.array_source import ArraySource, MatchedSource, Sample
from ...data.frame_source import FrameSource
from ...data.labels import Vocabulary
from ...data.reader import Reading, read
from ...data.roles import ColumnArguments, NanPolicy
from ...designs import design_for
from ...designs.base import Design
from ...designs.independent import Independent
from ...designs.one_sample import OneSample
from ...designs.paired import MatchedArrays
from ..common.keywords import Keywords
from ..common.notes import direction_warning, empty_labels_warning
from ..common.pairs import usual_pairs
from ..common.topic import Topic
from .comparison import Comparison

_ROLES = ("sample", "reference")


def compare_two(
    frame: pd.DataFrame,
    test: Definition,
    columns: ColumnArguments,
    reference: Hashable,
    keywords: Keywords,
) -> Comparison:
    source = FrameSource.of(frame, columns)
    reading, empty = read_two_arms(source, reference)
    (pair,) = usual_pairs(reading.legend.arms, reference).tolist()
    group, base = reading.legend.arms.names.take(pair).tolist()
    comparison = _compare(
        reading, design_for(reading.legend, test), test, keywords, pair, (group, base)
    )
    direction = direction_warning(comparison.options, group, base) if reference is None else ""
    topic = comparison.topic
    if empty:
        topic = replace(topic, notes=(*topic.notes, empty))
    warnings = (*comparison.input_warnings, direction, empty)
    return replace(comparison, topic=topic, input_warnings=warnings)


def read_two_arms(source: FrameSource, reference: Hashable) -> tuple[Reading, str]:
    """Return the reading of two arms, and a warning about any other labels.

    Just two labels may have a usable value.
    """
    arms = source.arms.vocabulary
    if len(arms) <= 2:
        usual_pairs(arms, reference)  # its errors come before the values'
        return read(source), ""
    try:
        reading = read(source)
    except SmoothTestError:  # the number of labels is the likelier fault, as if value and by swap
        raise _too_many_labels(arms) from None
    in_use = reading.observations.arms_in_use()
    if in_use.sum() != 2 or (reference is not None and not in_use[arms.code_of(reference)]):
        raise _too_many_labels(arms)
    return reading.of_arms(in_use), empty_labels_warning(arms.names[~in_use].tolist())


def _too_many_labels(arms: Vocabulary) -> SmoothTestError:
    cure = arms.look_alikes or "Keep two of them, or use df.smoothtest.compare or omnibus."
    if arms.names.dtype.kind == "f":
        cure += (
            " If these are measurements, value and by may be swapped. If each group has its "
            "own column, use df.melt first, or the function that takes two arrays."
        )
    return SmoothTestError(
        f"{arms.title} has {len(arms):,} labels ({quote_some(arms.names)}), and the "
        f"test compares two. {cure}"
    )


def compare_arrays(
    sample: Sample, reference: Sample, test: Definition, nan_policy: NanPolicy, keywords: Keywords
) -> Comparison:
    source = ArraySource(
        [sample, reference],
        nan_policy,
        are_times=test.accepts.needs_events or keywords.horizon is not None,
        counts_answers=test.accepts.counts_answers,
    )
    comparison = _compare(read(source), Independent(), test, keywords, [0, 1], source.names)
    return replace(comparison, roles=_ROLES)


def compare_matched(
    sample: Sample, reference: Sample, test: Definition, nan_policy: NanPolicy, keywords: Keywords
) -> Comparison:
    if reference is not None:
        source = MatchedSource([sample, reference], nan_policy)
        comparison = _compare(read(source), MatchedArrays(), test, keywords, [0, 1], source.names)
        return replace(comparison, roles=_ROLES)
    no_change = 1 if keywords.scale == "ratio" else 0
    source = MatchedSource([sample], nan_policy)
    labels = [*source.names, no_change]
    comparison = _compare(read(source), OneSample(no_change), test, keywords, [0], labels)
    return replace(comparison, roles=("sample", no_change))


def _compare(
    reading: Reading,
    design: Design,
    test: Definition,
    keywords: Keywords,
    arms: Sequence[int],
    labels: Sequence[Hashable],
) -> Comparison:
    """Make the comparison of some arms of a reading.

    The test itself is run on first use, when the reading's memory is free again.
    """
    observations = reading.observations
    options = keywords.for_study(design.form_of(test), design, reading.legend, observations.values)
    if options.method == "monte-carlo":
        options = replace(options, shows_progress=True)
    return Comparison.of(
        Layout(observations, design),
        Contrasts.one(arms),
        labels=(labels[0], labels[1]),
        topic=Topic.of(reading.legend, design),
        options=options,
        input_warnings=reading.legend.warnings,
    )
