"""This module turns a column of labels into codes."""

import datetime
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..basics.errors import SmoothTestError, quote, quote_some
from ..core.batch.arrays import Bools, Ints
from ..core.batch.observations import Codes
from ..findings.reading import LABELS_LOOK_MISSING, ORDER_OF_THE_ALPHABET
from ..findings.record import NO_FINDINGS, Findings
from .order import is_alphabetical_by_mistake, numbers_written
from .schema import Column
from .text import fold_width, in_sorted_order, label_look, may_mean_missing, tidy
from .values import distinct

MOST_PAIRS = 10_000
_FEW_CATEGORIES = 9  # as many as figures have colours
_KINDS_WITH_ORDER = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "interval"}
_KINDS_WITH_ORDER |= {
    "date",
    "datetime",
    "datetime64",
    "time",
    "timedelta",
    "timedelta64",
    "period",
}


@dataclass(frozen=True, kw_only=True)
class Vocabulary:
    """A vocabulary holds a column's distinct labels, in the categories' order or else sorted."""

    names: "pd.Index[Any]"
    title: str  # how a message names the column
    notes: tuple[str, ...]
    # Each label's place among a few categories, used or not, which no filter on the rows changes.
    places: Ints | None = None
    is_ordered: bool = False  # as a Categorical

    def __len__(self) -> int:
        return len(self.names)

    def place_of(self, label: Hashable) -> int:
        """Return the number that a label keeps in every figure.

        What is no label comes after them all.
        """
        places = np.arange(len(self)) if self.places is None else self.places
        return int(dict(zip(self.names.tolist(), places, strict=True)).get(label, places.max() + 1))

    def code_of(self, reference: object, argument: str = "reference=") -> int:
        wanted = _identity(reference)
        if isinstance(wanted, datetime.date | np.datetime64) and self.names.dtype.kind == "M":
            wanted = pd.Timestamp(wanted)
        if isinstance(wanted, float) and self.names.dtype.kind == "f":
            # 0.1 in single precision is another number.
            n_bytes = getattr(self.names.dtype, "itemsize", 8)
            with np.errstate(over="ignore"):
                wanted = float(np.dtype(f"f{n_bytes}").type(wanted))
        codes = {_identity(name): code for code, name in enumerate(self.names)}
        if pd.api.types.is_hashable(reference) and reference in codes:
            return codes[reference]
        if pd.api.types.is_hashable(wanted) and wanted in codes:
            return codes[wanted]
        raise SmoothTestError(
            f"{argument}{quote(reference)} is not a label. {self.title} has "
            f"{quote_some(self.names)}: pass one of these."
        )

    @cached_property
    def look_alikes(self) -> str:
        """Return any note on labels that differ in case, spacing, punctuation or type alone."""
        if self.names.dtype.kind != "O":
            return ""
        by_look: dict[str, list[Hashable]] = {}
        for name in self.names:
            by_look.setdefault(label_look(name), []).append(name)
        alike = [name for names in by_look.values() if len(names) > 1 for name in names]
        if not alike:
            return ""
        return (
            f"{self.title} has labels that look alike but count as different: {quote_some(alike)}. "
            "If they mean the same, make them equal, for example with .str.lower() or .replace()."
        )

    @cached_property
    def findings(self) -> Findings:
        """Return the finding on any labels that may stand for a gap."""
        if self.names.dtype.kind != "O":
            return NO_FINDINGS
        return findings_on_labels(self.names.tolist(), self.title)

    def require_own_order(self) -> None:
        """Refuse labels whose order only the alphabet, or the user's first mention, gave them."""
        kind = pd.api.types.infer_dtype(self.names)
        if self.is_ordered or (kind in _KINDS_WITH_ORDER and self.names.is_monotonic_increasing):
            return
        raise SmoothTestError(
            f"{self.title} has labels with no order of their own ({quote_some(self.names)}), and a "
            "trend needs one. Give them as numbers, or as pd.Categorical(column, categories=[...], "
            "ordered=True) with the lowest first; in Polars, as a pl.Enum."
        )

    def require_comparable(self, n_pairs: int) -> None:
        """Refuse fewer than two labels, or so many pairs of them that they must be ids."""
        if len(self) < 2:
            found = f"only the label {quote(self.names[0])}" if len(self) else "no labels"
            raise SmoothTestError(
                f"{self.title} has {found}, and a comparison needs two groups. "
                "Check by=, and any filter on the frame."
            )
        if n_pairs > MOST_PAIRS:
            raise SmoothTestError(
                f"{self.title} has {len(self):,} labels, which make {n_pairs:,} pairs; "
                f"the limit is {MOST_PAIRS:,}. Is it an id? Pass the column of groups as by=, "
                "or give a reference=."
            )


@dataclass(frozen=True, kw_only=True)
class Labels(Codes):
    """Labels hold each row's place in a vocabulary."""

    vocabulary: Vocabulary

    def mention(self, code: int) -> str:
        title = self.vocabulary.title
        return f"{quote(self.vocabulary.names[code])} of {title[0].lower()}{title[1:]}"

    def in_own_order(self) -> "Labels":
        """Return the labels in the order that a trend runs along, or refuse if they have none."""
        whole = self.vocabulary
        numbers = None if whole.is_ordered else numbers_written(whole.names.tolist())
        if numbers is None:
            whole.require_own_order()
            return self
        order = np.argsort(numbers)
        places = order if whole.places is None else whole.places[order]
        vocabulary = replace(whole, names=whole.names[order], places=places)
        new_codes = np.append(np.argsort(order), -1)
        return replace(self, codes=new_codes.take(self.codes), vocabulary=vocabulary)

    def only(self, is_kept: Bools) -> "Labels":
        """Return only the labels that are kept, with the rows of the others as unlabelled."""
        new_codes = np.append(np.where(is_kept, is_kept.cumsum() - 1, -1), -1)
        whole = self.vocabulary
        places = np.flatnonzero(is_kept) if whole.places is None else whole.places[is_kept]
        vocabulary = replace(whole, names=whole.names[is_kept], places=places)
        return Labels(
            codes=new_codes.take(self.codes), count=len(vocabulary), vocabulary=vocabulary
        )


