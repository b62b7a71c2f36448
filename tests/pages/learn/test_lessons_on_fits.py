import numpy as np

from calr_core import CALRegressor
from demo_data.shapes import sample_of
from pages.learn.lessons_on_fits import TRIAL_ROWS, TRIALS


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
