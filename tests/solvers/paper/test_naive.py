from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calr_core import CALRegressor, CALRError
from tests.oracles import assert_model_rules, best_single_area, loss, small_table, squared_error


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 2), st.integers(7, 10), st.booleans(), st.sampled_from(["cac", "cacs"]))
def test_naive_equals_brute_force_and_is_not_beaten(seed, d, n, on_lattice, enclosure):
    X, y = small_table(seed, d, n, on_lattice)
    shared = {"n_areas": 1, "min_rows": d + 1, "tau": 1, "delta": 0}
    exact = loss(CALRegressor(solver="naive", enclosure=enclosure, **shared).fit(X, y), X, y)
    best = best_single_area(X, y, d + 1)
    assert exact == pytest.approx(squared_error(X, y) if best is None else best, abs=1e-9)
    for solver in ("search", "cas", "cas2"):
        with suppress(CALRError):
            assert loss(CALRegressor(solver=solver, **shared).fit(X, y), X, y) >= exact - 1e-9


def test_naive_takes_twenty_rows():
    X, y = small_table(0, 2, 20)
    fit = CALRegressor(solver="naive").fit(X, y)
    assert_model_rules(fit.model_, X, y)
    assert fit.details_["subsets"] == 2**20 - 2 * (1 + 20 + 190)
