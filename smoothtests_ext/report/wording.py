"""Figures and phrases that summaries and plots share."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..analysis.notes import quantile_name
from ..analysis.subject import Subject
from ..core.definition import Options


class Figure(str):
    """Text that we made from a number. In CSV its minus sign needs no guard."""


def figure(value: Any, resolution: float = math.nan, missing: str = "n/a") -> str:
    """Four digits; more for a value that is large beside the `resolution` that matters."""
    if pd.isna(value):
        return missing
    if isinstance(value, pd.Timedelta | pd.Timestamp):
        seconds = abs(value.total_seconds()) if isinstance(value, pd.Timedelta) else resolution
        if seconds >= 0.1 and getattr(value, "tz", None) is None:
            value = value.round("s" if seconds >= 100 else "ms")
        # pandas would print minus an hour as "-1 days +23:00:00".
        is_negative = isinstance(value, pd.Timedelta) and value < pd.Timedelta(0)
        return Figure(f"-{-value}" if is_negative else value)
    digits = 4
    if 1 < abs(value) < 1e15:
        digits = max(digits, math.ceil(math.log10(abs(value) + 1)))
    if 0 < resolution < abs(value) < math.inf:
        digits = max(
            digits, min(3 + math.ceil(math.log10(abs(value)) - math.log10(resolution)), 16)
        )
    return Figure(f"{value + 0.0:.{digits}g}")


def count(value: int) -> str:
    return Figure(value)


def pvalue_figure(pvalue: float, log_pvalue: float = math.nan) -> str:
    if math.isnan(pvalue):
        return "n/a"
    if pvalue >= 0.001:
        return Figure(f"{pvalue:.4f}")
    if pvalue > 1e-300:
        return Figure(f"{pvalue:.2e}")
    if math.isnan(log_pvalue):
        return "<1e-300"
    exponent, fraction = divmod(log_pvalue / math.log(10), 1)
    return Figure(f"{min(10**fraction, 9.99):.2f}e{exponent:.0f}")


def level(alpha: float) -> str:
    return f"{100 * (1 - alpha):.10g}%"


def _fill(text: str, options: Options, **fields: str) -> str:
    difference, shift = ("ratio", "ratio") if options.is_ratio else ("difference", "shift")
    return text.format(
        difference=difference, shift=shift, quantile=quantile_name(options.q), **fields
    )


def hypotheses(subject: Subject, options: Options, group: str, reference: str) -> list[list[str]]:
    """Rows for the null and the alternative."""
    more, less, values = (
        ("longer", "shorter", "times") if subject.has_events else ("larger", "smaller", "values")
    )
    larger = {0: f"{more} or {less}", 1: more, -1: less}[options.side]
    null, alternative = (
        _fill(text, options, group=group, reference=reference, larger=larger, values=values)
        for text in (options.test.words.null, options.test.words.alternative)
    )
    null += ", within each stratum" if subject.strata else ""
    if options.null_shift:
        shift = options.units(subject.units).shift.length(options.null_shift)
        amount = figure(shift, abs(options.null_shift) / 1e6)
        null += (
            f", once {group} is divided by {amount}"
            if options.is_ratio
            else f", once {amount} is taken off {group}"
        )
    return [["Null", null], ["Alternative", f"{alternative} ({options.alternative})"]]


def estimate_name(options: Options, n_strata: int, is_censored: bool, arms: Sequence[str]) -> str:
    words = options.test.words
    text = words.censored_estimate if is_censored else words.estimate
    if n_strata > 1:
        text = "constant {shift} that is assumed in every stratum, taken where z = 0"
    name = _fill(text, options, group=arms[0], reference=arms[1])
    return f"{name}, found on logarithms" if options.is_ratio else name


def direction(options: Options, group: str, reference: str) -> str:
    word = "over" if options.is_ratio else "minus" if options.test.estimates_a_shift else "against"
    return f"{group} {word} {reference}"


def effect_name(options: Options) -> str:
    return (
        "Ratio"
        if options.is_ratio
        else "Shift"
        if options.test.estimates_a_shift
        else "Superiority"
    )


def percent_change(ratio: float) -> str:
    change = 100 * (ratio - 1)
    return "n/a" if math.isnan(ratio) else Figure(f"{change:+.{0 if abs(change) >= 100 else 1}f}%")


def method_name(method: str, options: Options) -> str:
    return {
        "exact": "exact permutation tail",
        "approximate": "approximate permutation tail",
        "monte-carlo": f"monte-carlo permutation tail, {options.n_resamples:,} resamples",
        "asymptotic": "asymptotic normal tail",
        "published": "published normal tail, with the paper's moments",
        **options.test.words.tails,
    }[method]


def shorten(text: str, most: int) -> str:
    """Cut from the middle, since long labels often differ at their ends."""
    if len(text) <= most:
        return text
    return f"{text[: (most - 2) // 2]}...{text[-((most - 3) // 2) :]}"
