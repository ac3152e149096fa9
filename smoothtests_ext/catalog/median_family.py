"""The median test's one-sided and symmetric forms share all but their scores."""

from dataclasses import replace

from ..core.batch.arrays import Bools, Floats, Ints
from ..core.contract.abilities import HasPairedForm, HasPowerFormula
from ..core.contract.accepted import PERMUTATION_METHODS, AcceptedArguments
from ..core.contract.definition import Definition, Options, freedom_of_gaps
from ..core.contract.outcome import Outcome
from ..core.contract.phrasing import Phrasing
from ..core.contract.population import Population
from ..core.descriptive.outline import Outline
from ..core.descriptive.ties import TiedLevels
from ..core.scoring.score_sums import CensoredSums
from ..core.scoring.smoothed_test import SCORE_ARGUMENTS, SmoothedTest
from ..core.smoothing.kernels import OneSidedKernel
from ..core.survival.life_table import LifeTable
from ..power.median_count import count_power
from .median_kernels import ONE_SIDED_KERNELS
from .sign import Sign

_WORDS = Phrasing(
    title="Smoothed median test",
    estimate="{difference} of medians",
    if_spreads_differ="the quantile test (quantile, with q=0.5)",
    if_level_is_out_of_reach=" The Wilcoxon test suits small unequal groups better.",
)
_ACCEPTS = AcceptedArguments(
    test_name="median",
    names=SCORE_ARGUMENTS | {"ties"},
    methods=(*PERMUTATION_METHODS, "published"),
    kernel_class=OneSidedKernel,
    kernels=ONE_SIDED_KERNELS,
    default_kernel="monotone",
    published_kernel="exponential",
)


class MedianFamily(SmoothedTest, HasPairedForm, HasPowerFormula):
    """A test of this family counts the reference's values below the pooled median."""

    words = _WORDS
    accepts = _ACCEPTS
    fewest_under_censoring = 10

    def for_pairs(self) -> Definition:
        return Sign()

    def for_zvalues(self, options: Options) -> Options:
        """Keep the default's own sum, since method="asymptotic" reads another under censoring."""
        if options.method in ("asymptotic", "published"):
            return super().for_zvalues(options)
        return replace(options, method="auto", takes_normal_tail=True)

    def restandardise(self, outcome: Outcome, sums: CensoredSums) -> None:
        """Keep the permutation law's z, since the classical one is of another sum."""

    def falls_short(self, table: LifeTable) -> Bools:
        is_followed: Bools = table.pooled.quantile(0.5) <= table.end_of_shared_follow_up()
        return ~is_followed

    def may_reject_between(self, outline: Outline) -> Bools:
        """Tell where there are ties, since these make the pooled median jump."""
        has_ties: Bools = outline.resolution > 0
        return has_ties

    def tied_levels(self, values: Floats, median: float) -> TiedLevels:
        return TiedLevels.at(median, values)

    def freedom_of_width(self, sizes: Ints) -> Floats:
        return freedom_of_gaps(sizes)

    def efficacy(self, population: Population) -> float:
        return 2 * float(population.pdf(population.ppf(0.5)))

    def power(
        self, population: Population, shift: float, n: float, m: float, alpha: float
    ) -> float:
        return count_power(population, shift, n, m, alpha)
