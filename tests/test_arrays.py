import numpy as np
import pytest

from calr_core.arrays import BLOCK_ROWS, extremes, weighted_sum


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("n", [1, BLOCK_ROWS + 1, 2 * BLOCK_ROWS + 63])
def test_a_long_table_is_read_whole_though_in_blocks(n, order):
    X = np.asarray(np.random.default_rng(n).normal(size=(n, 3)), order=order)
    X[-1, 0], X[0, 1] = 9, -9
    assert np.array_equal(extremes(X), [X.min(axis=0), X.max(axis=0)])
    assert np.array_equal(weighted_sum(X, np.array([0.3, 0, -7])), 0.3 * X[:, 0] - 7 * X[:, 2])
