"""This module holds a table of text before it has a format."""

from collections.abc import Callable
from dataclasses import dataclass

WIDEST_LABEL = 24  # characters; a longer one wraps


@dataclass(frozen=True, kw_only=True)
class TextGrid:
    """A grid holds the text of a table before it has a format.

    Its rows are keys with their values or, given `headers`, `n_text` columns of text followed by
    figures.
    """

    rows: list[list[str]]
    headers: list[str] | None
    title: str
    n_text: int
    is_whole: bool = False  # a paper's table, whose cells wrap so that it need not be split

    @property
    def all_rows(self) -> list[list[str]]:
        return [self.headers, *self.rows] if self.headers else self.rows


def header_parts(header: str) -> list[str]:
    """Split a header where it may break: before its brackets, or else between its words."""
    label, opens, inside = header.rpartition(" (")
    if inside.startswith("n = "):
        return [label, f"({inside}"]
    return [*label.split(), f"({inside}"] if opens else header.split()


def header_lines(header: str, fits: Callable[[str], bool]) -> list[str]:
    lines: list[str] = []
    for part in header_parts(header):
        if lines and fits(f"{lines[-1]} {part}"):
            part = f"{lines.pop()} {part}"
        lines.append(part)
    return lines
