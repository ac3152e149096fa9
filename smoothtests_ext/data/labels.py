"""A column of labels to codes."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..basics import checks
from ..basics.errors import SmoothTestError, quote, quote_some
from ..core.batch.arrays import Bools, Ints
from ..core.batch.layout import Codes
from .schema import Column
from .text import fold_width, in_sorted_order, label_look, tidy
from .values import distinct

MOST_PAIRS = 10_000
_FEWEST_IDS = 20


@dataclass(frozen=True)
class Labels(Codes):
    """Codes follow the categories' order, or else sorted order."""

    names: "pd.Index[Any]"
    title: str
    notes: tuple[str, ...]

    def mention(self, code: int) -> str:
        return f"{quote(self.names[code])} of {self.title[0].lower()}{self.title[1:]}"

    def only(self, is_kept: Bools) -> "Labels":
        """The rows of the other labels count as unlabelled."""
        new_codes = np.append(np.where(is_kept, is_kept.cumsum() - 1, -1), -1)
        names = self.names[is_kept]
        return replace(self, codes=new_codes.take(self.codes), count=len(names), names=names)

    def code_of(self, reference: object, argument: str = "reference=") -> int:
        wanted = _identity(reference)
        if isinstance(wanted, float) and self.names.dtype.kind == "f":
            # 0.1 in single precision is another number.
            with np.errstate(over="ignore"):
                wanted = float(
                    np.dtype(f"f{getattr(self.names.dtype, 'itemsize', 8)}").type(wanted)
                )
        codes = {_identity(name): code for code, name in enumerate(self.names)}
        if pd.api.types.is_hashable(wanted) and wanted in codes:
            return codes[wanted]
        raise SmoothTestError(
            f"{argument}{quote(reference)} is not a label. {self.title} has "
            f"{quote_some(self.names)}: pass one of these."
        )

    def look_alikes(self) -> str:
        """A sentence about labels that differ in case, spacing, punctuation or type alone."""
        by_look: dict[str, list[Hashable]] = {}
        for name in self.names if self.names.dtype.kind == "O" else []:
            by_look.setdefault(label_look(name), []).append(name)
        alike = [name for names in by_look.values() if len(names) > 1 for name in names]
        if not alike:
            return ""
        return (
            f"{self.title} has labels that look alike but count as different: {quote_some(alike)}. "
            "If they mean the same, make them equal, for example with .str.lower() or .replace()."
        )

    def chosen_pairs(self, pairs: object) -> Ints:
        """Like `pairs`. With "rest", the code after the last stands for all other labels."""
        self.pairs(self.names[0] if self.count else None)  # refuses too few labels, or too many
        if isinstance(pairs, str):
            checks.choice("pairs", pairs, ["rest"])
            return np.column_stack([np.arange(self.count), np.full(self.count, self.count)])
        listed = list(pairs) if isinstance(pairs, Iterable) else []
        if not listed or not all(
            isinstance(p, tuple | list | np.ndarray) and len(p) == 2 for p in listed
        ):
            raise SmoothTestError(
                "pairs must be 'rest', or a list such as [(group, reference), ...]."
            )
        codes = [tuple(self.code_of(label, "In pairs, ") for label in pair) for pair in listed]
        if len(set(codes)) < len(codes) or any(first == second for first, second in codes):
            raise SmoothTestError("pairs names a pair twice, or a label with itself. Remove it.")
        return np.array(codes)

    def pairs(self, reference: object) -> Ints:
        """Rows of (compared, reference) codes: all pairs, or each against `reference`."""
        if self.count < 2:
            found = f"only the label {quote(self.names[0])}" if self.count else "no labels"
            raise SmoothTestError(
                f"{self.title} has {found}, and a comparison needs two groups. "
                "Check by=, and any filter on the frame."
            )
        n_pairs = self.count * (self.count - 1) // 2 if reference is None else self.count - 1
        if n_pairs > MOST_PAIRS:
            raise SmoothTestError(
                f"{self.title} has {self.count:,} labels, which make {n_pairs:,} pairs; "
                f"the limit is {MOST_PAIRS:,}. Is it an id? Pass the column of groups as by=, "
                "or give a reference=."
            )
        if reference is None:
            return np.array(list(combinations(range(self.count), 2)))[:, ::-1]
        base = self.code_of(reference)
        return np.array([(code, base) for code in range(self.count) if code != base])


