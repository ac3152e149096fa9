"""HTML, for notebooks and web pages."""

import html

from ..wording import one_line
from .grid import WIDEST_LABEL, TextGrid

_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"  # or a notebook would typeset $...$


def _escape(text: str) -> str:
    return html.escape(one_line(text))


def table(grid: TextGrid) -> str:
    def cell(text: str, column: int, tag: str) -> str:
        style = f"text-align:{'left' if column < grid.n_text else 'right'};"
        if len(text) > WIDEST_LABEL and (column < grid.n_text or tag == "th"):
            style += (
                f"overflow-wrap:anywhere;min-width:10em;max-width:{14 if grid.headers else 40}em"
            )
        else:
            style += "white-space:nowrap"
        return (
            f'<{tag} style="{style};vertical-align:top;padding:.15em .6em">{_escape(text)}</{tag}>'
        )

    lines = [f'<table class="simpletable {_NO_MATHEMATICS}" style="margin:0 0 .8em">']
    if grid.title:
        style = "caption-side:top;text-align:left;font-weight:bold"
        lines.append(f'<caption style="{style}">{_escape(grid.title)}</caption>')
    for row in grid.all_rows:
        columns = range(len(row))
        tags = ["th" if row is grid.headers or not (grid.headers or at) else "td" for at in columns]
        lines.append(f"<tr>{''.join(map(cell, row, columns, tags))}</tr>")
    return "\n".join([*lines, "</table>"])


def page(tables: list[str], notes: list[str]) -> str:
    style = "max-width:50em;overflow-wrap:anywhere;margin:.3em 0"
    body = "\n".join([*tables, *(f'<p style="{style}">{_escape(note)}</p>' for note in notes)])
    whole = f'<div class="{_NO_MATHEMATICS}" style="overflow-x:auto">\n{body}\n</div>'
    # Character references survive whatever encoding the page is saved in.
    return whole.encode("ascii", "xmlcharrefreplace").decode()
