"""Each group's own values, for figures."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.batch.arrays import Bools, Floats, Ints
from .comparison import Comparison
from .table import Table


class ArmValues(NamedTuple):
    name: Hashable
    values: Floats
    observed: Bools | None = None
    subjects: Ints | None = None  # in a paired design, whose each value is


def arms_of(result: Comparison) -> list[ArmValues]:
    """The compared group first. A single sample has no second."""
    samples, arms = result.raw.pooled(), []
    parts = slice(samples.n_group[0]), slice(samples.n_group[0], None)
    for side in result.sides.tolist():
        values = samples.values[parts[side]]
        observed = None if samples.observed is None else samples.observed[parts[side]]
        subjects = np.arange(values.size) if result.raw.paired else None
        arms.append(ArmValues(result.labels[side], values, observed, subjects))
    return arms


def arms_of_rows(table: Table, rows: Sequence[int]) -> dict[int, ArmValues]:
    """By label code, for rows of one group and variable. The rest is an arm if it has one rival."""
    plan, arms = table.plan, dict[int, ArmValues]()
    for row in rows:
        pair = int(table.places[2][row])
        codes = plan.pairs[pair, : 1 if plan.against_rest and len(rows) > 1 else 2].tolist()
        if not arms.keys() >= set(codes):
            layout, number = table.layout(row)
            for side, code in enumerate(codes):
                values, observed, strata = layout.side(number, side)
                subjects = strata if plan.options.test.is_paired else None
                arms[code] = ArmValues(plan.pair_labels(pair)[side], values, observed, subjects)
    # A common reference comes first, unless the labels are doses or times with an order to keep.
    references = set(plan.pairs[:, 1].tolist())
    leads = len(references) == 1 and not plan.against_rest
    leads &= len(plan.pairs) == 1 or plan.labels.dtype.kind not in "iufmM"
    return dict(
        sorted(arms.items(), key=lambda one: (not (leads and one[0] in references), one[0]))
    )
