"""From a frame, or two arrays, to one comparison."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError, quote_some, warn_once
from ..core.definition import Definition
from ..data.columns import column_key
from ..data.containers import NAN_FILL_WARNING, may_hide_zeros
from ..data.labels import Labels
from ..data.measurements import (
    ColumnArguments,
    NanPolicy,
    Roles,
    allows_missing,
    read_label_column,
    read_measurements,
    with_labels,
)
from ..data.two_arrays import Sample, read_matched, read_pair
from .comparison import Comparison, require_testable
from .keywords import Keywords
from .notes import direction_warning, empty_labels_warning
from .topic import Subjects, Topic, options_for_arrays

_FIRST = np.zeros(1, dtype=np.intp)
_FEWEST_PAIRS = 2


def compare_two(
    frame: pd.DataFrame,
    test: Definition,
    value: Hashable,
    grouping: ColumnArguments,
    keywords: Keywords,
) -> Comparison:
    frame, grouping = with_labels(frame, grouping)
    roles = Roles.of(frame, [column_key("value", value)], grouping)
    labels = read_label_column(frame, roles.by, roles.allow_missing)
    empty_labels = ""
    if labels.count > 2:
        labels, empty_labels = _without_empty(frame, roles, labels, grouping.reference)
    if labels.count > 2:
        cure = labels.look_alikes() or "Keep two of them, or use df.smoothtest.compare or omnibus."
        if labels.names.dtype.kind == "f":
            cure += (
                " If these are measurements, value and by may be swapped. If each group has its "
                "own column, use df.melt first, or the function that takes two arrays."
            )
        raise SmoothTestError(
            f"{labels.title} has {labels.count:,} labels ({quote_some(labels.names)}), and the "
            f"test compares two. {cure}"
        )
    pairs = labels.pairs(grouping.reference)
    measurements = read_measurements(frame, roles)
    subjects = Subjects.of(roles, labels, measurements)
    subject, options = subjects[0], subjects.options(measurements.variables, test, keywords)
    layout = measurements.layout(labels, pairs, None)
    group, reference = labels.names.take(pairs[0]).tolist()
    if empty_labels:
        subject = replace(subject, notes=(*subject.notes, empty_labels))
    direction = direction_warning(options, grouping.reference, group, reference)
    warnings = [*measurements.warnings, direction, empty_labels]
    del labels, measurements  # they are as large as the data
    counts = layout.counts(_FIRST)
    require_testable((group, reference), counts, subject.matching_columns)
    comparison = Comparison((group, reference), layout.samples(_FIRST), counts, subject, options)
    del layout
    warn_once([*warnings, *comparison.run()])
    return comparison


def _without_empty(
    frame: pd.DataFrame, roles: Roles, labels: Labels, reference: Hashable
) -> tuple[Labels, str]:
    """If just two labels have a usable value: those, and a warning about the others."""
    try:
        in_use = read_measurements(frame, roles).labels_in_use(labels)
    except SmoothTestError:  # the number of labels is the likelier fault, as if value and by swap
        return labels, ""
    if in_use.sum() != 2 or (reference is not None and not in_use[labels.code_of(reference)]):
        return labels, ""
    return labels.only(in_use), empty_labels_warning(labels.names[~in_use].tolist())


def _sparse_warnings(sample: Sample, reference: Sample) -> list[str]:
    return [NAN_FILL_WARNING] if may_hide_zeros(sample) or may_hide_zeros(reference) else []


def compare_arrays(
    sample: Sample, reference: Sample, test: Definition, nan_policy: NanPolicy, keywords: Keywords
) -> Comparison:
    samples, counts, values = read_pair(sample, reference, allows_missing(nan_policy))
    warnings = _sparse_warnings(sample, reference)
    notes = (*values.notes, *warnings)
    subject = Topic(None, None, values.units, samples.observed is not None, notes=notes)
    options, labels = options_for_arrays(subject, values, test, keywords), ("sample", "reference")
    require_testable(labels, counts)
    comparison = Comparison(labels, samples.without_round_off(), counts, subject, options)
    warn_once([*warnings, *comparison.run()])
    return comparison


def compare_matched(
    sample: Sample, reference: Sample, test: Definition, nan_policy: NanPolicy, keywords: Keywords
) -> Comparison:
    no_effect = int(keywords.scale == "ratio")
    samples, counts, values = read_matched(sample, reference, allows_missing(nan_policy), no_effect)
    warnings = _sparse_warnings(sample, reference)
    notes = (*values.notes, *warnings)
    subject = Topic(None, None, values.units, False, notes=notes, paired_by="position")
    options = options_for_arrays(subject, values, test, keywords)
    labels = "sample", no_effect if reference is None else "reference"
    if samples.n_group[0] < _FEWEST_PAIRS:
        raise SmoothTestError(
            f"There are too few values: a test needs {_FEWEST_PAIRS} pairs at least."
        )
    comparison = Comparison(labels, samples, counts, subject, options)
    warn_once([*warnings, *comparison.run()])
    return comparison
