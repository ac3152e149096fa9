"""Pipe tables, which GitHub, Jupyter and pandoc read alike."""

import re

from ..wording import one_line
from .grid import WIDEST_LABEL, Grid
from .text import display_width

_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
_MARKUP = re.compile(
    r"""
    [<>&\\`*_{}|$~^@#"]
    | (?<!\w)' | '(?!\w)       # quotes, but not an apostrophe
    | \[ (?! [^][]* ,\  )      # but not the bracket of an interval
    | (?<=\]) [(\[]            # a link's target
    | (?<=-)- | (?<=\.)\.      # pandoc's dashes and ellipsis
    | :(?=[\w/+-]) | (?<=www)\.  # emoji, and addresses
    """,
    re.VERBOSE | re.IGNORECASE,
)
_STARTS_A_BLOCK = re.compile(r"^(\(?\w{0,9}?)([-+=:%\[]|[.)](?= |$))")


def _escape(text: str) -> str:
    return _MARKUP.sub(lambda mark: _ENTITIES.get(mark[0], "\\" + mark[0]), one_line(text).strip())


def _paragraph(text: str) -> str:
    """A user's own line must not become a list or a rule."""
    escaped = _escape(text)
    return escaped if text.startswith("Note") else _STARTS_A_BLOCK.sub(r"\1\\\2", escaped)


def table(grid: Grid) -> str:
    rows = [grid.headers or [""] * len(grid.rows[0]), *grid.rows]
    cells = [[*map(_escape, row)] for row in rows]
    # pandoc shares the page among the columns as the rules' lengths do.
    most = WIDEST_LABEL if grid.headers else 60
    columns = zip(*rows, strict=True)
    widths = [min(max(2, *map(display_width, column)), most) + 2 for column in columns]

    def line(row: list[str]) -> str:
        padded = []
        for at, (cell, width) in enumerate(zip(row, widths, strict=True)):
            gap = " " * (width - display_width(cell))
            padded.append(cell + gap if at < grid.n_text else gap + cell)
        return f"| {' | '.join(padded)} |"

    rules = [
        ":".ljust(width, "-") if at < grid.n_text else ":".rjust(width, "-")
        for at, width in enumerate(widths)
    ]
    title = [f"**{_escape(grid.title)}**", ""] * bool(grid.title)
    return "\n".join([*title, *map(line, [cells[0], rules, *cells[1:]])])


def page(tables: list[str], notes: list[str]) -> str:
    return "\n\n".join([*tables, *map(_paragraph, notes)]) + "\n"
