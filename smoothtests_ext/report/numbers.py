"""This module writes numbers, times and levels as text."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import partial
from operator import mul

import pandas as pd

from ..basics.units import Units

SUMMARY_DIGITS = 4
MISSING = "n/a"
NOT_REACHED = "not reached"

_MOST_DIGITS = 16
_MOST_EXTRA_DECIMALS = 3
_FAR_FINER = 5
_DAY = 86400.0
_TIME_UNITS = {"days": _DAY, "hours": 3600.0, "minutes": 60.0}
_SHORT_TIME_UNITS = {"seconds": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}


class Numeral(str):
    """A numeral is text that we made from a number.

    A hyphen at its start is a minus sign, and needs no guard.
    """

    def with_minus_signs(self) -> str:
        """Return the text with minus signs for its hyphens, except in an exponent or a date."""
        return re.sub(r"(?<!\w)-", "−", self)


def count(value: int) -> str:
    return Numeral(value)


def level(alpha: float) -> str:
    return f"{100 * (1 - alpha):.10g}%"


def interval(low: str, high: str, centre: str = "") -> str:
    text = f"{centre} [{low}, {high}]".lstrip()
    return Numeral(text) if isinstance(centre or low, Numeral) else text


def percent(share: float, digits: int) -> str:
    """Write a share that is in per cent.

    A share above 0 is never rounded to 0, nor one below 100 to 100.
    """
    decimals = max(digits - 2, 0)
    step = 10.0**-decimals
    if 0 < share < step / 2:
        return f"<{step:.{decimals}f}%"
    if 100 - step / 2 <= share < 100:
        return f">{100 - step:.{decimals}f}%"
    return f"{share * (1 + 4e-15):.{decimals}f}%"


def percent_change(ratio: float) -> str:
    change = 100 * (ratio - 1)
    if not math.isfinite(change):
        return figure(change)
    decimals = 0 if abs(change) >= 100 else 1
    return Numeral(f"{change:+.{decimals}f}%")


def time_unit(seconds: float) -> tuple[str, float]:
    """Return the name and length of the unit that suits a duration."""
    for name, length in _TIME_UNITS.items():
        if seconds >= 2 * length:
            return name, length
    for name, length in _SHORT_TIME_UNITS.items():
        if seconds >= length:
            return name, length
    return "seconds", 1.0


def _largest(numbers: Iterable[float]) -> float:
    return max((abs(number) for number in numbers if math.isfinite(number)), default=0.0)


def _decimals_for(size: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(size)) if 0 < size < math.inf else -400


def _fixed(number: float, decimals: int) -> str:
    """Write a number with so many decimals, and round a half away from 0, as by hand.

    The number is nudged, since in binary a median of 25.95 falls just short.
    """
    nudge = 4e-15 if abs(number) * 10.0**decimals < 1e12 else 0
    return f"{number * (1 + nudge):z.{decimals}f}"


def aligned(
    numbers: Sequence[float], digits: int, spread: float = math.nan, gaps: Iterable[float] = ()
) -> list[str]:
    """Write numbers with the same decimals.

    The largest gets `digits` significant digits, or more to resolve `spread` and `gaps`.
    """
    largest = _largest(numbers) or 1.0
    usual = max(_decimals_for(largest, digits), _decimals_for(spread, max(digits - 1, 1)))
    for_gaps = (_decimals_for(abs(gap), 1) for gap in gaps)
    decimals = max([usual, *(n for n in for_gaps if n <= max(usual, 0) + _MOST_EXTRA_DECIMALS)])
    decimals = min(decimals, _decimals_for(largest, _MOST_DIGITS))
    exponent = 0 if 1e-4 <= largest < 1e15 else max(math.floor(math.log10(largest)), -307)
    scaled = [float(number) / 10.0**exponent for number in numbers]
    decimals = max(decimals + exponent, 0)
    finite = [x for x in scaled if math.isfinite(x)]
    # Figures that are exact with fewer decimals, such as counts, get no padding.
    while decimals and all(abs(round(x, decimals - 1) - x) <= 4e-15 * abs(x) for x in finite):
        decimals -= 1

    def written(number: float) -> str:
        if not math.isfinite(number):
            return MISSING if math.isnan(number) else Numeral(number)
        text = _fixed(number, decimals)
        if exponent and number:
            text += f"e{exponent:+03d}"
        return Numeral(text)

    return [*map(written, scaled)]


def figure(number: float, digits: int = SUMMARY_DIGITS) -> str:
    return aligned([number], digits)[0]


def _durations(
    seconds: Sequence[float], digits: int, spread: float, gaps: Iterable[float]
) -> list[str]:
    name, length = time_unit(_largest(seconds))
    numbers = [amount / length for amount in seconds]
    texts = aligned(numbers, digits, spread / length, (gap / length for gap in gaps))
    singular = name.removesuffix("s") if len(name) > 2 else name

    def with_unit(text: str, number: float) -> str:
        if not math.isfinite(number):
            return text
        unit = singular if text in ("1", "-1") else name
        return Numeral(f"{text} {unit}")

    return [*map(with_unit, texts, numbers)]


def effects(amounts: Sequence[float], units: Units, digits: int, null: float = 0.0) -> list[str]:
    """Write one effect, or triples of an estimate and its interval's ends, from the core's units.

    An end is not rounded onto the `null`, since a reader would then misjudge the test. A difference
    of shares comes in percentage points, which the caller must say.
    """
    convert = units.length if units.is_ratio else partial(mul, 100.0 if units.is_share else 1.0)
    amounts = [convert(amount) for amount in amounts]
    null = convert(null)
    lows = amounts[1::3]
    highs = amounts[2::3]
    width = finest(high - low for low, high in zip(lows, highs, strict=True))
    gaps = [end - null for end in (*lows, *highs)]
    if units.is_ratio:
        gaps += [ratio / 10 for ratio in amounts]
    write = _durations if units.is_time else aligned
    return write(amounts, digits, width, gaps)


def with_steps(text: str, units: Units) -> str:
    """Follow an effect with its unit, if that is percentage points."""
    return Numeral(f"{text} {units.steps}") if units.is_share and text != MISSING else text


def percents(shares: Sequence[float], digits: int) -> list[str]:
    """Write shares in per cent, with decimals enough to keep them off 0 and 100."""
    amounts = [100 * share for share in shares]
    texts = aligned(amounts, digits, gaps=[*amounts, *(100 - amount for amount in amounts)])
    return [text if text == MISSING else Numeral(f"{text}%") for text in texts]


def finest(spreads: Iterable[float]) -> float:
    return min((spread for spread in spreads if spread > 0), default=math.nan)


def level_name(units: Units, amount: float) -> str:
    """Return the name of a level, or both names for a quantile between two levels."""
    places = sorted({math.floor(amount), math.ceil(amount)})
    return "/".join(str(units.levels[place]) for place in places)


def _moment(moment: pd.Timestamp, spread: float) -> str:
    if spread >= 0.1 and moment.tz is None:
        if spread >= 30 * _DAY:
            moment = moment.round("D")
        elif spread >= 100:
            moment = moment.round("s")
        else:
            moment = moment.round("ms")
    return Numeral(str(moment).removesuffix(" 00:00:00"))


def positions(
    amounts: Sequence[float], units: Units, digits: int, spread: float, missing: str = MISSING
) -> list[str]:
    """Write values, such as medians, on the user's own scale.

    `spread` is that of the data.
    """
    if units.is_share:
        return percents(amounts, digits)
    shifted = [float(x) + units.origin for x in amounts] if isinstance(units.origin, int) else []
    write = _durations if units.is_time else aligned
    texts = write(shifted or amounts, digits, spread, shifted)

    def written(amount: float, text: str) -> str:
        if not math.isfinite(amount):
            return missing if math.isnan(amount) else text
        if units.levels:
            return level_name(units, amount)
        return text if shifted else _moment(units.position(amount), spread)

    return [*map(written, amounts, texts)]


def positions_by_arm(
    arms: Sequence[Sequence[float]],
    units: Units,
    digits: int,
    spreads: Sequence[float],
    missing: str = MISSING,
) -> list[list[str]]:
    """Write each arm's values on the user's own scale, with the same decimals.

    An arm whose spread is far finer than the widest gets decimals of its own.
    """
    widest = max((spread for spread in spreads if spread >= 0), default=math.nan)
    if units.is_time:  # one unit must serve them all
        widest = finest(spreads)
    scales = [spread or _largest(arm) for arm, spread in zip(arms, spreads, strict=True)]
    are_fine = [0 < _FAR_FINER * scale < widest for scale in scales]
    coarse = [x for arm, is_fine in zip(arms, are_fine, strict=True) if not is_fine for x in arm]
    shared = iter(positions(coarse, units, digits, widest, missing))
    return [
        positions(arm, units, digits, spread, missing) if is_fine else [next(shared) for _ in arm]
        for arm, spread, is_fine in zip(arms, spreads, are_fine, strict=True)
    ]


def means_with_deviations(
    means: Sequence[float], deviations: Sequence[float], units: Units, digits: int
) -> list[str]:
    """Write each mean with its standard deviation in brackets.

    A deviation is a length, even where the mean is a date.
    """
    pairs = list(zip(means, deviations, strict=True))
    if units.origin == 0:
        texts = positions_by_arm(pairs, units, digits, deviations)
    else:
        centres = positions(means, units, digits, finest(deviations))
        lengths = positions(deviations, Units(is_time=units.is_time), digits, math.nan)
        texts = [[*pair] for pair in zip(centres, lengths, strict=True)]
    return [MISSING if mean == MISSING else Numeral(f"{mean} ({own})") for mean, own in texts]


def pvalue_figure(
    pvalue: float, alpha: float, digits: int = SUMMARY_DIGITS, log_pvalue: float = math.nan
) -> str:
    """Write a p-value without rounding it to 0 or 1, nor, from 0.001 up, across `alpha`."""
    if math.isnan(pvalue):
        return MISSING
    if pvalue > 1 - 1e-12:
        return Numeral(1)
    if pvalue >= 0.001:
        decimals = max(digits, _decimals_for(pvalue, 2))
        while decimals < _MOST_DIGITS and _blurs(round(pvalue, decimals), pvalue, alpha):
            decimals += 1
        is_one = round(pvalue, decimals) == 1
        return Numeral(f">0.{'9' * decimals}" if is_one else f"{pvalue:.{decimals}f}")
    decimals = max(digits - 2, 1)
    if pvalue > 1e-300:
        return Numeral(f"{pvalue:.{decimals}e}")
    if math.isnan(log_pvalue):
        return Numeral("<1e-300")
    exponent, fraction = divmod(log_pvalue / math.log(10), 1)
    return Numeral(f"{min(10**fraction, 10 - 10.0**-decimals):.{decimals}f}e{exponent:.0f}")


def _blurs(rounded: float, pvalue: float, alpha: float) -> bool:
    return abs(pvalue - alpha) > 1e-12 and (rounded - alpha) * (pvalue - alpha) <= 0


def pvalue_clause(pvalue: float, alpha: float, digits: int = 3) -> str:
    """Write a p-value as journals print it, such as "p = 0.032" or "p < 0.001"."""
    if pvalue < 0.001 <= alpha and digits <= 3:
        return "p < 0.001"
    text = pvalue_figure(pvalue, alpha, digits)
    return f"p {text[0]} {text[1:]}" if text[0] in "<>" else f"p = {text}"
