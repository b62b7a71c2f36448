"""δ keeps the rules short, and says so."""

import re

import numpy as np
import pandas as pd
import pytest

from calr_core import CALRegressor


@pytest.mark.parametrize("rows", [6000, 40_000])
def test_a_small_effect_in_many_rows_is_kept(rows):
    rng, effect = np.random.default_rng(0), 12 / rows**0.5
    X = pd.DataFrame({"arm": rng.choice(["drug", "placebo"], rows), "age": rng.choice(["old", "young"], rows)})
    helped = (X.arm == "drug") & (X.age == "old")
    reg = CALRegressor().fit(X, 1.0 * (rng.random(rows) < 0.4 + effect * helped))
    cells = reg.predict(pd.DataFrame({"arm": ["drug", "placebo"] * 2, "age": ["old", "old", "young", "young"]}))
    assert cells @ [1, -1, -1, 1] == pytest.approx(effect, rel=0.5)


@pytest.mark.parametrize("continuous", [False, True])
def test_a_note_names_the_delta_that_would_show_a_significant_area(continuous):
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 1, (5000, 1))
    y = 40 * (X[:, 0] - 0.7).clip(min=0) + 3 * (X[:, 0] - 0.3).clip(min=0) + rng.normal(size=5000)
    reg = CALRegressor(continuous=continuous).fit(X, y)
    (smaller,) = re.findall(r"significant, but too small .* δ = (\S+) would show it", " ".join(reg.notes_))
    assert len(reg.model_.areas) == 1
    assert len(reg.set_params(delta=float(smaller)).fit(X, y).model_.areas) == 2
