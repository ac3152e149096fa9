"""This module reads text as people and spreadsheets write it.

Such text has stray spaces, gaps, and numbers with either decimal mark.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from ..basics.errors import SmoothTestError, quote_some

_MISSING = frozenset({"", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"})
_DOUBTFUL_LABELS = _MISSING - {"", "none"}
_SPACES = str.maketrans(
    dict.fromkeys("\u200b\u2060\ufeff\u200e\u200f") | dict.fromkeys("\u00a0\u2009\u202f", " ")
)
_SIGNS = str.maketrans("\u2212\u2013\u2019．，－＋", "--'.,-+")
_PATTERNS = {
    mark: re.compile(
        rf"(?P<sign>[+-]?)"
        rf"(?P<whole>[1-9]\d{{0,2}}(?P<gap>[{other}' ])\d{{3}}(?:(?P=gap)\d{{3}})*|\d*)"
        rf"(?P<fraction>[{mark}]\d*)?(?P<exponent>e[+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_LONGEST_NUMBER = 300
_OTHER_WIDTHS = re.compile("[\u3000\uff00-\uffef]+")


def tidy(text: str) -> str:
    """Return the text without surrounding or invisible spaces, and in one Unicode form."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(_SPACES)).strip()


def fold_width(text: str) -> str:
    """Return the text with full-width and half-width letters in their usual form."""
    if text.isascii():
        return text
    folded = _OTHER_WIDTHS.sub(lambda run: unicodedata.normalize("NFKC", run[0]), text)
    return unicodedata.normalize("NFC", folded)


def in_sorted_order(names: list[Any]) -> list[Any]:
    try:
        return sorted(names)
    except TypeError:
        return sorted(names, key=lambda name: (str(name), type(name).__name__))


def look(value: object) -> str:
    """Return a key that is equal for labels that a reader could take for the same."""
    return " ".join(fold_width(tidy(str(value))).casefold().split())


def label_look(label: object) -> str:
    """Return a key for a label that ignores case, spacing, punctuation and control characters.

    What may be a sign, as in "ER-", or part of a number, as in "1.5", still counts.
    """
    text = look(label)
    if text.isalnum():
        return text
    neighbours = zip(" " + text, text, text[1:] + " ", strict=False)
    return "".join(own for before, own, after in neighbours if _tells(before, own, after)) or text


def _tells(before: str, character: str, after: str) -> bool:
    kind = unicodedata.category(character)
    if kind == "Pd":
        return not (before.isalpha() and after.isalnum())
    if kind[0] in "PZ":
        return after.isdigit() and not before.isalpha()
    return kind[0] != "C"


def means_missing(text: str) -> bool:
    return tidy(text).lower() in _MISSING


def may_mean_missing(label: object) -> bool:
    """Tell whether a label may stand for a gap. "None" is too often a real one, as of a drug."""
    return isinstance(label, str) and label.lower() in _DOUBTFUL_LABELS


class Style(Enum):
    """A style says what one written number tells about the column's decimal mark."""

    NOTHING = auto()  # 12
    POINT = auto()  # 4.2
    COMMA = auto()  # 4,2
    POINT_WITH_THOUSANDS = auto()  # 1,234.5
    COMMA_WITH_THOUSANDS = auto()  # 1.234,5
    POINT_OR_THOUSANDS = auto()  # 1.234
    COMMA_OR_THOUSANDS = auto()  # 1,234


@dataclass(frozen=True, kw_only=True)
class WrittenNumber:
    """A written number holds a text, with its value under each decimal mark that can read it."""

    text: str
    style: Style
    by_mark: dict[str, int | float]


def parse_number(text: str) -> WrittenNumber | None:
    plain = tidy(text).translate(_SIGNS).lower()
    if plain.lstrip("+-") in ("inf", "infinity", "∞") and plain[1:2] not in ("+", "-"):
        infinity = -math.inf if plain[0] == "-" else math.inf
        return WrittenNumber(text=text, style=Style.NOTHING, by_mark=dict.fromkeys(".,", infinity))
    by_mark = {}
    for mark in ".,":
        value = _value(plain, mark)
        if value is not None:
            by_mark[mark] = value
    if not by_mark:
        return None
    return WrittenNumber(text=text, style=_style(plain, by_mark), by_mark=by_mark)


def _style(plain: str, by_mark: dict[str, int | float]) -> Style:
    if len(by_mark) == 2:
        if "," in plain:
            return Style.COMMA_OR_THOUSANDS
        return Style.POINT_OR_THOUSANDS if "." in plain else Style.NOTHING
    if "." in by_mark:
        return Style.POINT_WITH_THOUSANDS if "," in plain else Style.POINT
    return Style.COMMA_WITH_THOUSANDS if "." in plain else Style.COMMA


def _value(plain: str, mark: str) -> int | float | None:
    match = _PATTERNS[mark].fullmatch(plain) if len(plain) <= _LONGEST_NUMBER else None
    if match is None:
        return None
    whole = match["whole"].replace(match["gap"], "") if match["gap"] else match["whole"]
    fraction = (match["fraction"] or mark)[1:]
    if not whole and not fraction:
        return None
    if not fraction and not match["exponent"]:
        return int(match["sign"] + whole)
    value = float(f"{match['sign']}{whole}.{fraction}{match['exponent'] or ''}")
    return value if math.isfinite(value) else None


def one_of_each_style(numbers: Iterable[WrittenNumber]) -> dict[Style, str]:
    examples: dict[Style, str] = {}
    for number in numbers:
        examples.setdefault(number.style, number.text)
    return examples


def decimal_mark(examples: dict[Style, str], title: str) -> str:
    """Return the column's decimal mark, or refuse numbers that leave it in doubt.

    A mark is taken for thousands only where a value proves it.
    """
    styles = examples.keys() - {Style.NOTHING}
    with_point = {Style.POINT, Style.POINT_OR_THOUSANDS}
    with_comma = {Style.COMMA, Style.COMMA_OR_THOUSANDS}
    if styles <= with_point:
        return "."
    if styles <= with_comma and Style.COMMA in styles:
        return ","
    proves_point = bool(styles & {Style.POINT, Style.POINT_WITH_THOUSANDS})
    proves_comma = bool(styles & {Style.COMMA, Style.COMMA_WITH_THOUSANDS})
    if Style.POINT_WITH_THOUSANDS in styles and not proves_comma:
        return "."
    if Style.COMMA_WITH_THOUSANDS in styles and not proves_point:
        return ","
    shown = quote_some(text for style, text in examples.items() if style in styles)
    raise SmoothTestError(
        f"{title} has numbers such as {shown}, where a comma could be the decimal mark or a "
        "thousands separator. Read the file with decimal=',' or thousands=',', or write all "
        "the numbers one way."
    )
