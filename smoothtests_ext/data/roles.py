"""Which column plays which part."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from ..basics import checks
from ..basics.errors import SmoothTestError, quote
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
NanPolicy = Literal["omit", "raise"]


def title_of(key: Hashable) -> str:
    return f"Column {quote(key)}"


def allows_missing(nan_policy: NanPolicy) -> bool:
    return checks.choice("nan_policy", nan_policy, get_args(NanPolicy)) == "omit"


def name_for(name: Hashable, frame: pd.DataFrame) -> Hashable:
    """A name for a Series of labels that no column has."""
    name = "group" if name is None else name
    while name in frame.columns or name in frame.index.names:
        name = f"{name}'"
    return name


@dataclass(frozen=True, kw_only=True)
class ColumnArguments:
    """The arguments that say which columns to read, as the user gave them."""

    by: KeyOrSeries
    nan_policy: NanPolicy
    per: Keys = None
    strata: Keys = None
    event: KeyOrSeries = None
    subject: Hashable = None
    cluster: Hashable = None
    covariates: Keys = None


@dataclass(frozen=True, kw_only=True)
class Roles:
    """The columns by their own names. Arrays have one value column, and None for each name."""

    values: list[Hashable]
    by: Hashable
    per: list[Hashable] = field(default_factory=list)
    strata: list[Hashable] = field(default_factory=list)
    subject: Hashable = None
    cluster: Hashable = None
    covariates: list[Hashable] = field(default_factory=list)
    event: Hashable = None  # None unless the events are a column
    has_events: bool
    allow_missing: bool
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, frame: pd.DataFrame, values: list[Hashable], given: ColumnArguments) -> "Roles":
        _refuse_misfits(frame, values, given)
        names = set(column_names(frame))
        warnings = []

        def spelt(key: Hashable) -> Hashable:
            found = key if key in names else spelling_in(frame, key)
            if found is not key:
                warnings.append(spelling_warning(key, found))
            return found

        event = None if isinstance(given.event, pd.Series) else given.event
        roles = cls(
            values=[spelt(key) for key in values],
            by=spelt(column_key("by", given.by)),
            per=[spelt(key) for key in column_list(frame, "per", given.per)],
            strata=[spelt(key) for key in column_list(frame, "strata", given.strata)],
            subject=spelt(column_key("subject", given.subject)),
            cluster=spelt(column_key("cluster", given.cluster)),
            covariates=[spelt(key) for key in column_list(frame, "covariates", given.covariates)],
            event=spelt(column_key("event", event)),
            has_events=given.event is not None,
            allow_missing=allows_missing(given.nan_policy),
        )
        keys = _distinct_columns(frame, names, roles.named())
        if any_hides_zeros(frame, keys) or may_hide_zeros(given.event):
            warnings.append(NAN_FILL_WARNING)
        return replace(roles, warnings=(*warnings, *twin_warnings(names, list(keys))))

    @property
    def matching(self) -> list[Hashable]:
        """The columns within whose labels the rows are compared: the strata, or the subjects."""
        return self.strata if self.subject is None else [self.subject]

    def named(self) -> list[tuple[str, Hashable]]:
        """Each column, after the argument that named it."""
        arguments = {"value": self.values, "by": [self.by], "per": self.per, "strata": self.strata}
        arguments["covariates"] = self.covariates
        single = {"subject": self.subject, "cluster": self.cluster, "event": self.event}
        for argument, key in single.items():
            if key is not None:
                arguments[argument] = [key]
        return [(argument, key) for argument, keys in arguments.items() for key in keys]


def _refuse_misfits(frame: pd.DataFrame, values: list[Hashable], given: ColumnArguments) -> None:
    if not values:
        raise SmoothTestError("value names no column. Pass the name of at least one.")
    if isinstance(given.event, list | np.ndarray):
        raise SmoothTestError(
            "event must be a column's name or a Series, so that its rows can be matched. "
            "Add the indicators to the frame as a column."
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


def _distinct_columns(
    frame: pd.DataFrame, names: set[Hashable], named: list[tuple[str, Hashable]]
) -> dict[Hashable, str]:
    """Each column's argument. Refuses one that is absent, or that is named twice."""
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
