import numpy as np
import pytest

from optimizer.evaluation.tally import copy_and_tally


def tallied(table, designs):
    genes, sums = np.empty(designs.shape, np.uint8), np.zeros(len(designs))
    copy_and_tally(table, designs, genes, sums)
    return genes, sums


@pytest.mark.parametrize("dtype", [np.int64, np.int16, np.uint8, np.uint64])
@pytest.mark.parametrize("decisions", [1, 15, 16, 17, 50])
def test_designs_of_any_shape_are_copied_and_summed(dtype, decisions):
    rng = np.random.default_rng(decisions)
    table = rng.random((decisions, 200))
    for count in range(10):
        designs = rng.integers(200, size=(decisions, count)).astype(dtype).T
        genes, sums = tallied(table, designs)
        assert np.array_equal(genes, designs)
        assert sums == pytest.approx(table[np.arange(decisions), designs].sum(axis=1))


@pytest.mark.parametrize("value", [-1, 5, 200, 256, 258, 1 << 32, -(1 << 40)])
def test_a_value_outside_the_table_is_seen_wherever_it_stands(value):
    for shape in (6, 3), (6, 19):
        for place in np.ndindex(shape):
            designs = np.zeros(shape, int)
            designs[place] = value
            assert np.isnan(tallied(np.ones((shape[1], 5)), designs)[1]).any()
