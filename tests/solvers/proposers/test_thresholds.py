"""Edges on one predictor: the same for every seed, and at the crossing of a kink."""

import numpy as np
import pytest

from calr_core import CALRegressor
from tests.chance import at_least, seeds
from tests.oracles import edges_on


def test_each_of_several_kinks_is_at_its_crossing():
    outcomes = []
    for seed in seeds(40):
        rng = np.random.default_rng(seed)
        x, knots = (np.arange(24) + rng.uniform(-0.3, 0.3, 24)).repeat(2), np.array([5, 11, 17]) + rng.uniform(0, 1, 3)
        y = (x[:, None] - knots).clip(min=0) @ [2, -3, 2] + rng.normal(0, 0.02, 48)
        outcomes.append(edges_on(CALRegressor().fit(x[:, None], y)) == pytest.approx(knots.tolist(), abs=0.06))
    assert at_least(outcomes, 0.87)


def test_a_kinks_edge_is_where_the_lines_cross():
    def truth(x):
        return 5 + 0.5 * x + 2 * np.maximum(x - 52, 0)

    x, gap = np.arange(0.0, 120, 10), np.arange(50.0, 60)
    reg = CALRegressor().fit(x[:, None], truth(x) + np.random.default_rng(0).normal(0, 0.01, len(x)))
    assert np.abs(reg.model_.areas[0].region.b).tolist() == [52]
    assert reg.predict(gap[:, None]) == pytest.approx(truth(gap), abs=0.3)


@pytest.mark.parametrize("others", [0, 2])
def test_a_noisy_kink_has_next_to_no_jump(others):
    jumps = []
    for seed in seeds(50):
        rng = np.random.default_rng(seed)
        X = rng.uniform(0, 10, (400, 1 + others))
        model = CALRegressor().fit(X, 2 * np.maximum(X[:, 0] - 4, 0) + X.sum(axis=1) + rng.normal(size=400)).model_
        area = model.areas[0]
        point = np.append(abs(area.region.b[0]), np.full(others, 5.0))[None]
        jumps.append(abs(area.function(point) - model.default(point))[0])
    assert at_least(np.array(jumps) < 0.06, 0.92)


@pytest.mark.parametrize("sample", [3, 6])
def test_a_modest_jump_is_found_whatever_the_seed(sample):
    age = np.linspace(19, 23, 48)
    rate = 90 - age + 4.5 * (age > 21) + np.random.default_rng(sample).normal(size=48)
    (model,) = {CALRegressor(random_state=seed).fit(age[:, None], rate).model_ for seed in range(8)}
    assert len(model.areas) == 1


def test_the_seed_changes_nothing_on_a_long_table_either():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 10, (8000, 1))
    y = 3 * (x[:, 0] > 7) + rng.normal(size=8000)
    assert CALRegressor(max_areas=2).fit(x, y).model_ == CALRegressor(max_areas=2, random_state=5).fit(x, y).model_
