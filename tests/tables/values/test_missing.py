import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calr_core.tables.values.missing import codes_in
from tests.files import TANK, K, csv, read

IS_GAP = K % 7 == 3


@pytest.mark.parametrize("code", [-9, -200, -99.99, -9900, 9999, -32768])
def test_a_code_that_recurs_and_stands_apart_is_a_gap(code):
    table, said = read(csv(TANK.assign(flow=np.where(IS_GAP, code, TANK.flow))))
    assert table.flow.isna().tolist() == IS_GAP.tolist()
    assert f"{code:g} was taken as missing, in 4 rows" in said


def test_a_far_value_that_may_be_real_is_kept_and_reported():
    table, said = read(csv(TANK.assign(flow=np.where(IS_GAP, 137, TANK.flow))))
    assert (table.flow == 137).sum() == 4
    assert "'flow' holds 137" in said


def test_zeros_below_amounts_are_amounts():
    table, said = read(csv(TANK.assign(flow=np.where(IS_GAP, 0, 500 + TANK.flow))))
    assert table.flow.notna().all() and not said


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 2**31), st.integers(30, 2000), st.sampled_from(["normal", "counts", "skewed", "capped"]))
def test_ordinary_measurements_lose_no_value(seed, n, shape):
    rng = np.random.default_rng(seed)
    draws = {
        "normal": rng.normal(3, 20, n).round(),
        "counts": rng.poisson(4, n).astype(float),
        "skewed": rng.lognormal(2, 1, n).round(1),
        "capped": rng.normal(80, 15, n).round().clip(max=99),
    }
    assert codes_in(draws[shape]).sure == []
