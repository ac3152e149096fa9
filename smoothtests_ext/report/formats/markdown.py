"""This module writes pipe tables, which GitHub, Jupyter and pandoc read alike."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate

from ..numbers import Numeral
from ..wording import one_line
from .grid import WIDEST_LABEL, TextGrid, header_parts
from .text import display_width, padded

# Widths are in characters.
_PAGE = 72
_WIDEST = 56
_PADDING = 3
_FULLEST = 84  # beyond this, Word breaks lines inside numbers

_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
_MARKUP = re.compile(
    r"""
    [<>&\\`*_{}|$~^@#"]
    | (?<!\w)' | '(?!\w)       # quotes, but not an apostrophe
    | \[ (?! [^][]* ,\  )      # but not the bracket of an interval
    | (?<=\]) [(\[]            # a link's target
    | !(?=\[)                  # an image
    | (?<=-)- | (?<=\.)\.      # pandoc's dashes and ellipsis
    | :(?=[\w/+-]) | (?<=www)\.  # emoji, and addresses
    """,
    re.VERBOSE | re.IGNORECASE,
)
_STARTS_A_BLOCK = re.compile(r"^(\(?\w{0,9}?)([-+=:%\[]|[.)](?= |$))")


def _escape(text: str) -> str:
    if isinstance(text, Numeral):  # Word would break a line between a hyphen and its number
        text = text.with_minus_signs()
    return _MARKUP.sub(lambda mark: _ENTITIES.get(mark[0], "\\" + mark[0]), one_line(text).strip())


def _paragraph(text: str) -> str:
    """Escape a line beneath the tables, so that a user's own does not become a list or a rule."""
    escaped = _escape(text)
    return escaped if text.startswith("Note") else _STARTS_A_BLOCK.sub(r"\1\\\2", escaped)


def _shares(grid: TextGrid) -> list[int]:
    """Return the length of each column's rule, by which pandoc divides the page.

    On a full page, cells break at spaces.
    """
    if not grid.headers:
        return [16, _WIDEST]

    def needed(pieces: Iterable[str]) -> int:
        return min(max(map(display_width, pieces), default=0), WIDEST_LABEL) + _PADDING

    columns = [*zip(*grid.all_rows, strict=True)]
    whole = [needed([*header_parts(header), *cells]) for header, *cells in columns]
    return whole if sum(whole) <= _PAGE else [needed(" ".join(one).split()) for one in columns]


def _of_columns(grid: TextGrid, columns: list[int]) -> TextGrid:
    headers, *rows = ([row[at] for at in columns] for row in grid.all_rows)
    return replace(grid, rows=rows, headers=headers, title="")


def _parts(grid: TextGrid) -> list[TextGrid]:
    """Split a table that is too wide for a portrait page into parts that repeat its labels."""
    widths = _shares(grid)
    room = _FULLEST - sum(widths[: grid.n_text])
    others = widths[grid.n_text :]
    if not grid.headers or sum(others) <= room or room < _FULLEST / 3:
        return [grid]
    n_parts = math.ceil(sum(others) / room)
    parts: dict[int, list[int]] = {}
    for at, (end, width) in enumerate(zip(accumulate(others), others, strict=True), grid.n_text):
        parts.setdefault(int(n_parts * (end - width / 2) / sum(others)), []).append(at)
    return [_of_columns(grid, [*range(grid.n_text), *own]) for own in parts.values()]


def table(grid: TextGrid) -> str:
    blocks = [f"**{_escape(grid.title)}**"] if grid.title else []
    return "\n\n".join([*blocks, *map(_pipe_table, _parts(grid))])


def _pipe_table(grid: TextGrid) -> str:
    rows = [grid.headers or [""] * len(grid.rows[0]), *grid.rows]
    cells = [[*map(_escape, row)] for row in rows]
    widths = [min(max(map(display_width, one)), _WIDEST) for one in zip(*cells, strict=True)]
    rules = [
        ":".ljust(share, "-") if at < grid.n_text else ":".rjust(share, "-")
        for at, share in enumerate(_shares(grid))
    ]

    def line(row: list[str]) -> str:
        texts = [
            padded(cell, max(width, len(rule)), is_text=at < grid.n_text)
            for at, (cell, width, rule) in enumerate(zip(row, widths, rules, strict=True))
        ]
        return f"| {' | '.join(texts)} |"

    return "\n".join(line(row) for row in (cells[0], rules, *cells[1:]))


def page(tables: list[str], notes: list[str]) -> str:
    return "\n\n".join([*tables, *map(_paragraph, notes)]) + "\n"
