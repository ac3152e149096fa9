"""This module finds signs that events, or a Series made from a column, do not say what was meant.

Each record holds counts that add up over the partitions of a frame.
"""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..basics.errors import quote, quote_some
from ..core.batch.arrays import Bools, Floats
from ..findings.reading import (
    EVENTS_OR_BLANK,
    HIDDEN_GAPS,
    NAMED_FOR_CENSORING,
    OTHER_CODES_ARE_CENSORED,
    SPELLINGS_DIFFER,
)
from ..findings.record import Findings
from .columns import column_names
from .containers import plain
from .roles import Roles, title_of
from .schema import Column
from .text import label_look, may_mean_missing, tidy
from .values import distinct

_WORDS_FOR_CENSORED = {"cnsr", "censor", "censored", "censoring"}
_MOST_CODES = 4  # besides the event's own; more are a measurement
_MOST_SPELLINGS = 200
# The key among a Series' attrs under which an expression leaves the names of its columns.
MADE_FROM = "smoothtests_ext.made_from"


@dataclass(frozen=True, kw_only=True)
class EventCounts:
    """Event counts say how many rows of one column of indicators hold each answer."""

    title: str
    n_events: int
    n_censored: int
    n_blank: int

    @classmethod
    def of(cls, events: Floats, title: str) -> "EventCounts":
        n_events = int(np.count_nonzero(events == 1))
        n_censored = int(np.count_nonzero(events == 0))
        n_blank = events.size - n_events - n_censored
        return cls(title=title, n_events=n_events, n_censored=n_censored, n_blank=n_blank)


def findings_on_events(parts: Sequence[EventCounts], key: Hashable) -> Findings:
    """Judge one column of indicators, whose `key` is None if it was given as a Series."""
    findings = set()
    n_blank = sum(part.n_blank for part in parts)
    has_events = any(part.n_events for part in parts)
    if n_blank and has_events and not any(part.n_censored for part in parts):
        findings.add(EVENTS_OR_BLANK.naming(column=parts[0].title, count=f"{n_blank:,}"))
    if _is_named_for_censoring(key):
        findings.add(NAMED_FOR_CENSORING.naming(column=quote(key)))
    return frozenset(findings)


def _is_named_for_censoring(key: Hashable) -> bool:
    words = {word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", str(key))}
    return bool(words & _WORDS_FOR_CENSORED) and not words & {"not", "non", "un"}


@dataclass(frozen=True, kw_only=True)
class Derivation:
    """A derivation records what a Series such as ``df.status == "Dead"`` made of its column.

    Such a comparison has an answer for a gap and for a stray spelling too, and so hides them.
    """

    argument: str
    key: Hashable
    is_the_column: bool
    n_hidden_gaps: int
    marks_the_gaps: bool  # as notna() does, on purpose
    answers: frozenset[tuple[str, Hashable]]  # each text, with what was made of it
    denied: frozenset[str]  # the first few codes of which it made a no

    @classmethod
    def of(cls, argument: str, key: Hashable, cells: Column, series: Column) -> "Derivation":
        """Record what the `series` made of the `cells`, which must have the same rows."""
        is_gap = cells.isna().to_numpy(copy=True)
        answers: set[tuple[str, Hashable]] = set()
        made = series.to_numpy()
        if cells.dtype.kind == "f":  # a nullable column can hold NaN beside NA
            is_gap |= np.isnan(cells.to_numpy(float, na_value=np.nan))
        elif pd.api.types.infer_dtype(cells) in ("string", "categorical", "mixed"):
            codes, texts = distinct(cells, title_of(key))
            if len(texts) <= _MOST_SPELLINGS:
                is_gap |= np.append([_is_blank(text) for text in texts], True)[codes]
                a_row = np.empty(len(texts) + 1, np.intp)
                a_row[codes] = np.arange(codes.size)
                answers = {
                    (text, str(made[row]))
                    for text, row in zip(texts, a_row, strict=False)
                    if isinstance(text, str)
                }
        is_hidden = is_gap & series.notna().to_numpy()
        return cls(
            argument=argument,
            key=key,
            is_the_column=series.equals(cells),
            n_hidden_gaps=int(np.count_nonzero(is_hidden)),
            marks_the_gaps=_marks(series, is_gap),
            answers=frozenset(answers),
            denied=_denied(cells, series, is_gap) if argument == "event" else frozenset(),
        )


def _denied(cells: Column, series: Column, is_gap: Bools) -> frozenset[str]:
    is_no = ~series.to_numpy(bool, na_value=True) if series.dtype.kind in "biu" else is_gap & False
    codes = cells[is_no & ~is_gap].unique()[: _MOST_CODES + 1].tolist()
    return frozenset(label_look(code) if isinstance(code, str) else str(code) for code in codes)


def _is_blank(cell: object) -> bool:
    return isinstance(cell, str) and (not tidy(cell) or may_mean_missing(tidy(cell)))


def _marks(series: Column, is_gap: Bools) -> bool:
    """Tell whether the Series has one answer for all the gaps, and another for all the rest."""
    of_gaps = set(series[is_gap].unique().tolist())
    of_others = set(series[~is_gap].unique().tolist())
    return len(of_gaps) <= 1 and len(of_others) <= 1 and not of_gaps & of_others


def derivations(
    frame: pd.DataFrame, argument: str, series: Column, keys: Sequence[Hashable]
) -> list[Derivation]:
    """Compare a Series, in the frame's row order, with those columns that it was made from."""
    names = column_names(frame)
    return [
        Derivation.of(argument, key, plain(frame[key]), series)
        for key in keys
        if names.count(key) == 1 and (series.dtype.kind in "biu" or series.equals(frame[key]))
    ]


def findings_on_derivation(parts: Sequence[Derivation], roles: Roles) -> Findings:
    findings = set()
    argument = parts[0].argument
    named = {"column": quote(parts[0].key), "argument": argument}
    n_gaps = sum(part.n_hidden_gaps for part in parts)
    if n_gaps and not all(part.marks_the_gaps for part in parts):
        meaning = "group" if argument == "by" else "status"
        findings.add(HIDDEN_GAPS.naming(count=f"{n_gaps:,}", meaning=meaning, **named))
    if (
        argument == "event"
        and _is_named_for_censoring(parts[0].key)
        and all(part.is_the_column for part in parts)
    ):
        findings.add(NAMED_FOR_CENSORING.naming(column=named["column"]))
    denied = sorted({code for part in parts for code in part.denied})
    if 1 < len(denied) <= _MOST_CODES and not roles.competing:
        findings.add(OTHER_CODES_ARE_CENSORED.naming(cells=", ".join(denied), **named))
    by_look: dict[str, dict[Hashable, str]] = {}
    for text, answer in sorted({one for part in parts for one in part.answers}):
        by_look.setdefault(label_look(text), {})[answer] = text
    apart = [text for texts in by_look.values() if len(texts) > 1 for text in texts.values()]
    if apart:
        findings.add(SPELLINGS_DIFFER.naming(cells=quote_some(apart), **named))
    return frozenset(findings)


def sources_of(series: Column) -> list[Hashable]:
    """Return the columns that a Series may have been made from."""
    return [*series.attrs.get(MADE_FROM, [series.name])]
