"""statsmodels' Summary and SimpleTable, with our formats in place of theirs."""

from collections.abc import Sequence
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from ...basics import checks
from ..wording import one_line
from . import csv, html, latex, markdown, text
from .grid import TextGrid


class SafeTable(SimpleTable):  # type: ignore[misc]
    """Keys with their values or, given `headers`, text columns followed by figures."""

    def __init__(
        self,
        rows: Sequence[Sequence[str]],
        headers: list[str] | None = None,
        title: str = "",
        n_text_columns: int = 2,
    ) -> None:
        super().__init__(rows, headers=headers, title=title)
        self._grid = TextGrid(
            rows=[list(row) for row in rows], headers=headers, title=title, n_text=n_text_columns
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return SafeTable, (self._grid.rows, self._grid.headers, self.title, self._grid.n_text)

    def _titled(self) -> TextGrid:
        """As in statsmodels, the user may set `title`."""
        return TextGrid(
            rows=self._grid.rows,
            headers=self._grid.headers,
            title=self.title or "",
            n_text=self._grid.n_text,
        )

    def as_text(self, **_: Any) -> str:
        return text.table(self._titled())

    def as_html(self, **_: Any) -> str:
        return html.table(self._titled())

    def as_markdown(self) -> str:
        return markdown.table(self._titled())

    def as_latex_tabular(self, *_: Any, booktabs: bool = False, **__: Any) -> str:
        return latex.table(self._titled(), booktabs=checks.flag("booktabs", booktabs))

    def as_csv(self, **_: Any) -> str:
        return csv.table(self._titled())


class SafeSummary(Summary):  # type: ignore[misc]
    """Tables followed by notes, in formats that keep the user's text as text."""

    def __init__(self, tables: list[SafeTable], notes: list[str]) -> None:
        super().__init__()
        self.tables = tables
        self._own_notes = [one_line(note) for note in notes]
        self.add_extra_txt([])

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """As in statsmodels this replaces the user's earlier text, but never the notes."""
        lines = [etext] if isinstance(etext, str) else etext
        self.extra_txt = "\n".join([*self._own_notes, *lines]) or None

    def _notes(self) -> list[str]:
        return self.extra_txt.split("\n") if self.extra_txt else []

    def as_text(self) -> str:
        return text.page([table.as_text() for table in self.tables], self._notes())

    def as_html(self) -> str:
        return html.page([table.as_html() for table in self.tables], self._notes())

    def as_markdown(self) -> str:
        """Pipe tables, for GitHub, a notebook, or Word through pandoc."""
        return markdown.page([table.as_markdown() for table in self.tables], self._notes())

    def as_latex(self, booktabs: bool = False) -> str:  # noqa: FBT001, FBT002 (users may pass it by position)
        """It needs no package; or with `booktabs`, that one, for a journal's rules."""
        tables = [
            table.as_latex_tabular(booktabs=booktabs)
            if isinstance(table, SafeTable)
            else table.as_latex_tabular()
            for table in self.tables
        ]
        return latex.page(tables, self._notes())

    def as_csv(self) -> str:
        return csv.page([table.as_csv() for table in self.tables], self._notes())

    def __repr__(self) -> str:
        return self.as_text()
