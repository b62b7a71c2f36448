import numpy as np

from benchmarks.planted import drifting
from calr_core import CALRegressor
from tests.chance import at_least, at_most, seeds


def test_drifting_noise_makes_no_areas_and_hides_no_step():
    def found(seed, step):
        X, y = drifting(seed, 150, 0.8, step)
        order = np.random.default_rng(seed).permutation(150)
        return bool(CALRegressor(max_areas=4).fit(X[order], y[order]).model_.areas)

    assert at_most([found(seed, 0) for seed in seeds(30)], 0.05)
    assert at_least([found(seed, 5) for seed in seeds(20)], 0.9)
