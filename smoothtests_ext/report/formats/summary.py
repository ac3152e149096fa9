"""This module gives statsmodels' Summary and SimpleTable our formats in place of theirs."""

from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import Cell, SimpleTable

from ...basics import checks
from ..numbers import Numeral
from ..wording import one_line
from . import csv, html, latex, markdown, text
from .grid import TextGrid


def _grid_of(table: SimpleTable, n_text_columns: int, *, is_whole: bool = False) -> TextGrid:
    """Return the text of a table as it is now.

    As in statsmodels, the user may edit its title, cells and rows.
    """
    rows = [[_text_of(cell) for cell in row] for row in table]
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    has_headers = table[0].datatype == "header" or any(
        cell.datatype == "header" for cell in table[0] if isinstance(cell, Cell)
    )
    headers = rows.pop(0) if has_headers else None
    if headers is None and width != 2:  # no keys with their values
        headers = [""] * width
    return TextGrid(
        rows=rows,
        headers=headers,
        title=table.title or "",
        n_text=n_text_columns,
        is_whole=is_whole,
    )


def _text_of(cell: object) -> str:
    content = cell.data if isinstance(cell, Cell) else cell
    if isinstance(content, str):
        return content
    return Numeral(content) if isinstance(content, Real) else str(content)


def _as_safe(table: Any) -> "SafeTable":
    """Return a table as a `SafeTable`, so that one that the user added gets our formats too."""
    if isinstance(table, SafeTable):
        return table
    grid = _grid_of(table, 1)
    return SafeTable(grid.rows, grid.headers, grid.title, grid.n_text)


class SafeTable(SimpleTable):  # type: ignore[misc]
    """A safe table is a SimpleTable whose formats keep the user's text as text.

    It holds keys with their values or, given `headers`, text columns followed by figures.
    """

    def __init__(
        self,
        rows: Sequence[Sequence[str]],
        headers: list[str] | None = None,
        title: str = "",
        n_text_columns: int = 2,
        *,
        is_whole: bool = False,
    ) -> None:
        super().__init__(rows, headers=headers, title=title)
        self._n_text_columns = n_text_columns
        self._is_whole = is_whole

    def __reduce__(self) -> tuple[Any, ...]:
        grid = self.grid()
        return partial(SafeTable, is_whole=grid.is_whole), (
            grid.rows,
            grid.headers,
            grid.title,
            grid.n_text,
        )

    def grid(self) -> TextGrid:
        return _grid_of(self, self._n_text_columns, is_whole=self._is_whole)

    def as_text(self, **_: Any) -> str:
        return text.table(self.grid())

    def as_html(self, **_: Any) -> str:
        return html.table(self.grid())

    def as_markdown(self) -> str:
        return markdown.table(self.grid())

    def as_latex_tabular(self, *_: Any, booktabs: bool = False, **__: Any) -> str:
        return latex.table(self.grid(), booktabs=checks.flag("booktabs", booktabs))

    def as_csv(self, **_: Any) -> str:
        return csv.table(self.grid())


class SafeSummary(Summary):  # type: ignore[misc]
    """A safe summary shows tables and then notes, in formats that keep the user's text as text.

    Its `advice` is for the analyst: the console and a notebook show it, and no export does.
    """

    def __init__(self, tables: list[SafeTable], notes: list[str], advice: str = "") -> None:
        super().__init__()
        self._advice = [advice] if advice else []
        self.tables = tables
        self._own_notes = [one_line(note) for note in notes]
        self.add_extra_txt([])

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """Set the user's text beneath the tables.

        As in statsmodels this replaces the user's earlier text, but never the notes.
        """
        lines = [etext] if isinstance(etext, str) else etext
        self.extra_txt = "\n".join([*self._own_notes, *lines]) or None

    def _notes(self) -> list[str]:
        return self.extra_txt.split("\n") if self.extra_txt else []

    def as_text(self) -> str:
        return text.page([table.as_text() for table in self.tables], self._notes() + self._advice)

    def as_html(self) -> str:
        return html.page([table.as_html() for table in self.tables], self._notes())

    def _repr_html_(self) -> str:
        return html.page([table.as_html() for table in self.tables], self._notes() + self._advice)

    def as_markdown(self) -> str:
        """Return the summary as pipe tables, for GitHub, a notebook, or Word through pandoc."""
        return markdown.page(
            [_as_safe(table).as_markdown() for table in self.tables], self._notes()
        )

    def as_latex(self, booktabs: bool = False) -> str:  # noqa: FBT001, FBT002 (users may pass it by position)
        """Return the summary as LaTeX.

        It needs no package. With `booktabs` it has a journal's rules, and needs that package.
        """
        tables = [
            table.as_latex_tabular(booktabs=booktabs)
            if isinstance(table, SafeTable)
            else table.as_latex_tabular()
            for table in self.tables
        ]
        return latex.page(tables, self._notes())

    def as_csv(self) -> str:
        return csv.page([table.as_csv() for table in self.tables], self._notes())

    def to_docx(self, target: Any) -> None:
        """Write the summary as Word tables, with its notes. This needs the extra ``[word]``.

        `target` is a path, or an open python-docx Document to add to.
        """
        from . import word

        word.write([_as_safe(table).grid() for table in self.tables], self._notes(), target)

    def __repr__(self) -> str:
        return self.as_text()
