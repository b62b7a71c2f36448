import re
from itertools import product

import numpy as np
import pytest

from calr_core import CALRegressor
from demo_data.shapes import sample_of
from pages.learn.lessons_on_fits import TRIAL_ROWS, TRIALS
from tests.pages.visit import Visit


def fits(name):
    """The number of areas and the error against the truth: too small, good and too large."""
    trial, fresh = TRIALS[name], np.random.default_rng(1).uniform(0, 12, (4000, 2))
    rows = sample_of(trial.truth, TRIAL_ROWS, trial.noise).table.to_numpy()
    reg = CALRegressor(warm_start=True, **trial.params)
    for value in (trial.values[0], trial.values[trial.good], trial.values[-1]):
        model = reg.set_params(**{name: value}).fit(rows[:, :2], rows[:, 2]).model_
        yield len(model.areas), np.mean((model.predict(fresh) - trial.truth.predict(fresh)) ** 2)


def test_too_few_and_too_many_areas_do_worse_on_fresh_rows():
    for name in ("n_areas", "tau"):
        few, good, many = fits(name)
        assert few[0] < good[0] == len(TRIALS[name].truth.areas) < many[0]
        assert few[1] > good[1] < many[1]


def test_a_small_delta_keeps_copies_and_a_large_one_loses_areas():
    many, good, few = fits("delta")
    assert few[0] < good[0] == 3 < many[0]
    assert few[1] > good[1] < many[1]


def test_each_area_of_the_first_lesson_brings_the_held_out_rows_closer():
    page = Visit("lesson=1", "Learn")
    errors = []
    for count in range(7):
        page.set("try.areas", count)
        errors.append(float(re.findall(r"Held-out MSE ([0-9.]+),", page.text)[1]))
    assert errors == sorted(set(errors), reverse=True)


def test_at_every_jump_one_slanted_edge_beats_the_stairs_and_needs_no_cliff():
    page = Visit("lesson=4", "Learn")
    for jump in range(7):
        page.set("try.jump", float(jump))
        (_, pieces, slope, error, _), (_, _, cliff, of_cliff, _), (_, stairs, _, of_stairs, _) = page.table("families")
        assert ("Why does the continuous" in page.text) == (jump > 0 and float(of_cliff) < float(error))
        assert int(pieces) == 2 < int(stairs) and float(error) < float(of_stairs), jump
        assert jump == 0 or float(cliff) > 3 * float(slope), jump


def test_interpolation_is_exact_and_worse_wherever_there_is_noise():
    page = Visit("lesson=5", "Learn")
    for rows, noise in product((30, 70, 120), (0.0, 0.3, 1.5)):
        page.set("try.rows", rows)
        page.set("try.noise", noise)
        (_, areas, training, fresh), _ = page.table("interpolation")
        assert float(training) == 0 and int(areas) >= rows / 3 and float(fresh) > 1.3 * noise**2, (rows, noise)


def test_each_predictor_multiplies_the_wait_by_about_the_number_of_groups():
    page = Visit("lesson=6", "Learn")
    for groups in range(2, 7):
        page.set("try.groups", groups)
        waits = np.array([float(row[2].replace(",", "")) for row in page.table("draws")])
        assert waits[1:] / waits[:-1] == pytest.approx(groups, rel=0.06)


def test_a_narrow_epsilon_rings_rows_and_still_has_its_picture():
    page = Visit("lesson=2&try.parameter=epsilon&try.epsilon=0.1", "Learn")
    (rings,) = [trace for trace in page.figure("lesson-1")["data"] if trace.get("name") == "Beyond ε"]
    assert len(rings["x"]) == pytest.approx(0.32 * 500, abs=40) and not page.app.warning
