"""This module collects the arms of some rows of a table, for figures."""

from collections.abc import Sequence
from dataclasses import replace

from ...designs.base import ArmValues
from .table import Table
from .table_plan import TablePlan


def arms_of_rows(table: Table, rows: Sequence[int]) -> dict[int, ArmValues]:
    """Return each arm's values by its code, for rows of one subset and variable.

    The rest is an arm if it has one rival.
    """
    plan = table.plan
    n_slots = 1 if plan.against_rest and len(rows) > 1 else 2
    arms: dict[int, ArmValues] = {}
    for row in rows:
        pair = int(table.places.pair[row])
        codes = plan.pairs[pair, :n_slots].tolist()
        if arms.keys() >= set(codes):
            continue
        layout, contrast = table.locate(row)
        for slot, code in enumerate(codes):
            cells, strata = layout.all_cells(replace(contrast, arms=contrast.arms[:, [slot]]))
            arms[code] = ArmValues(
                name=plan.pair_labels(pair)[slot],
                rows=cells.rows,
                subjects=plan.design.subjects(strata.repeat(cells.segment_sizes)),
            )
    leader = _leading_reference(plan)
    return {code: arms[code] for code in sorted(arms, key=lambda code: (code != leader, code))}


def _leading_reference(plan: TablePlan) -> int | None:
    """Return the code of the reference that a figure puts first, or None.

    A common reference comes first, unless the labels are doses or times with an order.
    """
    references = set(plan.pairs[:, 1].tolist())
    if len(references) > 1 or plan.against_rest:
        return None
    if len(plan.pairs) > 1 and plan.labels.dtype.kind in "iufmM":
        return None
    return int(references.pop())
