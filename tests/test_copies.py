"""Copies are told from rows that agree for other reasons. All tables are synthetic."""

import numpy as np
import pytest
from scipy.special import expit

from calr_core import CALRegressor
from calr_core.copies import originals_of

RNG = np.random.default_rng(0)
ARMS = np.arange(3.0).repeat(100)
DOSES = np.arange(40.0).repeat(15)


def copies_in(x, y, weights=None):
    return int(np.count_nonzero(originals_of(x.reshape(len(y), -1), y * 1.0, weights) != np.arange(len(y))))


@pytest.mark.parametrize(
    ("x", "y"),
    [
        (ARMS, np.tile(np.arange(100), 3) < np.repeat([5, 50, 95], 100)),
        (ARMS, ARMS > 0),
        (DOSES, RNG.random(600) < expit(DOSES - 20)),
        (DOSES, RNG.poisson(8 * (DOSES > 25))),
        (DOSES, RNG.lognormal(size=600) * (DOSES > 25)),
        (DOSES, RNG.normal(DOSES, 0.3).round()),
    ],
    ids=["a strong effect", "a certain one", "a steep dose curve", "counts of zero", "amounts of zero", "ratings"],
)
def test_rows_that_agree_because_of_an_effect_are_no_copies(x, y):
    assert copies_in(x, y) == 0


@pytest.mark.parametrize(
    ("x", "y"),
    [(RNG.random(60), RNG.random(60)), (RNG.random(60), RNG.random(60) < 0.5), (ARMS[::5], RNG.random(60))],
    ids=["numbers", "answers", "numbers in three arms"],
)
def test_a_table_that_was_entered_twice_has_copies(x, y):
    assert copies_in(np.tile(x, 2), np.tile(y, 2)) == 60
    assert copies_in(np.tile(x, 2), np.tile(y, 2), weights=np.repeat([0.5, 1], 60)) == 0


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_copies_leave_a_chances_interval_about_as_wide(family):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(300, 1)), 1.0 * (rng.random(300) < 0.3)
    once, four_times = (CALRegressor(0, family=family).fit(X.repeat(k, axis=0), y.repeat(k)) for k in (1, 4))
    assert four_times.predict(X) == pytest.approx(once.predict(X))
    assert np.ptp(four_times.predict_interval([[0]])) == pytest.approx(np.ptp(once.predict_interval([[0]])), rel=0.2)
