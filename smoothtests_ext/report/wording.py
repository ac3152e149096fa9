"""This module holds the phrases that summaries, sentences and plots share."""

import math
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from ..analysis.common.notes import quantile_name
from ..analysis.common.topic import Topic
from ..analysis.several.omnibus import Omnibus
from ..analysis.two_groups.comparison import Comparison
from ..analysis.two_groups.equivalence import Equivalence
from ..basics.label_text import label_text
from ..basics.units import Units
from ..core.batch.contrasts import ArmCounts
from ..core.contract.definition import Definition, Options
from ..core.contract.effects import HazardRatio
from ..core.contract.exchangeability import DesignWords
from ..designs.base import Design
from .numbers import effects, with_steps

_REORDERING = re.compile("[\u202a-\u202e\u2066-\u2069]")
_LOWER = {0: "lower or higher", 1: "lower", -1: "higher"}  # a risk, by the side of the times
_GIVEN_DIGITS = 10  # what the user gave is not rounded


def names(keys: Iterable[Hashable]) -> str:
    return ", ".join(map(label_text, keys))


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def listing(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def within(topic: Topic, arm: ArmCounts) -> str:
    """Say what an arm's rows lie in, as " in 7 clusters" does, and any effective size."""
    names = topic.design.count_names
    clusters = f" in {counted(arm.clusters, 'cluster')}" if "clusters" in names else ""
    return clusters + (f", effectively {arm.effective:,}" if "effective" in names else "")


def null_amount(topic: Topic, options: Options) -> str:
    return effects([options.null_shift], options.effect.units(topic.units).shift, _GIVEN_DIGITS)[0]


def title_of_test(options: Options, *, pools_ranks: bool) -> str:
    return "Dunn's smoothed test" if pools_ranks else options.test.words.title


def several_title(test: Definition, design: Design, n_groups: int, *, is_censored: bool) -> str:
    if n_groups == 2:
        return design.form_of(test).words.title
    title = f"{test.words.title} of {n_groups} groups{design.words.after_title_of_several}"
    form = test.words.censored_form if is_censored else design.form_of_several(test.words)
    return f"{title}, in {form} form" if form else title


def omnibus_title(omnibus: Omnibus) -> str:
    test = omnibus.options.test
    design = omnibus.topic.design
    n_groups = int(np.count_nonzero(omnibus.tested.sizes))
    if omnibus.is_trend:
        title = (design.form_of(test) if n_groups == 2 else test).words.title
        return f"{title} for trend over {n_groups} groups{design.words.after_title_of_several}"
    if n_groups == 2 and omnibus.sums_scores and not design.has_own_test_of_two:
        # Its p is not twice a tail, so it must not pass for the two-sample test.
        return f"{test.words.title} of 2 groups, overall"
    return several_title(test, design, n_groups, is_censored=omnibus.outcome.is_censored)


def course(side: int) -> str:
    """Name the course, such as "a rise", that a trend's alternative on `side` gives the values."""
    return {0: "a rise or a fall", 1: "a rise", -1: "a fall"}[side]


def bounds_of(test: Equivalence) -> list[str]:
    units = test.comparison.units.estimate
    return [with_steps(effects([bound], units, _GIVEN_DIGITS)[0], units) for bound in test.bounds]


def claim_of(test: Equivalence) -> tuple[str, str]:
    """Return the name of an equivalence test's claim, and where the claim puts the effect."""
    low, high = bounds_of(test)
    has_low, has_high = map(math.isfinite, test.bounds)
    if has_low and has_high:
        return "Equivalence", f"between {low} and {high}"
    return "Non-inferiority", f"above {low}" if has_low else f"below {high}"


def equivalence_title(test: Equivalence) -> str:
    """Return the title of the test by which equivalence is judged.

    Censored medians are tested as their interval is found, whichever test was run.
    """
    if test.comparison.estimation.is_of_medians[0]:
        return "Quantile test of Kaplan–Meier medians"
    return test.comparison.options.test.words.title


def in_sentence(title: str) -> str:
    """Return a test's title as it stands within a sentence.

    A test that is named after its authors keeps its capital.
    """
    is_named = "–" in title.split()[0] or title.startswith(("Dunn", "Gray", "Cox"))
    return title if is_named else title[0].lower() + title[1:]


def with_article(name: str) -> str:
    """Put "the" before a test's name, unless that opens with its author's, as Gray's test does."""
    return name if name.split()[0].endswith("'s") else f"the {name}"


def _fill(text: str, options: Options, **fields: str) -> str:
    return text.format(
        difference=options.effect.gap,
        shift=options.effect.name.lower(),
        quantile=quantile_name(options.q),
        horizon=options.horizon_name,
        **fields,
    )


def is_about_times(topic: Topic, options: Options) -> bool:
    """Tell whether a positive z means longer times."""
    return topic.has_events and options.test.words.is_about_times


def comparative(topic: Topic, options: Options) -> str:
    """Say how the group differs from its reference under the alternative."""
    if is_about_times(topic, options) and topic.has_competing:
        return f"{_LOWER[options.side]} in risk"
    if is_about_times(topic, options):
        return {0: "longer or shorter", 1: "longer", -1: "shorter"}[options.side]
    return {0: "larger or smaller", 1: "larger", -1: "smaller"}[options.side]


def null_of_several(options: Options) -> str:
    """Name what all the groups share under the null."""
    return _fill(options.test.words.null_of_several, options)


def hypotheses(topic: Topic, options: Options, group: str, reference: str) -> list[list[str]]:
    """Return the rows for the null, the alternative and the assumption that matters most."""
    words = {
        "values": "times" if topic.has_events else "values",
        "larger": comparative(topic, options),
        "lower": _LOWER[options.side],
    }
    null, alternative = (
        _fill(text, options, group=group, reference=reference, **words)
        for text in (options.test.words.null, options.test.words.alternative)
    )
    null += topic.design.words.after_null
    if options.null_shift:
        amount = null_amount(topic, options)
        null += (
            f", once {group} is divided by {amount}"
            if options.effect.takes_logarithms
            else f", once {amount} is taken off {group}"
        )
    rows = [["Null", null], ["Alternative", f"{alternative} ({options.alternative})"]]
    if options.test.words.signs:
        rows.append(["Direction", _fill(options.test.words.signs, options, group=group)])
    return [*rows, ["Assumption", topic.design.words.assumption]]


def estimate_name(
    options: Options,
    arms: Sequence[str],
    design: DesignWords,
    *,
    is_censored: bool,
    is_short: bool = False,
) -> str:
    """Return the design's name for the estimate if it has one, and otherwise the test's.

    The design's long name is about shifts, so it serves only an effect that moves the values.
    """
    words = options.test.words
    is_long = options.effect.moves_values and not is_short
    by_design = design.estimate if is_long else design.short_estimate
    own = words.censored_estimate if is_censored else words.estimate
    text = by_design or own
    if not (options.effect.moves_values or isinstance(options.effect, HazardRatio)):
        text = design.average.format(estimate=own)
    return _fill(text, options, group=arms[0], reference=arms[1])


def direction(options: Options, group: str, reference: str) -> str:
    return f"{group} {options.effect.direction} {reference}"


def events_header(options: Options) -> str:
    """Return the header of a column of events, which says if those after a horizon count too."""
    return "All events" if options.horizon_name else "Events"


def position_name(options: Options) -> str:
    """Return the name of the figure that is given for each group, such as its median."""
    return _fill(options.test.words.position, options)


def in_steps(units: Units) -> str:
    """Return the words that follow the name of an effect in levels or in percentage points."""
    return f", in {units.steps}" if units.steps else ""


def gap_of_positions(options: Options) -> str:
    return f"{options.effect.gap.capitalize()} of {position_name(options)}s"


def superiority_of(result: Comparison) -> str:
    group, reference = map(result.topic.short_arm, result.labels)
    return f"the chance that {group} exceeds {reference}, ties counting half"


def estimate_of(result: Comparison, *, is_short: bool = False) -> str:
    arms = [*map(result.topic.short_arm, result.labels)]
    return estimate_name(
        result.options, arms, result.design_words, is_censored=result.is_censored, is_short=is_short
    )


def method_name(method: str, options: Options) -> str:
    sandwich = "cluster sandwich" if options.design.words.counted == "clusters" else "sandwich"
    return {
        "exact": "exact permutation tail{why}",
        "approximate": "approximate permutation tail{why}",
        "monte-carlo": f"monte-carlo permutation tail, {options.n_resamples:,} resamples",
        "sandwich": f"{sandwich}, with a t or F tail",
        "asymptotic": "asymptotic normal tail",
        "published": "published normal tail, with the paper's moments",
        **options.test.words.tails,
    }[method].format(tail=options.design.words.plain_tail, why=options.design.words.why_permuted)


def shorten(text: str, most: int) -> str:
    """Cut a long text from the middle, since long labels often differ at their ends."""
    if len(text) <= most:
        return text
    return f"{text[: (most - 2) // 2]}...{text[-((most - 3) // 2) :]}"


def one_line(text: str) -> str:
    """Return the text without the control characters that would break a table."""
    visible = _REORDERING.sub("", text)
    return "".join(" " if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in visible)