def read_labels(column: Column, title: str) -> Labels:
    codes, uniques = distinct(column, title)
    keeps_order = isinstance(uniques, pd.CategoricalIndex)
    if isinstance(uniques, pd.CategoricalIndex):
        order = np.argsort(uniques.codes)
        uniques = uniques.astype(uniques.categories.dtype)
    elif uniques.dtype.kind in "iufbmM":
        order = uniques.argsort()
    else:
        order = np.arange(len(uniques))
    new_codes, notes = np.full(len(uniques) + 1, -1), []
    if uniques.dtype.kind in "iufbmM":
        if uniques.dtype.kind == "f":  # a nullable column can hold NaN beside NA
            order = order[~np.isnan(uniques.to_numpy(dtype=float)[order])]
        names, new_codes[order] = uniques[order], np.arange(order.size)
    else:
        spellings: dict[Any, list[int]] = {}
        cells = uniques.tolist()
        for at in order.tolist():
            spellings.setdefault(_identity(cells[at]), []).append(at)
        spellings.pop("", None)
        # A label that has one spelling keeps it.
        places = {
            tidy(cells[at[0]]) if len(at) == 1 and isinstance(name, str) else name: at
            for name, at in spellings.items()
        }
        ordered = list(places) if keeps_order else in_sorted_order(list(places))
        for code, name in enumerate(ordered):
            new_codes[places[name]] = code
        names = pd.Index(ordered, dtype=object, tupleize_cols=False)
        merged = [name for name in ordered if len(places[name]) > 1]
        if merged:
            notes.append(
                f"{title} has labels that differ only in spaces or Unicode form, and were "
                f"merged: {quote_some(merged)}."
            )
    return Labels(new_codes.take(codes), len(names), names, title, tuple(notes))


def _identity(label: Any) -> Any:
    return fold_width(tidy(label)) if isinstance(label, str) else label


def combine(columns: Sequence[Codes]) -> Codes:
    """One code for each combination that occurs, in lexical order."""
    combined: Codes = columns[0]
    for labels in columns[1:]:
        present = (combined.codes >= 0) & (labels.codes >= 0)
        keys = (combined.codes * labels.count + labels.codes)[present]
        codes = np.full(present.size, -1)
        codes[present], uniques = pd.factorize(keys, sort=True)
        combined = Codes(codes, len(uniques))
    return combined


@dataclass(frozen=True)
class LabelColumns:
    """A table's `by` and `per` columns, and how many rows have a label, or lack a key."""

    by: Labels
    per: Sequence[Labels]
    n_labelled: int
    n_ungrouped: int

    @classmethod
    def of(cls, by: Labels, *per: Labels) -> "LabelColumns":
        lacks_key = np.any([column.codes < 0 for column in per], axis=0)
        return cls(by, per, int(np.count_nonzero(by.codes >= 0)), int(np.count_nonzero(lacks_key)))

    def refuse_ids(self) -> None:
        if _FEWEST_IDS <= self.by.count == self.n_labelled:
            raise SmoothTestError(
                f"{self.by.title} has {self.by.count:,} labels with one row each, so it is an id. "
                f"Pass the column of groups as by=. The limit is {MOST_PAIRS:,} pairs of labels."
            )

    @cached_property
    def groups(self) -> Codes | None:
        return combine(self.per) if self.per else None


def keys_of(columns: Sequence[Labels], combined: Codes) -> list["pd.Index[Any]"]:
    """For each column, its label in each combination."""
    example_row = np.empty(combined.count + 1, dtype=np.intp)
    example_row[combined.codes] = np.arange(combined.codes.size)
    return [labels.names.take(labels.codes[example_row[:-1]]) for labels in columns]
