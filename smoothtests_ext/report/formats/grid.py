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

    @property
    def all_rows(self) -> list[list[str]]:
        return [self.headers, *self.rows] if self.headers else self.rows


def header_parts(header: str) -> list[str]:
    """Split a header where it may break: before an arm's size, or else between its words."""
    label, size_starts, size = header.rpartition(" (n = ")
    return [label, size_starts.lstrip() + size] if size_starts else header.split()


def header_lines(header: str, fits: Callable[[str], bool]) -> list[str]:
    lines: list[str] = []
    for part in header_parts(header):
        if lines and fits(f"{lines[-1]} {part}"):
            part = f"{lines.pop()} {part}"
        lines.append(part)
    return lines
