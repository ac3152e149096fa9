"""This module makes the compact letter display.

Two groups share a letter exactly when they are not told apart.
"""

from collections.abc import Sequence
from string import ascii_letters

import numpy as np
import pandas as pd

from ...basics.errors import SmoothTestError
from ...core.batch.arrays import Bools, Floats, Ints, indices_by_key
from .table import Table
from .table_frame import per_columns

_UNTESTED = (
    "Some pairs could not be tested, so they share a letter although nothing shows them alike. "
    "The table's notes say which."
)


def letters_of(table: Table) -> tuple["pd.Series[str]", list[str]]:
    """Return the letters of each label in a table, and any warnings.

    The index has the label last, after any per key, variable and quantile that tell the table's
    parts apart.
    """
    plan = table.plan
    places = table.places
    keys = []
    texts: list[str] = []
    warnings = []
    parts = (places.subset * plan.shape[1] + places.variable) * plan.n_quantiles + places.quantile
    for rows in indices_by_key(parts):
        part = [labels[places.subset[rows[0]]] for labels in plan.per.values()]
        if plan.legend.n_variables > 1:
            part.append(plan.legend.roles.values[places.variable[rows[0]]])
        if plan.quantiles:
            part.append(table.q[rows[0]])
        found, has_gaps = letters_of_rows(table, rows.tolist())
        keys += [(*part, plan.labels[code]) for code in found]
        texts += found.values()
        if has_gaps:
            warnings.append(_UNTESTED)
    if not keys:
        raise SmoothTestError("No row is selected, so there are no letters. Select some.")
    names = list(per_columns(plan).values())
    if plan.legend.n_variables > 1:
        names.append("variable")
    if plan.quantiles:
        names.append("q")
    index: pd.Index = pd.MultiIndex.from_tuples(keys, names=[*names, plan.legend.roles.by])
    return pd.Series(texts, index if names else index.get_level_values(0), name="letters"), warnings


def letters_of_rows(table: Table, rows: Sequence[int]) -> tuple[dict[int, str], bool]:
    """Return the letters by each label's code, and whether untested pairs share a letter.

    The rows are of one subset and variable. A label that has no test at all gets no letter.
    """
    _refuse_other_nulls(table)
    pairs = table.plan.pairs[table.places.pair[rows]]
    codes, places = np.unique(pairs.ravel(), return_inverse=True)
    pairs = places.reshape(-1, 2)
    own = table.rows.iloc[list(rows)]
    if not _linked(pairs, codes.size).all():
        raise SmoothTestError(
            "Letters need the comparison of every pair of the labels, and some are not in this "
            "table. Leave out reference= and pairs=, and select no single rows."
        )
    is_tested = own["pvalue"].notna().to_numpy()
    tested = np.unique(pairs[is_tested])
    among_tested = np.ix_(tested, tested)
    differ = _linked(pairs[own["reject"].to_numpy()], codes.size)[among_tested]
    zvalues = own["zvalue"].fillna(0).to_numpy()
    heights = np.bincount(pairs.ravel(), np.column_stack([zvalues, -zvalues]).ravel())
    letters = dict.fromkeys(codes.tolist(), "")
    sets = _sets_of_alike(~differ | np.eye(tested.size, dtype=bool), heights[tested])
    if len(sets) > len(ascii_letters):
        raise SmoothTestError(
            f"These groups need {len(sets):,} letters, and there are {len(ascii_letters)}. Draw "
            "the table as a forest, or compare fewer groups."
        )
    for letter, members in zip(ascii_letters, sets, strict=False):
        for code in codes[tested[members]].tolist():
            letters[code] += letter
    return letters, not _linked(pairs[is_tested], codes.size)[among_tested].all()


def _refuse_other_nulls(table: Table) -> None:
    plan = table.plan
    if plan.against_rest or plan.options.side or plan.options.null_shift:
        raise SmoothTestError(
            "Letters need two-sided tests of no difference between pairs of labels. Leave out "
            "alternative=, null_shift= and pairs='rest'."
        )


def _linked(pairs: Ints, n_labels: int) -> Bools:
    """Tell for each two labels whether they are one of the pairs, in either order, or the same."""
    linked = np.eye(n_labels, dtype=bool)
    linked[pairs[:, 0], pairs[:, 1]] = True
    linked[pairs[:, 1], pairs[:, 0]] = True
    return linked


def _sets_of_alike(are_alike: Bools, heights: Floats) -> list[list[int]]:
    """Return sets whose members are all alike, and which together hold every such pair.

    The sets stand in the labels' order. Each grows from a pair that none holds yet. Going by height
    keeps the sets few.
    """
    order = np.argsort(heights, kind="stable").tolist()
    n_holding = np.zeros(are_alike.shape, np.intp)
    sets = []
    for first in order:
        for second in reversed(order):
            if not are_alike[first, second] or n_holding[first, second]:
                continue
            members = {first, second}
            for other in order:
                if are_alike[other, list(members)].all():
                    members.add(other)
            sets.append(sorted(members))
            n_holding[np.ix_(sets[-1], sets[-1])] += 1
    for one in sets.copy():
        if (n_holding[np.ix_(one, one)] > 1).all():  # later sets have made it needless
            n_holding[np.ix_(one, one)] -= 1
            sets.remove(one)
    return sorted(sets)
