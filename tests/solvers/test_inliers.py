import numpy as np

from calr_core import CALRegressor
from calr_core.observations import Observations
from tests.chance import at_most, seeds


def test_repeated_rows_are_no_evidence():
    def areas(seed):
        noise = np.tile(np.random.default_rng(seed).normal(size=(30, 3)), (4, 1))
        return len(CALRegressor().fit(noise[:, :2], noise[:, 2]).model_.areas)

    assert at_most([areas(seed) > 0 for seed in seeds(20)], 0.05)


def test_ratings_that_coincide_by_chance_are_no_copies():
    ratings = np.random.default_rng(0).integers(1, 6, (500, 3)).astype(float)
    assert Observations.of(ratings[:, :2], ratings[:, 2]).originals.tolist() == list(range(500))
