"""This module writes plain text, with long labels wrapped."""

import textwrap
import unicodedata

from ..wording import one_line
from .grid import WIDEST_LABEL, TextGrid, header_lines, header_parts

_PAGE = 78
_KEY_WIDTH = 13


def _character_width(char: str) -> int:
    if unicodedata.combining(char):
        return 0
    is_wide = unicodedata.east_asian_width(char) in "WF"
    return 2 if is_wide else 1


def display_width(text: str) -> int:
    return sum(map(_character_width, text))


def padded(text: str, width: int, *, is_text: bool) -> str:
    gap = " " * (width - display_width(text))
    return text + gap if is_text else gap + text


def _widths(grid: TextGrid) -> list[int]:
    widths = [max(map(display_width, column)) for column in zip(*grid.all_rows, strict=True)]
    if not grid.headers:
        key_width = max(widths[0], _KEY_WIDTH)
        return [key_width, _PAGE - key_width - 2]
    widths[: grid.n_text] = [min(width, WIDEST_LABEL) for width in widths[: grid.n_text]]
    # A long header wraps rather than widen its figures.
    for at in range(grid.n_text, len(widths)):
        header = grid.headers[at]
        words = header_parts(header) if sum(widths) + 2 * len(widths) > _PAGE else [header]
        widest_word = min(max(map(display_width, words), default=0), WIDEST_LABEL)
        widths[at] = max([widest_word, *(display_width(row[at]) for row in grid.rows)])
    return widths


def _wrap(text: str, width: int) -> list[str]:
    text = one_line(text)
    if display_width(text) <= width:
        return [text]
    widest_character = 2 if display_width(text) > len(text) else 1
    return textwrap.wrap(text, max(width // widest_character, 1), break_on_hyphens=False) or [""]


def _wrap_header(text: str, width: int) -> list[str]:
    lines = header_lines(text, lambda line: display_width(line) <= width)
    return [part for line in lines for part in _wrap(line, width)]


def _lines(grid: TextGrid) -> list[str]:
    widths = _widths(grid)
    lines = []
    for row in grid.all_rows:
        wrap = _wrap_header if row is grid.headers else _wrap
        cells = list(map(wrap, row, widths))
        for depth in range(max(map(len, cells))):
            parts = []
            for at, (cell, width) in enumerate(zip(cells, widths, strict=True)):
                text = cell[depth] if depth < len(cell) else ""
                parts.append(padded(text, width, is_text=at < grid.n_text))
            lines.append("  ".join(parts).rstrip())
    return lines


def table(grid: TextGrid) -> str:
    lines = _lines(grid)
    if grid.title:
        lines.insert(0, one_line(grid.title))
    return "\n".join(lines)


def page(tables: list[str], notes: list[str]) -> str:
    """Join the tables and notes into a page, whose title is the first table's first line."""
    title, _, first = tables[0].partition("\n")
    blocks = [first, *tables[1:]]
    width = max(_PAGE, *(display_width(line) for block in blocks for line in block.split("\n")))
    body = f"\n{'-' * width}\n".join(blocks)
    lines = [line for note in notes for line in textwrap.wrap(note, _PAGE, subsequent_indent="  ")]
    return "\n".join([title, "=" * width, body, "=" * width, *lines])
