"""This module finds one order of categories for a column that comes in parts."""

import heapq
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import pandas as pd

from ..basics.errors import SmoothTestError, quote_some
from .schema import Column
from .text import in_sorted_order


def common_dtype(dtypes: Sequence[Any], title: str, *, order_matters: bool) -> pd.CategoricalDtype:
    """Return a dtype with the categories of all parts, in an order that every part keeps.

    What the parts leave open is sorted.
    """
    is_ordered = any(dtype.ordered for dtype in dtypes)
    if all(dtype.categories.equals(dtypes[0].categories) for dtype in dtypes):
        return pd.CategoricalDtype(dtypes[0].categories, is_ordered)
    orders = [dtype.categories.tolist() for dtype in dtypes]
    names = in_sorted_order(list(dict.fromkeys(name for order in orders for name in order)))
    cure = "Give all parts the same categories, with .astype(pd.CategoricalDtype([...]))."
    try:
        merged, open_pair = _merge(orders, names)
    except CycleError as error:
        if order_matters:
            raise SmoothTestError(
                f"{title} has its categories in conflicting orders in different parts: "
                f"{quote_some(names[at] for at in error.args[1][:-1])}. {cure}"
            ) from None
        merged = names
        open_pair = []
    if is_ordered and order_matters and any(isinstance(name, str) for name in open_pair):
        raise SmoothTestError(
            f"{title} is ordered, but no part of it says in which order {quote_some(open_pair)} "
            f"stand. {cure}"
        )
    return pd.CategoricalDtype(pd.Index(merged, tupleize_cols=False), is_ordered)


def _merge(orders: list[list[Any]], names: list[Any]) -> tuple[list[Any], list[Any]]:
    """Return the merged order of the names, and two whose order was guessed, if there are any."""
    rank = {name: at for at, name in enumerate(names)}
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(names)), ()))
    for earlier, later in {pair for order in orders for pair in pairwise(order)}:
        sorter.add(rank[later], rank[earlier])
    sorter.prepare()
    ready: list[int] = []
    merged = []
    open_pair = []
    while sorter.is_active():
        for at in sorter.get_ready():
            heapq.heappush(ready, at)
        if len(ready) > 1:
            open_pair = [names[at] for at in ready[:2]]
        merged.append(names[ready[0]])
        sorter.done(heapq.heappop(ready))
    return merged, open_pair


def recoded(column: Column, dtype: pd.CategoricalDtype | None) -> Column:
    """Return the column with the categories of `dtype`, or unchanged if that is None.

    ``astype`` would keep the old order of unordered categories.
    """
    if dtype is None:
        return column
    categorical = column.astype("category").cat
    recoded: Column = categorical.set_categories(dtype.categories, ordered=bool(dtype.ordered))
    return recoded
