from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calr_core.solvers.common.chains import least_costs


@given(st.integers(0, 10**6))
def test_the_least_costs_are_those_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    cost, outside = np.where(np.tri(8, k=-1), rng.random((8, 8)), np.inf), rng.random(7)
    least = least_costs(cost, outside, 2)[0][:, -1]
    gain = {(i, j): cost[j, i] - outside[i:j].sum() for i, j in combinations(range(8), 2)}
    two = min(gain[a] + gain[b] for a, b in combinations(gain, 2) if a[1] <= b[0])
    assert least == pytest.approx(outside.sum() + np.array([0, min(gain.values()), two]))
