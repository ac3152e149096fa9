"""A Kaplan–Meier curve is read from the counts of a life table, with a line for each cell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..batch.arrays import Bools, Floats, Ints, pick
from ..batch.quantiles import midpoint

_AT_THE_LEVEL = 1e-10
_NOBODY = 1e-300  # stands for an empty risk set as a divisor; weights can make a count under 1


@dataclass(frozen=True, kw_only=True)
class Curve:
    """A curve holds the numbers of events and of rows at risk, at distinct ascending times.

    Short rows are padded with NaN times and no counts.

    Whoever is censored at a time is still at risk for the events at that time.
    """

    times: Floats
    events: Floats
    at_risk: Floats
    entering: Floats | None = None  # how many join just after each time, if any do
    competing: Floats | None = None  # how many have a competing event, which `survival` censors

    def up_to(self, time: float) -> "Curve":
        """Return a single curve, cut off at its first time after `time`.

        All who outlive that last time count as censored there.
        """
        kept = slice(int(self.times[0].searchsorted(time, "right")) + 1)
        return Curve(
            times=self.times[:, kept],
            events=self.events[:, kept],
            at_risk=self.at_risk[:, kept],
            entering=None if self.entering is None else self.entering[:, kept],
            competing=None if self.competing is None else self.competing[:, kept],
        )

    @cached_property
    def survival(self) -> Floats:
        survival: Floats = (1 - self.events / np.maximum(self.at_risk, _NOBODY)).cumprod(axis=1)
        return survival

    @cached_property
    def survival_before(self) -> Floats:
        return np.column_stack([np.ones(len(self.times)), self.survival[:, :-1]])

    @cached_property
    def jumps(self) -> Floats:
        jumps: Floats = self.survival_before * self.events / np.maximum(self.at_risk, _NOBODY)
        return jumps

    @cached_property
    def censored(self) -> Floats:
        censored: Floats = self.at_risk - self.events
        censored[:, :-1] -= self.at_risk[:, 1:]
        return censored if self.entering is None else censored + self.entering

    def followed(self) -> Floats:
        """Return how many would still be followed at each time, had none had an event."""
        followed = np.empty_like(self.at_risk)
        followed[:, 0] = self.at_risk[:, 0]
        kept = followed[:, 1:]
        np.subtract(self.at_risk[:, :-1], self.events[:, :-1], out=kept)
        np.divide(self.censored[:, :-1], np.maximum(kept, _NOBODY, out=kept), out=kept)
        np.subtract(1, kept, out=kept)
        return followed.cumprod(axis=1, out=followed)

    def band(self, critical: Floats | float) -> tuple[Floats, Floats]:
        """Return pointwise log-log limits, with Greenwood's (1926) variance.

        They are NaN at heights 0 and 1.
        """
        terms = self.events / np.maximum(self.at_risk, _NOBODY) / (self.at_risk - self.events)
        error = np.sqrt(np.where(self.events > 0, terms, 0).cumsum(axis=1)) / np.log(self.survival)
        power = np.exp(-critical * error)
        power[self.survival == 1] = np.nan
        return self.survival**power, self.survival ** (1 / power)

    def quantile(self, level: float | Floats) -> Floats:
        return self.time_of(1 - np.reshape(level, (-1, 1)), self.survival)

    def time_of(self, target: float | Floats, heights: Floats) -> Floats:
        """Return the time at which `heights` reach the target, or NaN if they never do.

        If they sit at the target, it is half way to the next event.
        """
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
        """Return each curve's last time if that is censored, or else inf: it is known for ever."""
        last = pick(self.times, -1 - (self.at_risk[:, ::-1] > 0).argmax(axis=1))
        return np.where(self.survival[:, -1] > 0, last, np.inf)

    def at_risk_at(self, n_before: Ints) -> Floats:
        """Return a single curve's number at risk at points that so many of its times precede."""
        at_risk: Floats = np.append(self.at_risk[0], 0).take(n_before)
        return at_risk

    def event_times(self) -> Floats:
        return np.where(self.events > 0, self.times, np.nan)
