import pytest
from hypothesis import given
from hypothesis import strategies as st

from calr_core.solvers.common.round_numbers import roundest


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [(39.93, 40.04, 40), (12, 13, 12.5), (-0.3, 7, 0), (0, 1, 0.5), (1210, 1390, 1300), (-0.0274, -0.0262, -0.027)],
)
def test_the_roundest_number_of_a_gap(low, high, expected):
    assert roundest(low, high) == expected


@given(st.floats(-1e9, 1e9), st.floats(-5, 5))
def test_the_roundest_number_lies_strictly_inside(low, power):
    assert low < roundest(low, low + 10**power) < low + 10**power
