"""This module writes LaTeX that fits the standard classes' page.

A table too wide for small type is split, unless it is a paper's, whose cells wrap.
"""

import math
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from ..numbers import Numeral
from ..wording import one_line
from .grid import TextGrid, header_lines, header_parts
from .latex_symbols import command_for

_LETTERS_BETWEEN_BREAKS = 10  # in a word that no column could hold
_LINES_ON_A_PAGE = 38

# Lengths are in em.
_WIDEST_COLUMN = 11.0
_CHARACTERS = {0.28: "ijl.,:;|!'[]", 0.34: " f-", 0.4: "rst()", 0.5: "0123456789acegoz/*–"}
_CHARACTERS |= {0.56: "bdhknpquvxy_", 0.78: "ABCDEFGHIJKLNOPQRSTUVXYZw+−=<>", 0.84: "m%"}
_WIDTH_OF = {char: width for width, chars in _CHARACTERS.items() for char in chars}


@dataclass(frozen=True, kw_only=True)
class _Size:
    """This record holds a size of type, and the room that a table has in it."""

    command: str
    line: float  # the narrowest of the 10, 11 and 12 point article
    gap: float  # between columns


_SIZES = (
    _Size(command="", line=32.5, gap=1.2),
    _Size(command=r"\small", line=35.5, gap=0.9),
    _Size(command=r"\footnotesize", line=38.8, gap=0.7),
)


def _as_mathematics(text: str) -> str:
    if not isinstance(text, Numeral):
        return text
    return text.with_minus_signs().replace("inf", "∞")


def escape(text: str) -> str:
    def word(letters: str) -> str:
        pieces = [
            "-{}" if char == "-" and "--" in letters else command_for(char) for char in letters
        ]
        if text_width(letters) <= _WIDEST_COLUMN:
            return "".join(pieces)
        starts = range(0, len(pieces), _LETTERS_BETWEEN_BREAKS)
        runs = ("".join(pieces[at : at + _LETTERS_BETWEEN_BREAKS]) for at in starts)
        return r"\allowbreak{}".join(runs)

    composed = unicodedata.normalize("NFC", one_line(_as_mathematics(text)))
    return " ".join(map(word, composed.split(" ")))


def text_width(text: str) -> float:
    """Return about how wide a text is in a book's type, in em."""
    return sum(_WIDTH_OF.get(char, 1.03) for char in _as_mathematics(text))


def _ragged(text: str, edge: str) -> str:
    return rf"\parbox[t]{{\linewidth}}{{\ragged{edge}\strut {text}\strut}}"


class _PrintedColumn:
    """A printed column holds its cells, and the width and header that it gets on the page."""

    def __init__(self, header: str, cells: list[str], room: float, *, is_text: bool) -> None:
        self.cells = cells
        self.is_text = is_text
        # A header breaks rather than widen its column.
        unbroken = [header] if is_text else header_parts(header)
        widest = max(map(text_width, [*cells, *unbroken]))
        longest_word = max(
            text_width(word) for text in [*cells, header] for word in text.split(" ")
        )
        room = min(max(room, math.ceil(10 * longest_word) / 10), _WIDEST_COLUMN)
        self.wraps = widest > room
        self.width = min(widest, room)
        lines = header_lines(header, lambda line: text_width(line) <= self.width)
        self.header = escape(header)
        if len(lines) > 1 and not self.wraps:
            stack = r"\\".join(map(escape, lines))
            self.header = rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{stack}\end{{tabular}}"

    @property
    def alignment(self) -> str:
        if self.wraps:
            return f"p{{{self.width:g}em}}"
        return "l" if self.is_text else "r"

    def cell(self, text: str) -> str:
        if not self.wraps:
            return text
        return _ragged(text, "right" if self.is_text else "left")

    def n_lines(self, row: int) -> int:
        return math.ceil(1.2 * text_width(self.cells[row]) / self.width) if self.wraps else 1


def _span(columns: list[_PrintedColumn], size: _Size) -> float:
    return sum(column.width + size.gap for column in columns) - size.gap


