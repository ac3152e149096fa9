"""This module settles which column plays which part."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from ..basics import checks
from ..basics.errors import SmoothTestError, quote
from ..core.batch.fit_limits import MOST_COVARIATES
from ..core.contract.definition import Definition
from .columns import (
    any_hides_zeros,
    column_key,
    column_list,
    column_names,
    find_column,
    spelling_in,
    spelling_warning,
    twin_warnings,
)
from .containers import NAN_FILL_WARNING, may_hide_zeros
from .schema import Column

Keys: TypeAlias = Hashable | Sequence[Hashable]
KeyOrSeries: TypeAlias = "Hashable | Column"
Events: TypeAlias = "KeyOrSeries | list[KeyOrSeries]"
INDICATORS = ("event", "competing")  # the arguments that say how a time ended
NanPolicy = Literal["omit", "raise"]


def title_of(key: Hashable) -> str:
    return f"Column {quote(key)}"


def value_title(key: Hashable) -> str:
    """Return how a message names a variable, which has no key if it came as arrays."""
    return "The input" if key is None else title_of(key)


def allows_missing(nan_policy: NanPolicy) -> bool:
    return checks.choice("nan_policy", nan_policy, get_args(NanPolicy)) == "omit"


def name_for(name: Hashable, argument: str, frame: pd.DataFrame) -> Hashable:
    """Return a name that no column or index level has, for a Series given as that argument."""
    if name is None:
        name = "group" if argument == "by" else "outcome"
    while name in frame.columns or name in frame.index.names:
        name = f"{name}'"
    return name


@dataclass(frozen=True, kw_only=True)
class ColumnArguments:
    """Column arguments say which columns to read, as the user gave them."""

    value: Any
    by: KeyOrSeries
    nan_policy: NanPolicy
    lists_values: bool = False  # whether `value` may name several columns
    is_yes_or_no: bool = False  # if so, `value` is read as `event` is
    per: Keys = None
    strata: Keys = None
    event: Events = None
    competing: KeyOrSeries = None
    entry: Hashable = None
    subject: Hashable = None
    cluster: Hashable = None
    covariates: Keys = None
    weights: Hashable = None
    freq_weights: Hashable = None

    def __post_init__(self) -> None:
        listed = isinstance(self.covariates, list | tuple | pd.Index | np.ndarray)
        if listed and len(self.covariates) > MOST_COVARIATES:  # type: ignore[arg-type]
            raise SmoothTestError(
                f"covariates names too many columns: the limit is {MOST_COVARIATES:,}. Keep those "
                "that predict the outcome, or condense them into a few scores first."
            )

    @property
    def events(self) -> list[Any]:
        """Return the `event` argument as a list: empty, one for all outcomes, or one for each."""
        if isinstance(self.event, list):
            return self.event
        return [] if self.event is None else [self.event]

    def for_test(self, test: Definition) -> "ColumnArguments":
        """Return the same arguments, to be read as that test needs them."""
        return replace(self, is_yes_or_no=test.accepts.counts_answers and self.event is None)

    def values(self, frame: pd.DataFrame) -> list[Hashable]:
        """Return the names of the value columns."""
        if self.lists_values:
            return column_list(frame, "value", self.value)
        return [column_key("value", self.value)]

    def names(self) -> list[object]:
        """Return the arguments that can only name columns."""
        names = [self.per, self.strata, self.subject, self.cluster, self.covariates, self.entry]
        names += [self.weights, self.freq_weights]
        return names if self.is_yes_or_no else [*names, self.value]

    def _may_be_made(self) -> list[str]:
        return ["by", *INDICATORS, "value"] if self.is_yes_or_no else ["by", *INDICATORS]

    def made(self) -> list[tuple[str, Any]]:
        """Return each entry that may be a Series or an expression, after its argument's name."""
        entries: list[tuple[str, Any]] = []
        for argument in self._may_be_made():
            given = getattr(self, argument)
            if given is not None or argument == "by":
                is_several = isinstance(given, list) and argument != "by"
                entries += [(argument, one) for one in (given if is_several else [given])]
        return entries

    def with_made(self, entries: Sequence[Any]) -> "ColumnArguments":
        """Return the same arguments, with other entries in the places of those of `made`."""
        changed: dict[str, Any] = {}
        for (argument, _), entry in zip(self.made(), entries, strict=True):
            if isinstance(getattr(self, argument), list) and argument != "by":
                changed.setdefault(argument, []).append(entry)
            else:
                changed[argument] = entry
        return replace(self, **changed)


