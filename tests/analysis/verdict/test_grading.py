import re

import numpy as np
import pandas as pd
import pytest

from benchmarks.planted import drifting, one_edge, one_plane
from calr_core import CALRegressor, assess, read_table
from calr_core.analysis.verdict.assess import fitted_to
from calr_core.analysis.verdict.grading import CrossValidation, judged
from demo_data.make import FOLDER
from tests.chance import at_least, at_most, seeds


def test_neither_the_seed_nor_the_rows_order_decides_the_verdict():
    nile = read_table(FOLDER / "nile.csv")
    verdicts = set()
    for seed in range(4):
        rows = nile.sample(frac=1, random_state=seed)
        verdicts.add(assess(CALRegressor(random_state=seed), rows.iloc[:, :1], rows.iloc[:, -1]).verdict)
    assert len(verdicts) == 1
    assert verdicts.pop().startswith("The area is real")


def test_areas_are_shown_exactly_when_the_grade_is_not_one_plane():
    grades = []
    for seed in seeds(25):
        found = assess(CALRegressor(), *one_edge(seed, 60, 1.5, 0)[:2])
        grades.append(found.grade)
        assert (found.grade == "one plane") == (len(found.areas) == 1)
        assert found.grade == "one plane" or found.p_value <= 0.05
    assert {"real", "one plane"} <= set(grades)


@pytest.mark.parametrize(
    ("settings", "table"),
    [
        ({"n_areas": 2, "tau": 1, "delta": 0}, lambda seed: drifting(seed, 150, 0.9)),
        ({"known_edges": {0: [0]}, "n_areas": 1}, lambda seed: one_plane("uneven", seed)),
    ],
    ids=["forced on drift", "given on a plane"],
)
def test_areas_that_were_not_sought_must_pass_too(settings, table):
    grades = [assess(CALRegressor(**settings), *table(seed)).grade for seed in seeds(24)]
    assert at_most([grade != "one plane" for grade in grades], 0.05)


def test_a_clear_policy_effect_in_a_seasonal_series_is_real():
    month = np.arange(72)
    X = pd.DataFrame({"month": month, "season": [f"m{k % 12}" for k in month]})
    grades = []
    for seed in seeds(12):
        y = 5 * np.cos(month * np.pi / 6) - 3 * (month >= 48) + np.random.default_rng(seed).normal(size=72)
        grades.append(assess(CALRegressor(known_edges={"month": [48]}, edge_features=["month"]), X, y).grade)
    assert at_least([grade == "real" for grade in grades], 0.97)


def test_a_wild_row_is_named_and_the_first_figures_are_still_the_charts():
    X, y, _ = one_edge(0, 120, 6, 0, d=2)
    y[7] = 900
    found = assess(CALRegressor(), X, y)
    linear, calr = found.errors.loc["held-out", "rmse"]
    assert found.grade == "real"
    assert f"RMSE {calr:.3g} against {linear:.3g}" in found.verdict
    without = re.search(r"Rows? 8\b.* without (?:it|them) the cut is .*RMSE ([\d.]+) against", found.verdict)
    assert float(without[1]) < 2


def test_one_plane_has_the_predictors_that_the_models_planes_have():
    X = np.random.default_rng(0).normal(size=(200, 2))
    y = X @ [1, 3]
    found = assess(CALRegressor(plane_features=[0], edge_features=[0]), X, y)
    assert found.errors.loc["training", "mse"].tolist() == pytest.approx([9, 9], rel=0.2)
    assert f"RMSE is {found.errors.loc[('held-out', 'CALR'), 'rmse']:.3g}," in found.verdict


def test_a_wider_tau_makes_no_area_real():
    tables = (one_edge(seed, 60, 2, 0)[:2] for seed in seeds(40))
    fits = (fitted_to(CALRegressor(tau=0.3, max_areas=1), X, y, None) for X, y in tables)
    doubtful = [fitted for fitted in fits if fitted.model.areas and fitted.p_value > 0.05]
    # Even an area that comes back in every resample is held to the usual level.
    judgements = [judged(fitted, CrossValidation(fitted.training, np.full(2, 10), 10, True)) for fitted in doubtful]
    assert len(judgements) >= 3
    assert all(each.grade == "approximate" and "not at the usual level" in each.verdict for each in judgements)


def test_an_area_that_only_a_wider_tau_lets_in_could_be_left_out():
    X, y, _ = one_edge(0, 200, 6, 0)
    fitted = fitted_to(CALRegressor(2, tau=0.99, delta=0), X, y, None)
    judgement = judged(fitted, CrossValidation(fitted.training, np.full(3, 10), 10, True))
    assert judgement.grade == "approximate" and "could be left out" in judgement.verdict
