"""This module lists the pairs of arms to compare, as rows of (group, reference) codes."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations
from typing import Literal

import numpy as np

from ...basics import checks
from ...basics.errors import SmoothTestError
from ...core.batch.arrays import Ints
from ...data.labels import Vocabulary

Pairs = Literal["rest"] | Sequence[tuple[Hashable, Hashable]] | None


def usual_pairs(arms: Vocabulary, reference: object) -> Ints:
    """Return each label against `reference`, or all pairs if that is None.

    Among all pairs, the earlier label is the reference.
    """
    n_arms = len(arms)
    if reference is None:
        arms.require_comparable(n_arms * (n_arms - 1) // 2)
        return np.array([(later, earlier) for earlier, later in combinations(range(n_arms), 2)])
    arms.require_comparable(n_arms - 1)
    base = arms.code_of(reference)
    return np.array([(code, base) for code in range(n_arms) if code != base])


def chosen_pairs(arms: Vocabulary, pairs: object) -> Ints:
    """Return the codes of the pairs that the user chose.

    With "rest", the code after the last stands for all other labels.
    """
    n_arms = len(arms)
    arms.require_comparable(n_arms - 1)
    if isinstance(pairs, str):
        checks.choice("pairs", pairs, ["rest"])
        return np.column_stack([np.arange(n_arms), np.full(n_arms, n_arms)])
    listed = list(pairs) if isinstance(pairs, Iterable) else []
    are_pairs = (isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2 for pair in listed)
    if not listed or not all(are_pairs):
        raise SmoothTestError("pairs must be 'rest', or a list such as [(group, reference), ...].")
    codes = [tuple(arms.code_of(label, "In pairs, ") for label in pair) for pair in listed]
    if len(set(codes)) < len(codes) or any(first == second for first, second in codes):
        raise SmoothTestError("pairs names a pair twice, or a label with itself. Remove it.")
    return np.array(codes)