@dataclass(frozen=True, kw_only=True)
class Roles:
    """Roles name the columns that play each part, in the frame's own spelling.

    Arrays have one value column, and None for each name.
    """

    values: list[Hashable]
    by: Hashable
    per: list[Hashable] = field(default_factory=list)
    strata: list[Hashable] = field(default_factory=list)
    subject: Hashable = None
    cluster: Hashable = None
    covariates: list[Hashable] = field(default_factory=list)
    events: list[Hashable] = field(default_factory=list)  # None for one that is a Series
    competing: list[Hashable] = field(default_factory=list)  # likewise, and one at most
    entry: Hashable = None
    weights: Hashable = None
    freq_weights: Hashable = None
    rows_are_repeated: bool = False  # by those counts, already
    has_events: bool
    is_yes_or_no: bool = False  # the values
    allow_missing: bool
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, frame: pd.DataFrame, given: ColumnArguments) -> "Roles":
        values = given.values(frame)
        _refuse_misfits(frame, values, given)
        _refuse_misfits_of_weights(frame, given)
        names = set(column_names(frame))
        warnings = []

        def spelt(key: Hashable) -> Hashable:
            found = key if key in names else spelling_in(frame, key)
            if found is not key:
                warnings.append(spelling_warning(key, found))
            return found

        def indicators(argument: str) -> list[Hashable]:
            entries = (entry for name, entry in given.made() if name == argument)
            keys = (None if isinstance(one, pd.Series) else one for one in entries)
            return [spelt(column_key(argument, key)) for key in keys]

        roles = cls(
            values=[spelt(key) for key in values],
            by=spelt(column_key("by", given.by)),
            per=[spelt(key) for key in column_list(frame, "per", given.per)],
            strata=[spelt(key) for key in column_list(frame, "strata", given.strata)],
            subject=spelt(column_key("subject", given.subject)),
            cluster=spelt(column_key("cluster", given.cluster)),
            covariates=[spelt(key) for key in column_list(frame, "covariates", given.covariates)],
            events=indicators("event"),
            competing=indicators("competing"),
            entry=spelt(column_key("entry", given.entry)),
            weights=spelt(column_key("weights", given.weights)),
            freq_weights=spelt(column_key("freq_weights", given.freq_weights)),
            has_events=given.event is not None,
            is_yes_or_no=given.is_yes_or_no,
            allow_missing=allows_missing(given.nan_policy),
        )
        keys = _distinct_columns(frame, names, roles.named())
        if any_hides_zeros(frame, keys) or any(map(may_hide_zeros, given.events)):
            warnings.append(NAN_FILL_WARNING)
        return replace(roles, warnings=(*warnings, *twin_warnings(names, list(keys))))

    @property
    def indicators(self) -> list[tuple[str, Hashable]]:
        """Return the argument and the key of each column of events, then of any competing one."""
        events = [("event", key) for key in self.events]
        return events + [("competing", key) for key in self.competing]

    @property
    def ordered_others(self) -> list[Hashable]:
        """Return the columns of plain numbers that every variable shares."""
        return [key for key in (self.entry, self.weights, self.freq_weights) if key is not None]

    @property
    def has_counts(self) -> bool:
        """Tell whether each row still stands for several."""
        return self.freq_weights is not None and not self.rows_are_repeated

    @property
    def matching(self) -> list[Hashable]:
        """Return the columns within whose labels rows are compared: the strata, or the subjects."""
        return self.strata if self.subject is None else [self.subject]

    def named(self) -> list[tuple[str, Hashable]]:
        """Return a pair for each column: the argument that named it, and its name."""
        arguments = {"value": self.values, "by": [self.by], "per": self.per, "strata": self.strata}
        arguments["covariates"] = self.covariates
        arguments["event"] = [key for key in dict.fromkeys(self.events) if key is not None]
        arguments["competing"] = [key for key in self.competing if key is not None]
        single = {"subject": self.subject, "cluster": self.cluster, "entry": self.entry}
        single |= {"weights": self.weights, "freq_weights": self.freq_weights}
        for argument, key in single.items():
            if key is not None and not (argument == "cluster" and key in self.strata):
                arguments[argument] = [key]
        return [(argument, key) for argument, keys in arguments.items() for key in keys]


