import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from calr_core.regression.planes import least_squares


@given(st.integers(0, 999))
def test_signed_least_squares_is_scipys(seed):
    rng = np.random.default_rng(seed)
    X, y, signs = rng.normal(size=(30, 4)) @ rng.normal(size=(4, 4)), rng.normal(size=30), rng.integers(-1, 2, 4)
    bounds = np.r_[-np.inf, np.where(signs > 0, 0, -np.inf)], np.r_[np.inf, np.where(signs < 0, 0, np.inf)]
    reference = lsq_linear(np.c_[np.ones(30), X], y, bounds, method="bvls").x
    assert least_squares(X, y, slope_signs=signs).coef == pytest.approx(reference[1:], abs=1e-6)


@given(st.integers(0, 10**6))
def test_least_squares_on_more_columns_than_rows_keeps_no_more_than_the_rows_fix(seed):
    rng = np.random.default_rng(seed)
    X, y = rng.lognormal(0, 2, (10, 30)), rng.normal(size=10)
    function = least_squares(X, y)
    assert np.count_nonzero(function.coef) == 9
    assert function(X) == pytest.approx(y, abs=1e-6)
