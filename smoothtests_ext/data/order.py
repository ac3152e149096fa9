"""This module finds the order that labels suggest through their numbers or their words."""

import re
from collections.abc import Hashable, Sequence

from .text import look, parse_number

_NUMBER = re.compile(r"(?:(?<!\w)-)?\d+(?:[.,]\d+)?")
_SCALES = (
    "placebo|control|none|very low|low|medium|mid|middle|intermediate|high|very high",
    "none|absent|mild|moderate|severe|very severe",
    "small|medium|large",
    "never|rarely|seldom|sometimes|often|always",
    "very poor|poor|fair|good|very good|excellent",
    "strongly disagree|disagree|neutral|agree|strongly agree",
    "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec",
)


def numbers_written(labels: Sequence[Hashable]) -> list[float] | None:
    """Return the labels' numbers, if all are text that can be read as different numbers only."""
    numbers = []
    for label in labels:
        written = parse_number(label) if isinstance(label, str) else None
        if written is None or "." not in written.by_mark or "," in written.text:
            return None
        numbers.append(written.by_mark["."])
    return numbers if 0 < len(set(numbers)) == len(numbers) else None


def is_alphabetical_by_mistake(levels: Sequence[Hashable]) -> bool:
    """Tell whether ordered levels follow the alphabet against their own numbers or words."""
    texts = [level for level in levels if isinstance(level, str)]
    if len(texts) < len(levels) or texts != sorted(texts):
        return False
    places = _places_on_a_scale(texts) or _first_numbers(texts)
    return places != sorted(places)


def _places_on_a_scale(texts: list[str]) -> list[float]:
    words = [look(text).removesuffix(" dose") for text in texts]
    for scale in (one.split("|") for one in _SCALES):
        if set(words) <= set(scale):
            return [scale.index(word) for word in words]
    return []


def _first_numbers(texts: list[str]) -> list[float]:
    """Return the first number in each text that has one, if these texts share their other words."""
    numbered = [text for text in texts if _NUMBER.search(text)]
    words = {re.sub(r"[\W\d_]|s\b", "", look(text)) for text in numbered}
    if len(words) > 1:  # as with "500 mg" and "1 g"
        return []
    return [float(_NUMBER.findall(text)[0].replace(",", ".")) for text in numbered]
