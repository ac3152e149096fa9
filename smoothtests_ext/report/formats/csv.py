"""This module writes CSV in which a spreadsheet finds no formula."""

import csv
import io

from ..numbers import Numeral
from ..wording import one_line
from .grid import TextGrid


def _escape(text: str) -> str:
    """Return a cell on one line, with a leading quote if it looks like a formula.

    The quote stops a spreadsheet from running the cell. A lone number needs none.
    """
    is_formula = one_line(text).lstrip().startswith(("=", "+", "-", "@"))
    is_number = isinstance(text, Numeral) and " " not in text
    if is_formula and not is_number:
        return "'" + one_line(text)
    return one_line(text)


def _write(rows: list[list[str]]) -> str:
    out = io.StringIO()
    # Quoting every cell also keeps a spreadsheet that splits at semicolons from finding a formula.
    writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerows([_escape(cell) for cell in row] for row in rows)
    return out.getvalue()


def table(grid: TextGrid) -> str:
    if grid.title:
        return _write([[grid.title], *grid.all_rows])
    return _write(grid.all_rows)


def page(tables: list[str], notes: list[str]) -> str:
    blocks = list(tables)
    if notes:
        blocks.append(_write([[note] for note in notes]))
    return "\n".join(blocks)
