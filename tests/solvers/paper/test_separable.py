import numpy as np
import pytest

from benchmarks.planted import has_planes, separable
from calr_core import CALRegressor, CALRError
from calr_core.paper import NotSeparableError
from calr_core.solvers.paper.separable.areas import UNOWNED, distinct
from demo_data.shapes import area, planted, sample, sample_of
from tests.oracles import assert_model_rules


def fit(shape, rows=800, noise=0.1, **params):
    table = sample(shape, rows, noise).table
    return CALRegressor(**{"solver": "cas"} | params).fit(table[["x1", "x2"]], table["y"])


@pytest.mark.parametrize(
    ("solver", "d", "areas"), [("cas", 1, 2), ("cas", 2, 4), ("cas", 5, 3), ("cas2", 2, 1), ("cas2", 5, 1)]
)
def test_flat_and_crossing_planes_are_recovered(solver, d, areas):
    for seed in range(3):
        case = separable(d, areas, 1500, seed)
        assert has_planes(CALRegressor(areas, solver=solver).fit(case.X, case.y).model_, case.planes, case.X, 0.1)


def test_nearly_parallel_planes_are_told_apart():
    case = separable(2, 3, 10_000, 2)
    assert has_planes(CALRegressor(3, solver="cas").fit(case.X, case.y).model_, case.planes, case.X, case.noise)


@pytest.mark.parametrize("solver", ["cas", "cas2"])
@pytest.mark.parametrize("choice", [{"draws": "uniform"}, {"enclosure": "cacs"}])
def test_uniform_draws_and_cacs_are_choices(solver, choice):
    assert sample("island", 800).recovery(fit("island", solver=solver, **choice).model_) > 0.97


def test_epsilon_and_delta_are_estimated_from_the_noise():
    result = fit("paper")
    assert result.epsilon_ == pytest.approx(0.3, rel=0.15)
    assert result.delta_ == pytest.approx(result.epsilon_ / 3)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"n_areas": 1}, "a larger M"),
        ({"epsilon": 0.01}, "fit none|no plane"),
        ({"delta": 50}, "τ and δ"),
        ({"tau": 1e-300}, "τ"),
    ],
)
def test_each_parameter_acts(params, message):
    with pytest.raises(NotSeparableError, match=message):
        fit("paper", rows=300, **params)


def test_more_areas_than_there_are_gives_a_note():
    result = fit("paper", n_areas=4)
    assert len(result.model_.areas) == 2
    assert "Found 2 of the 4" in result.notes_[0]


def test_a_ring_is_refused_with_the_step_the_rows_and_the_cure():
    with pytest.raises(NotSeparableError, match=r"step cac.*rows \d+.*'search'") as refusal:
        fit("ring")
    assert len(refusal.value.rows) == 2


def test_cas2_says_what_to_use_for_more_areas():
    with pytest.raises(CALRError, match="fits one area, not 2"):
        fit("paper", solver="cas2", n_areas=2)


@pytest.mark.parametrize("draws", ["local", "uniform"])
def test_pure_noise_ends(draws):
    rng = np.random.default_rng(0)
    with pytest.raises(NotSeparableError, match="chance"):
        CALRegressor(3, solver="cas", epsilon=1e-4, draws=draws).fit(rng.normal(size=(60, 2)), rng.normal(size=60))


def test_distinct_keeps_rows_that_fit_one_function_and_are_far_from_the_others():
    assert distinct(np.array([[0.5, 0.5, 3.0, 1.5], [2.5, 1.5, 0.1, 9.0]])).tolist() == [0, UNOWNED, 1, UNOWNED]


def test_post_places_the_rows_where_planes_cross():
    truth = planted([0, 0, 0], area([-6, 1, 0], (1, 0, 9), (-1, 0, -3), (0, 1, 9), (0, -1, -3)))
    rows = sample_of(truth, 3000, 0.1).table.to_numpy()
    result = CALRegressor(solver="cas").fit(rows[:, :2], rows[:, 2])
    assert_model_rules(result.model_, rows[:, :2], rows[:, 2])
    assert len(result.details_["stray_rows"]) < 0.01 * len(rows)


def test_the_steps_tell_the_whole_run():
    steps = fit("paper", record_steps=True).steps_
    assert {"draw", "rejected_draws", "function", "distinct", "cut", "area", "default"} <= {
        step["step"] for step in steps
    }
    draws = [step for step in steps if step["step"] == "draw"]
    assert all(len(step["sample"]) == 3 and step["reason"] for step in draws)
    assert {step["verdict"] for step in draws} == {"kept", "rejected"}


def test_cas_finds_a_default_that_is_not_the_largest_piece():
    """The hulls of two pieces cross, so one of them must be the default, though a box has more rows."""
    rng = np.random.default_rng(1)
    arms = np.c_[np.tile([-1, 1], 40) * rng.uniform(3, 10, 80), rng.uniform(-1, 1, 80)]
    box = rng.uniform([14, -5], [24, 5], (160, 2))
    X, y = np.vstack([arms, arms[:, ::-1], box]), np.r_[arms @ [1, 2], 40 + arms @ [1, -2], box @ [0.5, -1] - 40]
    reg = CALRegressor(solver="cas").fit(X, y)
    assert len(reg.model_.areas) == 2
    assert reg.predict(X) == pytest.approx(y, abs=1e-6)
