"""This module makes a model of an observed study of two independent groups."""

import math
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ..basics.errors import SmoothTestError
from ..core.batch.arrays import Bools, Floats, Ints
from ..core.batch.rows import Rows
from ..core.batch.samples import Samples
from ..core.contract.abilities import power_formula_of
from ..core.contract.definition import Definition, Options
from ..core.contract.population import Population
from ..core.scoring.score_test import ScoreTest
from ..core.survival.life_table import curve_of
from .models import StratumModel, TwoSampleModel
from .pilot import THIN_SIZE, Pilot
from .populations import FEWEST_IN_PILOT, from_order_statistics, from_pilot, from_table, judge_pilot

_FEWEST_FOR_OWN_CURVE = 20
_SMALL_STRATUM = 10
_FEWEST_BEYOND = 10
_FEWEST_FOR_NO_SMOOTHING = 256
_MOST_STRATA = 10**6
# A thinned model keeps this many strata, and values in each group of a stratum.
_THIN_STRATA = 100
_THIN_GROUP = 50


class TwoSamplePilot(Pilot):
    """This pilot aligns the groups, and estimates their shape about each stratum's centre."""

    def __init__(self, samples: Samples, alignment: float, options: Options) -> None:
        """Judge the observed groups, and make them alike by the shift `alignment`."""
        in_group = samples.in_group()
        observed = np.ones_like(in_group) if samples.observed is None else samples.observed
        self.warnings = judge_pilot(
            [samples.values[observed & in_arm] for in_arm in (in_group, ~in_group)]
        )
        self._is_censored = not observed.all()
        self._n_strata = samples.owner.size
        self.sizes = int(samples.n_group.sum()), int(samples.n_reference.sum())
        self._samples = samples
        self._all_observed = observed
        aligned = samples.shifted(np.array([alignment])).values
        boundaries = samples.starts[1:]
        self._times = np.split(samples.values, boundaries)
        self._aligned = np.split(aligned, boundaries)
        self._observed = np.split(observed, boundaries)
        self._strata: dict[int, StratumModel] = {}
        self._options = options
        self._tail = min(options.q, 1 - options.q)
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
    def _pooled(self) -> Population:
        """Estimate the distribution about a stratum's centre, from all strata."""
        residuals = [
            values - centre for values, centre in zip(self._aligned, self._centres, strict=True)
        ]
        if self._n_strata > 1:
            # Centring a small stratum on its own values shrinks it; the factor undoes that.
            residuals = [
                values * math.sqrt(values.size / (values.size - 1)) for values in residuals
            ]
        return self._estimate(np.concatenate(residuals), self._all_observed)

    @np.errstate(all="ignore")
    def _estimate(self, values: Floats, observed: Bools) -> Population:
        return _survival_times(values, observed) if self._is_censored else from_pilot(values)

    @cached_property
    def _end_of_study(self) -> float:
        return float(self._samples.values.max())

    def _stratum(self, cell: int) -> StratumModel:
        if cell not in self._strata:
            self._strata[cell] = self._estimate_stratum(cell)
            if self._n_strata == 1 and not isinstance(self._options.test, ScoreTest):
                self._strata[cell] = self._with_own_shapes(self._strata[cell])
        return self._strata[cell]

    def _estimate_stratum(self, cell: int) -> StratumModel:
        values = self._aligned[cell]
        observed = self._observed[cell]
        centre = self._centres[cell]
        if self._n_strata > 1 and np.unique(values[observed]).size >= _FEWEST_FOR_OWN_CURVE:
            population = self._estimate(values - centre, observed)
        else:
            population = self._pooled
        censoring = []
        if self._is_censored:
            n_group = self._samples.n_group[cell]
            for in_arm in (slice(n_group), slice(n_group, None)):
                times = self._times[cell][in_arm]
                censoring.append(_censoring_times(times, observed[in_arm], self._end_of_study))
        return StratumModel(population=population, centre=float(centre), censoring=censoring)

    def _own_shape(self, residuals: Floats, observed: Bools) -> Population:
        if self._is_censored or residuals.size < _FEWEST_FOR_NO_SMOOTHING:
            return self._estimate(residuals, observed)
        return from_order_statistics(residuals)

    def _with_own_shapes(self, stratum: StratumModel) -> StratumModel:
        """Return the stratum's model with each group's own shape.

        The pooled shape stays where a group is too small, or too short, to show its own.
        """
        residuals = self._aligned[0] - stratum.centre
        observed = self._observed[0]
        in_arms = slice(self.sizes[0]), slice(self.sizes[0], None)
        if (
            min(np.unique(residuals[in_arm][observed[in_arm]]).size for in_arm in in_arms)
            < FEWEST_IN_PILOT
        ):
            return stratum
        group, reference = (
            self._own_shape(residuals[in_arm], observed[in_arm]) for in_arm in in_arms
        )
        offset = self._options.test.shift_between(group, reference, self._options)
        if not math.isfinite(offset):
            return stratum
        return replace(stratum, population=reference, of_group=(group, offset))

    def only_population(self) -> Population | None:
        return self._pooled if self._n_strata == 1 and not self._is_censored else None

    def slope(self, test: Definition, sizes: tuple[int, int]) -> float:
        """Return the mean of z for each unit of shift, over all strata.

        Efficacies add over strata with the weights of their variances.
        """
        if self._is_censored:
            raise SmoothTestError(
                "method='asymptotic' uses efficacies that hold for complete data only. "
                "With censoring use method='auto' or 'simulation'."
            )
        model = self.model(sizes)
        weights = model.n_group / (model.n_group + model.n_reference) * model.n_reference
        of_population = cache(np.errstate(all="ignore")(power_formula_of(test).efficacy))
        efficacies = [of_population(stratum.population) for stratum in model.strata]
        return float(weights @ efficacies) / math.sqrt(weights.sum())

    def _n_strata_at(self, sizes: tuple[int, int]) -> int:
        """Count the strata that a like study of the given sizes would have.

        Large strata grow with the study. Small ones, such as pairs, grow in number.
        """
        n_strata = self._n_strata
        if n_strata > 1 and self._samples.sizes.mean() < _SMALL_STRATUM:
            growth = min(sizes[0] / self.sizes[0], sizes[1] / self.sizes[1])
            n_strata = max(round(n_strata * growth), 1)
        return min(n_strata, *sizes)

    def model(self, sizes: tuple[int, int]) -> TwoSampleModel:
        return self._model_of(sizes, self._n_strata_at(sizes))

    def thinned_model(self, sizes: tuple[int, int]) -> tuple[TwoSampleModel, float]:
        room = max(1, 1 / (4 * self._tail))  # a far quantile needs as many values beyond it
        if sum(sizes) <= room * THIN_SIZE:
            return self.model(sizes), 1.0
        n_strata = self._n_strata_at(sizes)
        n_kept = min(n_strata, max(_THIN_STRATA, n_strata * THIN_SIZE // sum(sizes)))
        by_values = min(sum(sizes) / THIN_SIZE, min(sizes) / n_kept / _THIN_GROUP) / room
        factor = max(by_values, n_strata / n_kept)
        return self._model_of((round(sizes[0] / factor), round(sizes[1] / factor)), n_kept), factor

    def _model_of(self, sizes: tuple[int, int], n_kept: int) -> TwoSampleModel:
        if n_kept > _MOST_STRATA:
            raise SmoothTestError(
                f"A study of these sizes would have {n_kept:,} strata, and the limit for this "
                f"method is {_MOST_STRATA:,}. Use method='auto', which scales a smaller study up."
            )
        cells = np.arange(n_kept) * self._n_strata // n_kept
        return TwoSampleModel(
            strata=[self._stratum(cell) for cell in cells.tolist()],
            n_group=_apportion(sizes[0], self._samples.n_group[cells]),
            n_reference=_apportion(sizes[1], self._samples.n_reference[cells]),
        )


def _apportion(total: int, weights: Ints) -> Ints:
    """Split `total` into whole shares that follow the weights, with none of them 0."""
    running_totals = np.rint(weights.cumsum() * (total / weights.sum())).astype(np.intp)
    shares: Ints = np.diff(running_totals, prepend=0)
    while shares.min() == 0:
        shares[[shares.argmin(), shares.argmax()]] += [1, -1]
    return shares


def _survival_times(times: Floats, observed: Bools) -> Population:
    """Estimate the distribution of the times to an event.

    It is the curve of Kaplan and Meier (1958), joined through the middles of its jumps.
    """
    curve = curve_of(Rows(values=times, observed=observed))
    is_event = (curve.events[0] > 0) & np.isfinite(curve.times[0])
    knots = curve.times[0, is_event]
    jumps = curve.jumps[0, is_event]
    if knots.size < 2:
        raise SmoothTestError(
            "Power needs events at two different times at least. Use a larger pilot."
        )
    ends = 1.5 * knots[0] - 0.5 * knots[1], 1.5 * knots[-1] - 0.5 * knots[-2]
    heights = np.concatenate([[0], jumps.cumsum() - jumps / 2, [jumps.sum()]])
    return from_table(np.concatenate([ends[:1], knots, ends[1:]]), heights)


def _censoring_times(times: Floats, observed: Bools, end_of_study: float) -> Population:
    """Estimate the distribution of the censoring times, by the reversed Kaplan–Meier curve.

    Whoever that curve leaves is followed to the end of the study.
    """
    after_events = np.where(observed, times, np.nextafter(times, np.inf))
    curve = curve_of(Rows(values=after_events, observed=~observed))
    is_step = curve.events[0] > 0
    steps = np.append(curve.times[0, is_step], end_of_study).clip(-1e300, 1e300)
    heights = np.concatenate([[0], curve.jumps[0, is_step].cumsum(), [1]])
    return from_table(steps.repeat(2), np.minimum(heights.repeat(2)[1:-1], 1))
