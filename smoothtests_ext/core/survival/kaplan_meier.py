"""Life tables and the curves of Kaplan and Meier (1958), a row a cell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..batch.arrays import Bools, Floats, Ints, Runs, pick, reorder, suffix_sums, unsort
from ..batch.quantiles import midpoint
from ..batch.samples import Block

_AT_THE_LEVEL = 1e-10


@dataclass(frozen=True, kw_only=True)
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
        # Sorting each kind and merging the two runs beats one indirect sort.
        event_times = np.sort(times[observed])
        both = np.concatenate([event_times, np.sort(times[~observed])])
        order = np.argsort(both, kind="stable")[None]
        return cls.of_sorted(both.take(order), order < event_times.size)

    @classmethod
    def of_sorted(cls, ordered: Floats, observed: Bools) -> "Curve":
        """A curve for each ascending row."""
        return cls.of_runs(ordered, observed, Runs(ordered))

    @classmethod
    def of_runs(cls, ordered: Floats, observed: Bools, runs: Runs) -> "Curve":
        return cls(
            times=runs.first(ordered, np.nan),
            events=runs.sum(observed).astype(float),
            at_risk=suffix_sums(runs.lengths()).astype(float),
        )

    def up_to(self, time: float) -> "Curve":
        """Of one row, with all who are left censored just after that time."""
        kept = slice(int(self.times[0].searchsorted(time, "right")) + 1)
        return Curve(
            times=self.times[:, kept], events=self.events[:, kept], at_risk=self.at_risk[:, kept]
        )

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
        followed[:, 0] = self.at_risk[:, 0]
        kept = followed[:, 1:]
        np.subtract(self.at_risk[:, :-1], self.events[:, :-1], out=kept)
        np.divide(self.censored[:, :-1], np.maximum(kept, 1, out=kept), out=kept)
        np.subtract(1, kept, out=kept)
        return followed.cumprod(axis=1, out=followed)

    def band(self, critical: Floats | float) -> tuple[Floats, Floats]:
        """Pointwise log-log limits, with Greenwood's (1926) variance; NaN at heights 0 and 1."""
        terms = self.events / np.maximum(self.at_risk, 1) / (self.at_risk - self.events)
        error = np.sqrt(np.where(self.events > 0, terms, 0).cumsum(axis=1)) / np.log(self.survival)
        power = np.exp(-critical * error)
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

    def ends_on(self, level: float) -> Bools:
        """Tell which curves reach that quantile's height exactly, and never pass it."""
        ends_on: Bools = np.abs(self.survival[:, -1] - (1 - level)) <= _AT_THE_LEVEL
        return ends_on

    def end_of_follow_up(self) -> Floats:
        """The last time, if that is censored; otherwise the curve is known for ever."""
        last = pick(self.times, (self.at_risk > 0).sum(axis=1) - 1)
        return np.where(self.survival[:, -1] > 0, last, np.inf)

    def event_times(self) -> Floats:
        return np.where(self.events > 0, self.times, np.nan)


@dataclass(frozen=True, kw_only=True)
class LifeTable:
    """The curves of two groups and of their pool, all at the pooled times."""

    pooled: Curve
    group: Curve
    reference: Curve

    @classmethod
    def of(cls, block: Block) -> "LifeTable":
        return cls.of_sorted(*_in_time_order(block))

    @classmethod
    def with_places(cls, block: Block) -> tuple["LifeTable", Ints]:
        """With each value's column in the curves."""
        order = np.argsort(block.values, axis=1)
        ordered = reorder(block.values, order)
        observed = np.ones(order.shape, dtype=bool)
        if block.observed is not None:
            observed = reorder(block.observed, order)
        table = cls.of_sorted(ordered, order < block.n_group[:, None], observed)
        return table, unsort(places_of(ordered), order)

    @classmethod
    def of_sorted(cls, ordered: Floats, in_group: Bools, observed: Bools) -> "LifeTable":
        runs = Runs(ordered)
        pooled = Curve.of_runs(ordered, observed, runs)
        group = Curve(
            times=pooled.times,
            events=runs.sum(observed & in_group).astype(float),
            at_risk=suffix_sums(runs.sum(in_group)).astype(float),
        )
        reference = Curve(
            times=pooled.times,
            events=pooled.events - group.events,
            at_risk=pooled.at_risk - group.at_risk,
        )
        return cls(pooled=pooled, group=group, reference=reference)

    def up_to(self, time: float) -> "LifeTable":
        return LifeTable(
            pooled=self.pooled.up_to(time),
            group=self.group.up_to(time),
            reference=self.reference.up_to(time),
        )

    def end_of_shared_follow_up(self) -> Floats:
        """Until when both groups' curves are known."""
        horizon: Floats = np.minimum(
            self.group.end_of_follow_up(), self.reference.end_of_follow_up()
        )
        return horizon


def places_of(ordered: Floats) -> Ints:
    """For each time of some ascending rows, its column in their curves."""
    places: Ints = np.pad(ordered[:, 1:] != ordered[:, :-1], [(0, 0), (1, 0)]).cumsum(axis=1)
    return places


def _in_time_order(block: Block) -> tuple[Floats, Bools, Bools]:
    """The times, which are the compared group's, and which are events."""
    if block.observed is None:
        ordered, in_group = block.sorted_with_labels()
        return (ordered, in_group, np.ones(block.values.shape, dtype=bool))
    if len(block.values) > 1:
        order = np.argsort(block.values, axis=1)
        in_group = order < block.n_group[:, None]
        return reorder(block.values, order), in_group, reorder(block.observed, order)
    # Sorting each kind and merging the four runs beats one indirect sort.
    times_by_side = np.split(block.values[0], block.n_group)
    observed_by_side = np.split(block.observed[0], block.n_group)
    runs = []
    for side_times, is_event in zip(times_by_side, observed_by_side, strict=True):
        runs.append(np.sort(side_times.compress(is_event)))
        runs.append(np.sort(side_times.compress(~is_event)))
    times = np.concatenate(runs)
    # Kinds 0 and 1 are the compared group's, and the even kinds are events.
    kinds = np.arange(4, dtype=np.int8).repeat([len(run) for run in runs])
    order = np.argsort(times, kind="stable")[None]
    kinds = kinds.take(order)
    return times.take(order), kinds < 2, (kinds & 1) == 0
