"""This module holds a batch's findings as an array of objects, with a set for each comparison.

Most sets are empty and the others are much alike, so each distinct set is held only once.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .record import NO_FINDINGS, Finding, Findings, refusals_among

FindingsColumn: TypeAlias = NDArray[np.object_]

_unite = np.frompyfunc(lru_cache(maxsize=4096)(frozenset.union), 2, 1)


def no_findings(length: int) -> FindingsColumn:
    column = np.empty(length, object)
    column.fill(NO_FINDINGS)
    return column


def mark(column: FindingsColumn, where: NDArray[Any], *findings: Finding) -> None:
    """Add the findings to the comparisons that a mask, or an array of positions, chooses."""
    chosen = column[where]
    if chosen.size:
        column[where] = _unite(chosen, frozenset(findings))


def findings_where(conditions: Mapping[Finding, NDArray[Any]]) -> FindingsColumn:
    """Return, for each comparison, the findings whose condition is true of it."""
    column = no_findings(len(next(iter(conditions.values()))))
    for finding, is_true in conditions.items():
        mark(column, is_true, finding)
    return column


def merged(first: FindingsColumn, second: FindingsColumn) -> FindingsColumn:
    """Return, for each comparison, the findings that it has in either column."""
    both = first.copy()
    has_more = second.astype(bool)
    if has_more.any():
        both[has_more] = _unite(first[has_more], second[has_more])
    return both


def holds(column: FindingsColumn, *findings: Finding) -> NDArray[np.bool_]:
    """Tell which comparisons have any of the findings."""
    return _is_true_of(column, frozenset(findings).intersection)


def is_refused(column: FindingsColumn) -> NDArray[np.bool_]:
    return _is_true_of(column, refusals_among)


def _is_true_of(column: FindingsColumn, test: Callable[[Findings], object]) -> NDArray[np.bool_]:
    is_true = column.astype(bool)
    if is_true.any():
        own = column[is_true].tolist()
        answers = {findings: bool(test(findings)) for findings in set(own)}
        is_true[is_true] = [answers[findings] for findings in own]
    return is_true
