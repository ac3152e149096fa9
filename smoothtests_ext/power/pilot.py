"""A model of an observed study, from which like studies of any size can be designed."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Bools, Floats, Ints
from ..core.batch.samples import Samples
from ..core.definition import Options
from ..core.population import Population
from ..core.survival.kaplan_meier import Curve
from .populations import FEWEST_IN_PILOT, from_order_statistics, from_pilot, from_table, judge_pilot
from .simulation import Design, Stratum

_FEWEST_FOR_OWN_CURVE = 20
_SMALL_STRATUM = 10
_FEWEST_BEYOND = 10
_FEWEST_FOR_NO_SMOOTHING = 256
_MOST_STRATA = 10**6
# A thinned design keeps this many values, strata, and values in each group of a stratum.
_THIN_SIZE, _THIN_STRATA, _THIN_GROUP = 600, 100, 50


class Pilot:
    n_stand_ins = 0

    def __init__(self, samples: Samples, alignment: float, options: Options) -> None:
        """`alignment` is the shift that makes the groups alike."""
        in_group = samples.in_group()
        observed = np.ones_like(in_group) if samples.observed is None else samples.observed
        self.warnings = judge_pilot(
            [samples.values[observed & side] for side in (in_group, ~in_group)],
            self.n_stand_ins,
        )
        self.is_censored, self.n_strata = not observed.all(), samples.owner.size
        self.sizes = int(samples.n_group.sum()), int(samples.n_reference.sum())
        self._samples, self._all_observed = samples, observed
        self._times, self._aligned, self._observed = (
            np.split(values, samples.starts[1:])
            for values in (samples.values, samples.shifted(np.array([alignment])).values, observed)
        )
        self._strata: dict[int, Stratum] = {}
        self._options, self._tail = options, min(options.q, 1 - options.q)
        if self._tail < 0.5 and self._tail * min(self.sizes) < _FEWEST_BEYOND:
            self.warnings.append(
                f"A group has fewer than {_FEWEST_BEYOND} values beyond the quantile, so its tail "
                "is poorly known, and power and sample size are rough."
            )

    @cached_property
    def _centres(self) -> Floats:
        # The mean of the middle half: a median would leave a spike of residuals at 0.
        cuts = (self._samples.sizes - 2) // 4
        middles = (
            np.sort(values)[cut : values.size - cut]
            for values, cut in zip(self._aligned, cuts, strict=True)
        )
        with np.errstate(all="ignore"):
            centres = np.array([middle.mean() for middle in middles])
        return np.where(np.isfinite(centres), centres, 0.0)

    @cached_property
    def pooled(self) -> Population:
        """The distribution about a stratum's centre, from all strata."""
        residuals = [
            values - centre for values, centre in zip(self._aligned, self._centres, strict=True)
        ]
        if self.n_strata > 1:
            # Centring a small stratum on its own values shrinks it; the factor undoes that.
            residuals = [
                values * math.sqrt(values.size / (values.size - 1)) for values in residuals
            ]
        return self._estimate(np.concatenate(residuals), self._all_observed)

    @np.errstate(all="ignore")
    def _estimate(self, values: Floats, observed: Bools) -> Population:
        return _survival_times(values, observed) if self.is_censored else from_pilot(values)

    @cached_property
    def _end_of_study(self) -> float:
        return float(self._samples.values.max())

    def _stratum(self, cell: int) -> Stratum:
        if cell not in self._strata:
            values, observed, centre = (
                self._aligned[cell],
                self._observed[cell],
                self._centres[cell],
            )
            has_own = (
                self.n_strata > 1 and np.unique(values[observed]).size >= _FEWEST_FOR_OWN_CURVE
            )
            population = self._estimate(values - centre, observed) if has_own else self.pooled
            sides = slice(self._samples.n_group[cell]), slice(self._samples.n_group[cell], None)
            censoring = [
                _censoring_times(self._times[cell][side], observed[side], self._end_of_study)
                for side in (sides if self.is_censored else ())
            ]
            self._strata[cell] = Stratum(population, float(centre), censoring)
            if not self._options.test.assumes_one_shape:
                self._strata[cell] = self._with_own_shapes(self._strata[cell])
        return self._strata[cell]

    def _with_own_shapes(self, stratum: Stratum) -> Stratum:
        """The pooled shape stays where a group is too small, or too short, to show its own."""
        residuals, observed = self._aligned[0] - stratum.centre, self._observed[0]
        sides = slice(self.sizes[0]), slice(self.sizes[0], None)
        if min(np.unique(residuals[side][observed[side]]).size for side in sides) < FEWEST_IN_PILOT:
            return stratum
        group, reference = (
            self._estimate(residuals[side], observed[side])
            if self.is_censored or residuals[side].size < _FEWEST_FOR_NO_SMOOTHING
            else from_order_statistics(residuals[side])
            for side in sides
        )
        offset = self._options.test.shift_between(group, reference, self._options)
        if not math.isfinite(offset):
            return stratum
        return replace(stratum, population=reference, of_group=(group, offset))

    def design(self, sizes: tuple[int, int], thin: bool = False) -> tuple[Design, float]:
        """A like study, and how many times smaller than `sizes` it was made if asked to be `thin`.

        Large strata grow with the study. Small ones, such as pairs, grow in number.
        """
        n_strata = self.n_strata
        if n_strata > 1 and self._samples.sizes.mean() < _SMALL_STRATUM:
            n_strata = max(
                round(n_strata * min(sizes[0] / self.sizes[0], sizes[1] / self.sizes[1])), 1
            )
        n_kept = n_strata = min(n_strata, *sizes)
        factor = 1.0
        room = max(1, 1 / (4 * self._tail))  # a far quantile needs as many values beyond it
        if thin and sum(sizes) > room * _THIN_SIZE:
            n_kept = min(n_strata, max(_THIN_STRATA, n_strata * _THIN_SIZE // sum(sizes)))
            factor = max(
                min(sum(sizes) / _THIN_SIZE, min(sizes) / n_kept / _THIN_GROUP) / room,
                n_strata / n_kept,
            )
        if n_kept > _MOST_STRATA:
            raise SmoothTestError(
                f"A study of these sizes would have {n_kept:,} strata, and the limit for this "
                f"method is {_MOST_STRATA:,}. Use method='auto', which scales a smaller study up."
            )
        cells = np.arange(n_kept) * self.n_strata // n_kept
        n_group = _apportion(round(sizes[0] / factor), self._samples.n_group[cells])
        n_reference = _apportion(round(sizes[1] / factor), self._samples.n_reference[cells])
        strata = [self._stratum(cell) for cell in cells.tolist()]
        return Design(strata, n_group, n_reference, self._samples.stratified), factor


def _apportion(total: int, weights: Ints) -> Ints:
    """Whole shares, none of them 0."""
    shares: Ints = np.diff(
        np.rint(weights.cumsum() * (total / weights.sum())).astype(np.intp), prepend=0
    )
    while shares.min() == 0:
        shares[[shares.argmin(), shares.argmax()]] += [1, -1]
    return shares


def _survival_times(times: Floats, observed: Bools) -> Population:
    """The Kaplan–Meier curve, joined through the middles of its jumps."""
    curve = Curve.of(times, observed)
    is_event = (curve.events[0] > 0) & np.isfinite(curve.times[0])
    knots, jumps = curve.times[0, is_event], curve.jumps[0, is_event]
    if knots.size < 2:
        raise SmoothTestError(
            "Power needs events at two different times at least. Use a larger pilot."
        )
    ends = 1.5 * knots[0] - 0.5 * knots[1], 1.5 * knots[-1] - 0.5 * knots[-2]
    heights = np.concatenate([[0], jumps.cumsum() - jumps / 2, [jumps.sum()]])
    return from_table(np.concatenate([ends[:1], knots, ends[1:]]), heights)


def _censoring_times(times: Floats, observed: Bools, end_of_study: float) -> Population:
    """The reversed Kaplan–Meier curve. Whoever it leaves is followed to the end of the study."""
    curve = Curve.of(np.where(observed, times, np.nextafter(times, np.inf)), ~observed)
    is_step = curve.events[0] > 0
    steps = np.append(curve.times[0, is_step], end_of_study).clip(-1e300, 1e300)
    heights = np.concatenate([[0], curve.jumps[0, is_step].cumsum(), [1]])
    return from_table(steps.repeat(2), np.minimum(heights.repeat(2)[1:-1], 1))


class PairedPilot(Pilot):
    """Of differences. Their distribution is made symmetric, as the null has it."""

    n_stand_ins = 1  # the 0 that the differences are compared with

    @cached_property
    def _differences(self) -> Stratum:
        residuals = self._aligned[0][:-1]
        zero = from_table(np.zeros(2), np.array([0.0, 1.0]))
        return Stratum(zero, of_group=(from_pilot(np.concatenate([residuals, -residuals])), 0.0))

    def design(self, sizes: tuple[int, int], thin: bool = False) -> tuple[Design, float]:
        if sizes[1] not in (0, sizes[0]):
            raise SmoothTestError("A paired study has equal sizes. Pass sizes=(n, n) for n pairs.")
        n_pairs = min(sizes[0], _THIN_SIZE) if thin else sizes[0]
        design = Design([self._differences], np.array([n_pairs]), np.ones(1, np.intp))
        return design, sizes[0] / n_pairs