def _parts(
    keys: list[_PrintedColumn], others: list[_PrintedColumn]
) -> tuple[_Size, list[list[_PrintedColumn]]]:
    """Return the largest size of type in which a table fits, and the columns of each part.

    If none fits, the table is split in the smallest type into the fewest parts, as even as may be.
    Each part repeats the keys, or only the first if they are too wide.
    """
    for size in _SIZES:
        if _span(keys + others, size) <= size.line:
            return size, [keys + others]
    if _span(keys, size) > 0.7 * size.line:
        others = keys[1:] + others
        keys = keys[:1]

    def filled(line: float) -> list[list[_PrintedColumn]]:
        parts: list[list[_PrintedColumn]] = []
        for column in reversed(others):  # so that the last columns, the answer, stay together
            if not parts or _span([*keys, column, *parts[0]], size) > line:
                parts.insert(0, [])
            parts[0].insert(0, column)
        return [keys + part for part in parts]

    fewest = len(filled(size.line))
    lines = (size.line * share / 20 for share in range(10, 21))
    return size, next(parts for parts in map(filled, lines) if len(parts) == fewest)


def _pages(columns: list[_PrintedColumn]) -> Iterator[range]:
    n_rows = len(columns[0].cells)
    start = 0
    n_lines = 0
    for row in range(n_rows):
        height = max(1, *(column.n_lines(row) for column in columns))
        if n_lines + height > _LINES_ON_A_PAGE and row > start:
            yield range(start, row)
            start = row
            n_lines = 0
        n_lines += height
    yield range(start, n_rows)


def _tabular(
    setup: str, columns: str, headers: list[str], rows: list[list[str]], *, booktabs: bool
) -> str:
    def line(row: list[str]) -> str:
        return " & ".join(row) + r" \\"

    def rule(name: str) -> str:
        return rf"\{name}" if booktabs else r"\hline"

    lines = [rf"\noindent{{{setup}\begin{{tabular}}{{@{{}}{columns}@{{}}}}", rule("toprule")]
    if headers:
        lines += [line(headers), rule("midrule")]
    lines += [line(row) for row in rows]
    lines += [rule("bottomrule"), r"\end{tabular}}\par\medskip"]
    return "\n".join(lines)


def _columns(grid: TextGrid) -> list[_PrintedColumn]:
    """Return the columns. Those of a table that must stay whole are narrowed until it fits."""
    room = _WIDEST_COLUMN
    while True:
        columns = [
            _PrintedColumn(header, cells, room, is_text=at < grid.n_text)
            for at, (header, *cells) in enumerate(zip(*grid.all_rows, strict=True))
        ]
        if not grid.is_whole or room <= 0 or _span(columns, _SIZES[-1]) <= _SIZES[-1].line:
            return columns
        room -= 0.5


def table(grid: TextGrid, *, booktabs: bool) -> str:
    blocks = []
    if grid.title:
        blocks.append(rf"\noindent\textbf{{{escape(grid.title)}}}\par\nobreak\smallskip")
    if not grid.headers:
        rows = [[escape(key), _ragged(escape(text), "right")] for key, text in grid.rows]
        layout = r"p{0.22\linewidth}p{0.73\linewidth}"
        return "\n".join([*blocks, _tabular("", layout, [], rows, booktabs=booktabs)])
    columns = _columns(grid)
    size, parts = _parts(columns[: grid.n_text], columns[grid.n_text :])
    setup = rf"{size.command}\setlength{{\tabcolsep}}{{{size.gap / 2:g}em}}"
    for page in _pages(columns):
        for part in parts:
            headers = [column.cell(column.header) for column in part]
            rows = [[column.cell(escape(column.cells[row])) for column in part] for row in page]
            layout = "".join(column.alignment for column in part)
            blocks.append(_tabular(setup, layout, headers, rows, booktabs=booktabs))
    return "\n".join(blocks)


def page(tables: list[str], notes: list[str]) -> str:
    paragraphs = (rf"{{\small\raggedright\noindent {escape(note)}\par}}" for note in notes)
    return "\n".join([*tables, *paragraphs]) + "\n"
