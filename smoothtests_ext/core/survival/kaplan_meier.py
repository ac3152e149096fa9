"""Life tables and Kaplan–Meier curves, a row a cell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ..batch.arrays import Bools, Floats, Runs, pick, reorder, suffix_sums
from ..batch.quantiles import midpoint
from ..batch.samples import Block

_AT_THE_LEVEL = 1e-10


@dataclass(frozen=True)
class Curve:
    """Counts at distinct ascending times; short rows are padded with NaN times and no counts.

    Whoever is censored at a time is still at risk for the events at that time.
    """

    times: Floats
    events: Floats
    at_risk: Floats

    @classmethod
    def of(cls, times: Floats, observed: Bools) -> "Curve":
        """The curve of one sample."""
        block = Block(np.zeros(1, np.intp), times[None], observed[None], np.array([times.size]))
        return LifeTable.of(block).pooled

    @cached_property
    def survival(self) -> Floats:
        survival: Floats = (1 - self.events / np.maximum(self.at_risk, 1)).cumprod(axis=1)
        return survival

    @cached_property
    def survival_before(self) -> Floats:
        return np.column_stack([np.ones(len(self.times)), self.survival[:, :-1]])

    @cached_property
    def jumps(self) -> Floats:
        jumps: Floats = self.survival_before * self.events / np.maximum(self.at_risk, 1)
        return jumps

    @cached_property
    def censored(self) -> Floats:
        censored: Floats = self.at_risk - self.events
        censored[:, :-1] -= self.at_risk[:, 1:]
        return censored

    def followed(self) -> Floats:
        """How many would still be followed at each time, had none had an event."""
        followed = np.empty_like(self.at_risk)
        followed[:, 0], kept = self.at_risk[:, 0], followed[:, 1:]
        np.subtract(self.at_risk[:, :-1], self.events[:, :-1], out=kept)
        np.divide(self.censored[:, :-1], np.maximum(kept, 1, out=kept), out=kept)
        np.subtract(1, kept, out=kept)
        return followed.cumprod(axis=1, out=followed)

    def band(self, alpha: float) -> tuple[Floats, Floats]:
        """Pointwise log-log limits, with Greenwood's variance; NaN where the curve is 0 or 1."""
        terms = self.events / np.maximum(self.at_risk, 1) / (self.at_risk - self.events)
        error = np.sqrt(np.where(self.events > 0, terms, 0).cumsum(axis=1)) / np.log(self.survival)
        power = np.exp(scipy.special.ndtri(alpha / 2) * error)
        power[self.survival == 1] = np.nan
        return self.survival**power, self.survival ** (1 / power)

    def quantile(self, level: float | Floats) -> Floats:
        return self.time_of(1 - np.reshape(level, (-1, 1)), self.survival)

    def time_of(self, target: float | Floats, heights: Floats) -> Floats:
        """When `heights` reach the target, or NaN; half way to the next event if they sit at it."""
        has_event = self.events > 0
        reached = has_event & (heights <= target + _AT_THE_LEVEL)
        passed = has_event & (heights < target - _AT_THE_LEVEL)
        first = reached.argmax(axis=1)
        second = np.where(passed.any(axis=1), passed.argmax(axis=1), first)
        between = midpoint(pick(self.times, first), pick(self.times, second))
        return np.where(reached.any(axis=1), between, np.nan)

    def end_of_follow_up(self) -> Floats:
        """The last time, if that is censored; otherwise the curve is known for ever."""
        last = pick(self.times, (self.at_risk > 0).sum(axis=1) - 1)
        return np.where(self.survival[:, -1] > 0, last, np.inf)

    def event_times(self) -> Floats:
        return np.where(self.events > 0, self.times, np.nan)


@dataclass(frozen=True)
class LifeTable:
    pooled: Curve
    group: Curve
    reference: Curve

    @classmethod
    def of(cls, block: Block) -> "LifeTable":
        ordered, in_group, observed = _in_time_order(block)
        runs = Runs(ordered)
        times = runs.first(ordered, np.nan)
        events = runs.sum(observed).astype(float)
        group_events = runs.sum(observed & in_group).astype(float)
        at_risk = suffix_sums(runs.lengths()).astype(float)
        group_at_risk = suffix_sums(runs.sum(in_group)).astype(float)
        return cls(
            Curve(times, events, at_risk),
            Curve(times, group_events, group_at_risk),
            Curve(times, events - group_events, at_risk - group_at_risk),
        )

    def up_to(self, time: float) -> "LifeTable":
        """Of one row, with all who are left censored just after that time."""
        kept = slice(int(self.pooled.times[0].searchsorted(time, "right")) + 1)
        curves = (self.pooled, self.group, self.reference)
        return LifeTable(
            *(Curve(c.times[:, kept], c.events[:, kept], c.at_risk[:, kept]) for c in curves)
        )


def _in_time_order(block: Block) -> tuple[Floats, Bools, Bools]:
    """The times, which are the compared group's, and which are events."""
    if block.observed is None:
        return (*block.sorted_with_labels(), np.ones(block.values.shape, dtype=bool))
    if len(block.values) > 1:
        order = np.argsort(block.values, axis=1)
        in_group = order < block.n_group[:, None]
        return reorder(block.values, order), in_group, reorder(block.observed, order)
    # Sorting each kind and merging the four runs beats one indirect sort.
    sides = zip(
        *(np.split(row[0], block.n_group) for row in (block.values, block.observed)), strict=True
    )
    runs = [np.sort(times.compress(kind)) for times, seen in sides for kind in (seen, ~seen)]
    times, kinds = np.concatenate(runs), np.arange(4, dtype=np.int8).repeat([*map(len, runs)])
    order = np.argsort(times, kind="stable")[None]
    kinds = kinds.take(order)
    return times.take(order), kinds < 2, kinds & 1 == 0
