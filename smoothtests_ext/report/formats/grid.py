"""A table of text, before it has a format."""

from dataclasses import dataclass

WIDEST_LABEL = 24  # characters; a longer one wraps


@dataclass(frozen=True)
class Grid:
    """Keys with their values or, given `headers`, `n_text` columns of text followed by figures."""

    rows: list[list[str]]
    headers: list[str] | None
    title: str
    n_text: int

    @property
    def all_rows(self) -> list[list[str]]:
        return [self.headers, *self.rows] if self.headers else self.rows
