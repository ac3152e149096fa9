"""This module writes HTML, for notebooks and web pages."""

import html

from ..wording import one_line
from .grid import WIDEST_LABEL, TextGrid

_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"  # or a notebook would typeset $...$


def _escape(text: str) -> str:
    return html.escape(one_line(text))


def _cell(grid: TextGrid, text: str, column: int, *, is_header: bool) -> str:
    is_text = column < grid.n_text
    style = "text-align:left;" if is_text else "text-align:right;"
    if len(text) > WIDEST_LABEL and (is_text or is_header):
        widest = 14 if grid.headers else 40
        style += f"overflow-wrap:anywhere;min-width:10em;max-width:{widest}em"
    else:
        style += "white-space:nowrap"
    tag = "th" if is_header else "td"
    return f'<{tag} style="{style};vertical-align:top;padding:.15em .6em">{_escape(text)}</{tag}>'


def table(grid: TextGrid) -> str:
    lines = [f'<table class="simpletable {_NO_MATHEMATICS}" style="margin:0 0 .8em">']
    if grid.title:
        style = "caption-side:top;text-align:left;font-weight:bold"
        lines.append(f'<caption style="{style}">{_escape(grid.title)}</caption>')
    for row in grid.all_rows:
        cells = []
        for column, text in enumerate(row):
            is_key = not grid.headers and column == 0
            cells.append(_cell(grid, text, column, is_header=is_key or row is grid.headers))
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return "\n".join([*lines, "</table>"])


def page(tables: list[str], notes: list[str]) -> str:
    style = "max-width:50em;overflow-wrap:anywhere;margin:.3em 0"
    body = "\n".join([*tables, *(f'<p style="{style}">{_escape(note)}</p>' for note in notes)])
    whole = f'<div class="{_NO_MATHEMATICS}" style="overflow-x:auto">\n{body}\n</div>'
    # Character references survive whatever encoding the page is saved in.
    return whole.encode("ascii", "xmlcharrefreplace").decode()
