import numpy as np
import pandas as pd
import pytest

from calr_core.figures.colouring import FIRST_CODE, OTHER, colouring_by


def codes_in(colouring):
    return np.array([ord(letter) - FIRST_CODE for letter in colouring["codes"]])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["b", "a", None, "b"], ["b", "a", OTHER, "b"]),
        (pd.Categorical(["b", "a", "b"], ["z", "b", "a"]), ["b", "a", "b"]),
        ([3, 1, 3], ["3", "1", "3"]),
        ([None, None], [OTHER, OTHER]),
        ([*"abcdefgh" * 2, "i"], [*"abcdefgh" * 2, OTHER]),
        (["<b>"], ["&#60;b&#62;"]),
    ],
)
def test_each_row_gets_its_own_level(cells, expected):
    colouring = colouring_by(pd.Series(cells, name="site"))
    assert [colouring["levels"][code][0] for code in codes_in(colouring)] == expected


@pytest.mark.parametrize("values", [np.linspace(-3, 8, 200), np.r_[np.zeros(2000), np.arange(9)]])
def test_a_number_is_within_half_a_shade_of_its_value(values):
    colouring = colouring_by(pd.Series([np.nan, *values], name="dose"))
    missing, *codes = codes_in(colouring)
    low, high = colouring["scale"]["cmin"], colouring["scale"]["cmax"]
    assert missing == -1 and low < high
    assert low + np.array(codes) * colouring["shade"] == pytest.approx(values.clip(low, high), abs=(high - low) / 179)
