"""τ is the rate of false alarms, and faint areas are still found."""

import numpy as np
import pytest

from benchmarks.planted import drifting, polytopes
from benchmarks.power import FAINT, NOISES, copied, faint, finds, no_area, patients
from calr_core import CALRegressor
from tests.chance import at_least, at_most, seeds


def test_a_faint_area_is_found():
    by_kind = [[finds(faint(kind, seed)) for seed in seeds(140)] for kind in FAINT]
    assert all(at_least(found, 0.85) for found in by_kind)
    assert at_least(np.ravel(by_kind), 0.88)


@pytest.mark.parametrize("tau", [0.05, 0.2])
def test_false_areas_come_as_often_as_tau_says(tau):
    alarms = [finds(no_area(noise, seed), tau) for noise in NOISES for seed in seeds(100)]
    assert at_most(alarms, 1.1 * tau)
    assert at_least(alarms, 0.9 * tau)


@pytest.mark.parametrize("table", [copied, patients, lambda seed: patients(seed, slopes=1)])
def test_copies_and_groups_raise_no_more_alarms(table):
    assert at_most([finds(table(seed)) for seed in seeds(60)], 0.05)


def test_drifting_noise_makes_no_areas_and_hides_no_step():
    def found(seed, step):
        X, y = drifting(seed, 150, 0.8, step)
        order = np.random.default_rng(seed).permutation(150)
        return bool(CALRegressor(max_areas=4).fit(X[order], y[order]).model_.areas)

    assert at_most([found(seed, 0) for seed in seeds(60)], 0.05)
    assert at_least([found(seed, 5) for seed in seeds(20)], 0.95)


def test_several_jumps_are_not_taken_for_drift():
    cases = [polytopes(1, 2, 500, seed) for seed in seeds(20)]
    assert min(case.recovery(CALRegressor().fit(case.X, case.y)) for case in cases) > 0.95


def test_neither_the_seed_nor_the_order_of_the_rows_decides():
    for seed in seeds(12):
        X, y = faint("slope", seed)
        order = np.random.default_rng(seed).permutation(len(y))
        shuffled = CALRegressor(random_state=seed + 1, edges="boxes").fit(X[order], y[order])
        assert shuffled.predict(X) == pytest.approx(CALRegressor(edges="boxes").fit(X, y).predict(X))
