"""This module runs a table of subgroups: all rows, then each level of each factor.

A row belongs to one level of every factor, so the observations are stacked once for each. A factor
that is also a stratum or a covariate is constant in its own levels, and drops out there.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...basics.errors import SmoothTestError, quote
from ...core.batch.arrays import Ints, indices_by_key
from ...core.batch.observations import Codes
from ...data.columns import column_list, spelling_in, spelling_warning
from ...data.frame_source import FrameSource
from ...data.labels import Labels
from ...data.legend import Subsets
from ...data.reader import Reading
from ...data.roles import ColumnArguments, Keys, title_of
from ...findings.column import mark
from ...findings.several import (
    INTERACTION_CROSSES_OVER,
    INTERACTION_IS_CORRELATED,
    INTERACTION_SHARES_SUBJECTS,
)
from ..tables.table import Table, run_table
from ..tables.table_plan import TableRequest
from ..two_groups.from_input import read_two_arms
from .interaction import interaction

ALL = "all"
_MOST_LEVELS = 30
_LEAST_CORRELATION = -0.1  # between two levels' errors, if a cluster's rows were all alike
_TAKEN = ("value", "by", "event", "competing", "entry", "subject", "weights", "freq_weights")


@dataclass(frozen=True, kw_only=True)
class FactorLevels(Subsets):
    """These subsets are all the rows, as subset 0, and then each level of each factor.

    `factors` numbers each subset's factor, from 0 for all the rows.
    """

    factors: Ints

    def labels_of(self, subset: int) -> dict[Hashable, Hashable]:
        named = super().labels_of(subset)
        return {named["factor"]: named["level"]} if subset else {}


def subgroups_of_frame(
    frame: pd.DataFrame,
    factors: Keys,
    columns: ColumnArguments,
    request: TableRequest,
) -> Table:
    source = FrameSource.of(frame, columns)
    reading, empty = read_two_arms(source, request.reference)
    named = column_list(frame, "factors", factors)
    keys = [spelling_in(frame, key) for key in named]
    levels = _read_factors(source, keys)
    subsets = _subsets(levels, reading, [empty, *map(spelling_warning, named, keys)])
    for labels in levels.values():
        reading = reading.with_findings(labels.vocabulary.findings)
    table = run_table(_stacked(reading, list(levels.values()), subsets), request)

    ids = table.plan.design.linked_rows(reading.observations)
    rows = table.rows.assign(pvalue_interaction=np.nan)
    all_findings = rows["findings"].to_numpy(copy=True)
    for labels, own in zip(levels.values(), rows_by_factor(table)[1:], strict=True):
        pvalue, findings = interaction(table.take(own))
        if ids is not None and _are_shared(ids, labels) and not np.isnan(pvalue):
            if reading.observations.shared.clusters is not None:
                findings |= {INTERACTION_IS_CORRELATED}
            elif _cross_over(ids, labels, reading.observations.arms):
                pvalue = np.nan
                findings = frozenset({INTERACTION_CROSSES_OVER})
            else:
                findings |= {INTERACTION_SHARES_SUBJECTS}
        rows.loc[own, "pvalue_interaction"] = pvalue
        mark(all_findings, own[rows["pvalue"].notna()[own]], *findings)
    return replace(table, rows=rows.assign(findings=all_findings))


def rows_by_factor(table: Table) -> list[Ints]:
    """Return the places of each factor's rows in a table of subgroups, or in a part of one."""
    subsets = table.plan.legend.subsets
    assert isinstance(subsets, FactorLevels)
    return indices_by_key(subsets.factors[table.places.subset])