def _refuse_misfits(frame: pd.DataFrame, values: list[Hashable], given: ColumnArguments) -> None:
    if not values:
        raise SmoothTestError("value names no column. Pass the name of at least one.")
    is_one_for_each = len(given.events) == len(values) and all(map(_may_be_events, given.events))
    if isinstance(given.event, list | np.ndarray) and not is_one_for_each:
        raise SmoothTestError(
            "event must be a column's name or a Series, so that its rows can be matched; or a list "
            "of those, with one for each value column. Add any indicators to the frame as a column."
        )
    if isinstance(given.competing, list | np.ndarray):
        raise SmoothTestError(
            "competing must be one column's name or one Series, true for any competing event. "
            "Join several with |, as in df['died'] | df['transplanted']."
        )
    if given.event is None and not (given.competing is None and given.entry is None):
        raise SmoothTestError(
            "competing= and entry= are for times to an event, so they need event=, which is true "
            "where the event of interest was observed."
        )
    if isinstance(given.cluster, list):
        raise SmoothTestError(
            "cluster must name one column. For nested ones, such as pups in litters in cages, name "
            "the outermost. For an id of several columns, add df.groupby([...]).ngroup()."
        )
    if given.subject is None:
        return
    if given.cluster is not None or column_list(frame, "covariates", given.covariates):
        raise SmoothTestError(
            "subject= goes with neither cluster= nor covariates=. Pass the subjects as cluster= "
            "instead: a cluster may hold both labels, and then serves as its own control."
        )
    if column_list(frame, "strata", given.strata) or given.event is not None:
        raise SmoothTestError(
            "subject= goes with neither strata= nor event=: subjects are strata already, and "
            "censored times have no differences. For censored pairs, use strata=."
        )


def _refuse_misfits_of_weights(frame: pd.DataFrame, given: ColumnArguments) -> None:
    if given.weights is None:
        return
    if given.freq_weights is not None:
        raise SmoothTestError(
            "weights= and freq_weights= do not go together. For counts of weighted rows, repeat "
            "the rows first: df.loc[df.index.repeat(df['count'])]."
        )
    if given.subject is not None:
        raise SmoothTestError(
            "weights= is for independent groups, and not for subject=. Pass the subjects as "
            "cluster=."
        )
    others: dict[str, object] = {"competing": given.competing, "entry": given.entry}
    others["covariates"] = column_list(frame, "covariates", given.covariates) or None
    for argument, other in others.items():
        if other is not None:
            raise SmoothTestError(
                f"weights= does not go with {argument}=: that needs a weighted model, such as R's "
                "survey package has."
            )


def _may_be_events(given: object) -> bool:
    is_a_name = pd.api.types.is_hashable(given) and not isinstance(given, bool | None)
    return is_a_name or isinstance(given, pd.Series)


def _distinct_columns(
    frame: pd.DataFrame, names: set[Hashable], named: list[tuple[str, Hashable]]
) -> dict[Hashable, str]:
    """Return each column's argument, and refuse a column that is absent or is named twice."""
    arguments: dict[Hashable, str] = {}
    has_repeats = not frame.columns.is_unique
    for argument, key in named:
        if has_repeats or key not in names:
            find_column(frame, key)
        if key in arguments:
            raise SmoothTestError(
                f"{title_of(key)} is given as both {arguments[key]} and {argument}. "
                "Each needs its own column."
            )
        arguments[key] = argument
    return arguments
