"""statsmodels' Summary and SimpleTable, with users' text escaped and long labels wrapped."""

import csv
import io
import textwrap
from collections.abc import Sequence
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from ..escaping import display_width, for_csv, for_html, for_latex, one_line

_PAGE = 78
_KEY_WIDTH = 13
_WIDEST_LABEL = 24
_LATEX_WIDEST_LABEL = 14
_LATEX_ROWS_ON_A_PAGE = 40
_LATEX_SMALL_FROM, _LATEX_TINY_FROM = 7, 13  # columns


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
        self._body, self._header, self._n_text = (
            [list(row) for row in rows],
            headers,
            n_text_columns,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return SafeTable, (self._body, self._header, self.title, self._n_text)

    def _all_rows(self) -> list[list[str]]:
        return [self._header, *self._body] if self._header else self._body

    def _widths(self) -> list[int]:
        widths = [max(map(display_width, column)) for column in zip(*self._all_rows(), strict=True)]
        if not self._header:
            key_width = max(widths[0], _KEY_WIDTH)
            return [key_width, _PAGE - key_width - 2]
        for at in range(self._n_text):
            widths[at] = min(widths[at], _WIDEST_LABEL)
        for at in range(
            self._n_text, len(widths)
        ):  # a long header wraps rather than widen its figures
            words = (
                self._header[at].split()
                if sum(widths) + 2 * len(widths) > _PAGE
                else [self._header[at]]
            )
            widths[at] = max(map(display_width, [*words, *(row[at] for row in self._body)]))
        return widths

    def text_lines(self) -> list[str]:
        widths, lines = self._widths(), []
        for row in self._all_rows():
            cells = [_wrap(cell, width) for cell, width in zip(row, widths, strict=True)]
            for depth in range(max(map(len, cells))):
                parts = []
                for at, (cell, width) in enumerate(zip(cells, widths, strict=True)):
                    text = cell[depth] if depth < len(cell) else ""
                    gap = " " * (width - display_width(text))
                    parts.append(text + gap if at < self._n_text else gap + text)
                lines.append("  ".join(parts).rstrip())
        return lines

    def as_text(self, **_: Any) -> str:
        return "\n".join([self.title] * bool(self.title) + self.text_lines())

    def as_html(self, **_: Any) -> str:
        def cell(text: str, column: int, tag: str) -> str:
            style = "text-align:right;white-space:nowrap"
            if column < self._n_text:
                style = "text-align:left;white-space:nowrap"
                if len(text) > _WIDEST_LABEL:
                    style = "text-align:left;overflow-wrap:anywhere;min-width:10em;max-width:"
                    style += "14em" if self._header else "40em"
            style += ";vertical-align:top;padding:.15em .6em"
            return f'<{tag} style="{style}">{for_html(text)}</{tag}>'

        # The last two classes keep a notebook from reading $...$ as mathematics.
        lines = [
            '<table class="simpletable tex2jax_ignore mathjax_ignore" style="margin:0 0 .8em">'
        ]
        if self.title:
            lines.append(
                f'<caption style="text-align:left;font-weight:bold">'
                f"{for_html(self.title)}</caption>"
            )
        for row in self._all_rows():
            tags = [
                "th" if row is self._header or not (self._header or at) else "td"
                for at in range(len(row))
            ]
            lines.append(f"<tr>{''.join(map(cell, row, range(len(row)), tags))}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, *_: Any, **__: Any) -> str:
        def line(cells: Sequence[str]) -> str:
            return " & ".join(cells) + r" \\"

        columns, head = r"p{0.2\linewidth}p{0.7\linewidth}", []
        is_wide = len(self._body[0]) >= _LATEX_SMALL_FROM
        if self._header:
            label = r"p{0.14\linewidth}" if is_wide else r"p{0.4\linewidth}"
            columns = "".join(
                "r"
                if at >= self._n_text
                else label
                if max(map(len, cells)) > _LATEX_WIDEST_LABEL
                else "l"
                for at, cells in enumerate(zip(*self._all_rows(), strict=True))
            )
            headers = [
                r"\shortstack[r]{" + r"\\".join(map(for_latex, text.split())) + "}"
                if is_wide and at >= self._n_text and text
                else for_latex(text)
                for at, text in enumerate(self._header)
            ]
            head = [line(headers), r"\hline"]
        lines = (
            [r"\noindent\textbf{" + for_latex(self.title) + r"}\par\smallskip"]
            if self.title
            else []
        )
        font = r"\tiny" if len(self._body[0]) >= _LATEX_TINY_FROM else r"\scriptsize"
        size = font + r"\setlength{\tabcolsep}{2pt}" if is_wide else ""
        for start in range(0, len(self._body), _LATEX_ROWS_ON_A_PAGE):
            page = self._body[start : start + _LATEX_ROWS_ON_A_PAGE]
            lines += [rf"\noindent{{{size}\begin{{tabular}}{{{columns}}}", r"\hline", *head]
            lines += [line([for_latex(cell) for cell in row]) for row in page]
            lines += [r"\hline", r"\end{tabular}}\par\medskip"]
        return "\n".join(lines)

    def as_csv(self, **_: Any) -> str:
        return _csv([[self.title]] * bool(self.title) + self._all_rows())


class SafeSummary(Summary):  # type: ignore[misc]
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
        title, *first = self.tables[0].as_text().split("\n")
        blocks = [first, *(table.as_text().split("\n") for table in self.tables[1:])]
        width = max(_PAGE, *(display_width(line) for block in blocks for line in block))
        body = f"\n{'-' * width}\n".join("\n".join(block) for block in blocks)
        notes = [
            line
            for note in self._notes()
            for line in textwrap.wrap(note, _PAGE, subsequent_indent="  ")
        ]
        return "\n".join([title, "=" * width, body, "=" * width, *notes])

    def as_html(self) -> str:
        style = "max-width:50em;overflow-wrap:anywhere;margin:.3em 0"
        notes = [f'<p style="{style}">{for_html(note)}</p>' for note in self._notes()]
        body = "\n".join([*(table.as_html() for table in self.tables), *notes])
        page = (
            f'<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">\n{body}\n</div>'
        )
        # Character references survive whatever encoding the page is saved in.
        return page.encode("ascii", "xmlcharrefreplace").decode()

    def as_latex(self) -> str:
        notes = [rf"\noindent {for_latex(note)}\par" for note in self._notes()]
        return "\n".join([*(table.as_latex_tabular() for table in self.tables), *notes]) + "\n"

    def as_csv(self) -> str:
        notes = [_csv([[note] for note in self._notes()])] if self.extra_txt else []
        return "\n".join([*(table.as_csv() for table in self.tables), *notes])

    def __repr__(self) -> str:
        return self.as_text()


def _wrap(text: str, width: int) -> list[str]:
    text = one_line(text)
    if display_width(text) <= width:
        return [text]
    widest_character = 2 if display_width(text) > len(text) else 1
    return textwrap.wrap(text, width // widest_character, break_on_hyphens=False) or [""]


def _csv(rows: list[list[str]]) -> str:
    out = io.StringIO()
    # Quoting every cell also keeps a spreadsheet that splits at semicolons from finding a formula.
    writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerows([for_csv(cell) for cell in row] for row in rows)
    return out.getvalue()