def findings_on_labels(labels: Sequence[Hashable], title: str) -> Findings:
    doubtful = [label for label in labels if may_mean_missing(label)]
    if not doubtful:
        return NO_FINDINGS
    return frozenset({LABELS_LOOK_MISSING.naming(column=title, cells=quote_some(doubtful))})


def findings_on_order(levels: Sequence[Hashable], title: str) -> Findings:
    if not is_alphabetical_by_mistake(levels):
        return NO_FINDINGS
    return frozenset({ORDER_OF_THE_ALPHABET.naming(column=title, cells=quote_some(levels))})


def read_labels(column: Column, title: str) -> Labels:
    codes, uniques = distinct(column, title)
    keeps_order = isinstance(uniques, pd.CategoricalIndex)
    categories = None
    if isinstance(uniques, pd.CategoricalIndex):
        if len(uniques.categories) <= _FEW_CATEGORIES:
            categories = uniques.codes
        order = np.argsort(uniques.codes)
        uniques = uniques.astype(uniques.categories.dtype)
    elif uniques.dtype.kind in "iufbmM":
        order = uniques.argsort()
    else:
        order = np.arange(len(uniques))
    if uniques.dtype.kind in "iufbmM":
        vocabulary, new_codes = _code_numbers(uniques, order, title)
    else:
        vocabulary, new_codes = _code_objects(uniques, order, title, keeps_order=keeps_order)
    if categories is not None:
        places = np.empty(len(vocabulary) + 1, np.intp)  # the last takes those that are no label
        places[new_codes[:-1]] = categories
        vocabulary = replace(vocabulary, places=places[:-1])
    if keeps_order:
        vocabulary = replace(vocabulary, is_ordered=bool(column.cat.ordered))
    return Labels(codes=new_codes.take(codes), count=len(vocabulary), vocabulary=vocabulary)


def _code_numbers(uniques: "pd.Index[Any]", order: Ints, title: str) -> tuple[Vocabulary, Ints]:
    """Return the vocabulary of distinct numbers or times, and each one's code.

    A last code of -1 serves missing rows.
    """
    if uniques.dtype.kind == "f":  # a nullable column can hold NaN beside NA
        order = order[~np.isnan(uniques.to_numpy(dtype=float)[order])]
    new_codes = np.full(len(uniques) + 1, -1)
    new_codes[order] = np.arange(order.size)
    return Vocabulary(names=uniques[order], title=title, notes=()), new_codes


def _code_objects(
    uniques: "pd.Index[Any]", order: Ints, title: str, *, keeps_order: bool
) -> tuple[Vocabulary, Ints]:
    """Return the vocabulary of distinct texts or other objects, and each one's code.

    The spellings of one label share a code. A last code of -1 serves missing rows.
    """
    places = _places_by_label(uniques.tolist(), order)
    ordered = list(places) if keeps_order else in_sorted_order(list(places))
    new_codes = np.full(len(uniques) + 1, -1)
    for code, name in enumerate(ordered):
        new_codes[places[name]] = code
    names = pd.Index(ordered, dtype=object, tupleize_cols=False)
    notes = []
    merged = [name for name in ordered if len(places[name]) > 1]
    if merged:
        notes.append(
            f"{title} has labels that differ only in spaces or Unicode form, and were "
            f"merged: {quote_some(merged)}."
        )
    return Vocabulary(names=names, title=title, notes=tuple(notes)), new_codes


def _places_by_label(cells: list[Any], order: Ints) -> dict[Any, list[int]]:
    """Return where each label's spellings stand among the cells.

    Blank text is no label.
    """
    spellings: dict[Any, list[int]] = {}
    for at in order.tolist():
        spellings.setdefault(_identity(cells[at]), []).append(at)
    spellings.pop("", None)
    by_label = {}
    for name, places in spellings.items():
        keeps_its_spelling = len(places) == 1 and isinstance(name, str)
        label = tidy(cells[places[0]]) if keeps_its_spelling else name
        by_label[label] = places
    return by_label


def _identity(label: Any) -> Any:
    return fold_width(tidy(label)) if isinstance(label, str) else label


def combine(columns: Sequence[Codes]) -> Codes:
    """Return one code for each combination of the columns that occurs, in lexical order."""
    combined: Codes = columns[0]
    for labels in columns[1:]:
        present = (combined.codes >= 0) & (labels.codes >= 0)
        keys = (combined.codes * labels.count + labels.codes)[present]
        codes = np.full(present.size, -1)
        codes[present], uniques = pd.factorize(keys, sort=True)
        combined = Codes(codes=codes, count=len(uniques))
    return combined


def keys_of(columns: Sequence[Labels], combined: Codes) -> list["pd.Index[Any]"]:
    """Return each column's label in each combination."""
    example_row = np.empty(combined.count + 1, dtype=np.intp)
    example_row[combined.codes] = np.arange(combined.codes.size)
    return [labels.vocabulary.names.take(labels.codes[example_row[:-1]]) for labels in columns]
