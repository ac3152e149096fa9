"""The one record of per-row columns."""

from dataclasses import dataclass, fields

import numpy as np

from smoothtests_ext.core.batch.contrasts import Contrasts
from smoothtests_ext.core.batch.layout import Layout
from smoothtests_ext.core.batch.observations import Codes, Observations
from smoothtests_ext.core.batch.rows import Covariate, Rows, SharedColumns
from smoothtests_ext.core.batch.samples import Samples
from smoothtests_ext.designs.stratified import Stratified


def test_every_column_keeps_with_its_value_from_the_reader_to_a_block(rng):
    numbers = np.arange(60.0)
    names = [one.name for one in fields(SharedColumns) if one.name != "covariates"]
    columns = {name: numbers.copy() for name in names} | {"clusters": np.arange(60)}
    columns["weights"][5] = np.nan
    covariate = Covariate(values=numbers, n_labels=0, name="x")
    observations = Observations(
        values=[np.where(numbers == 7, np.nan, numbers), numbers],
        events=[numbers % 2],
        arms=Codes(codes=rng.permutation(60) % 2, count=2),
        strata=Codes(codes=rng.integers(3, size=60), count=3),
        shared=SharedColumns(covariates=(covariate,), **columns),
    )
    layout = Layout(observations, Stratified(("site",)))
    samples = Samples.of_cells(layout.cells(Contrasts.crossed(1, 2, np.array([[1, 0]]))))
    assert samples.n_values().tolist() == [58, 59]
    for holder in (samples, samples.pooled(), *samples.take(np.array([1, 0, 1])).blocks()):
        rows = holder.rows
        assert np.array_equal(rows.observed, rows.values % 2 == 1)
        for column in (*(getattr(rows, name) for name in names), rows.covariates[0].values):
            assert np.array_equal(column, rows.values)


def test_a_new_field_is_carried_without_any_other_change():
    @dataclass(frozen=True, kw_only=True)
    class WithCauses(Rows):
        causes: np.ndarray

    rows = WithCauses(values=np.arange(6.0), causes=np.arange(6) * 10)
    assert rows.take(np.array([5, 1, 1, 0])).stacked(2).causes.tolist() == [[50, 10], [10, 0]]