def _read_factors(source: FrameSource, keys: list[Hashable]) -> dict[Hashable, Labels]:
    if not keys or len(set(keys)) < len(keys):
        raise SmoothTestError(
            "factors must name the columns whose levels are the subgroups, each once, such as "
            "factors=['sex', 'stage']."
        )
    for argument, key in source.roles.named():
        if key in keys and argument in _TAKEN:
            raise SmoothTestError(
                f"{title_of(key)} is given as both {argument} and a factor. A factor is something "
                "known before the treatment: leave this one out."
            )
    levels = {key: source.labels(key) for key in keys}
    for key, labels in levels.items():
        if not 0 < labels.count <= _MOST_LEVELS:
            raise SmoothTestError(
                f"{title_of(key)} has {labels.count:,} levels, and a factor has from 1 to "
                f"{_MOST_LEVELS}. If it is a measurement, cut it into classes with pd.cut."
            )
    return levels


def _subsets(levels: dict[Hashable, Labels], reading: Reading, remarks: list[str]) -> FactorLevels:
    names: list[tuple[Hashable, Hashable]] = [(ALL, ALL)]
    notes: list[str] = []
    warnings = [*remarks]
    is_labelled = reading.observations.arms.codes >= 0
    for key, labels in levels.items():
        names += [(key, level) for level in labels.vocabulary.names.tolist()]
        notes += labels.vocabulary.notes
        warnings.append(labels.vocabulary.look_alikes)
        n_lacking = np.count_nonzero(is_labelled & (labels.codes < 0))
        if n_lacking:
            notes.append(
                f"Rows that lack {quote(key)}, and are in none of its levels: {n_lacking:,}."
            )
    factor_names, level_names = (
        pd.Index(column, dtype=object, tupleize_cols=False) for column in zip(*names, strict=True)
    )
    n_levels = [1, *(labels.count for labels in levels.values())]
    return FactorLevels(
        count=len(names),
        labels={"factor": factor_names, "level": level_names},
        factors=np.arange(len(n_levels)).repeat(n_levels),
        n_rows_in_none=0,
        notes=tuple(filter(None, [*notes, *warnings])),
        warnings=tuple(filter(None, warnings)),
    )


def _stacked(reading: Reading, factors: list[Labels], subsets: FactorLevels) -> Reading:
    n_rows = len(reading.observations)
    rows = [np.arange(n_rows)]
    codes = [np.zeros(n_rows, np.intp)]
    for number, labels in enumerate(factors, 1):
        rows.append(np.flatnonzero(labels.codes >= 0))
        codes.append(labels.codes[rows[-1]] + subsets.factors.searchsorted(number))
    stacked = Codes(codes=np.concatenate(codes), count=subsets.count)
    roles = replace(reading.legend.roles, per=list(subsets.labels))
    return Reading(
        observations=reading.observations.in_subsets(np.concatenate(rows), stacked),
        legend=replace(reading.legend, roles=roles, subsets=subsets),
    )


def _are_shared(ids: Codes, factor: Codes) -> bool:
    """Tell whether some id has rows in several levels of the factor."""
    is_known = (ids.codes >= 0) & (factor.codes >= 0)
    levels = pd.Series(factor.codes[is_known]).groupby(ids.codes[is_known])
    return bool((levels.min() < levels.max()).any())


@np.errstate(all="ignore")
def _cross_over(ids: Codes, factor: Codes, arms: Codes) -> bool:
    """Tell whether the ids that raise one level's estimate tend to lower another's."""
    is_known = (ids.codes >= 0) & (factor.codes >= 0) & (arms.codes >= 0)
    level = factor.codes[is_known]
    arm = arms.codes[is_known]
    n_alike = np.bincount(2 * level + arm)[2 * level + arm]
    places = ids.codes[is_known] * factor.count + level
    weights = np.bincount(places, (2 * arm - 1) / n_alike, ids.count * factor.count)
    by_level = weights.reshape(ids.count, factor.count)
    # Each row adds to its own level's variance, even where its cluster's weights cancel.
    variances = np.maximum(
        (by_level**2).sum(axis=0), np.bincount(level, n_alike**-2.0, factor.count)
    )
    correlations = by_level.T @ by_level / np.sqrt(np.outer(variances, variances))
    return bool((correlations < _LEAST_CORRELATION).any())
