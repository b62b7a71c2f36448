import numpy as np

from calr_core import CALRegressor
from calr_core.model import Polyhedron
from calr_core.observations import Observations
from tests.chance import at_most, seeds


def test_repeated_rows_are_no_evidence():
    def areas(seed):
        noise = np.tile(np.random.default_rng(seed).normal(size=(30, 3)), (4, 1))
        return len(CALRegressor().fit(noise[:, :2], noise[:, 2]).model_.areas)

    assert at_most([areas(seed) > 0 for seed in seeds(30)], 0.05)


def test_ratings_that_coincide_by_chance_are_no_copies():
    ratings = np.random.default_rng(0).integers(1, 6, (500, 3)).astype(float)
    assert Observations.of(ratings[:, :2], ratings[:, 2]).originals.tolist() == list(range(500))


def test_remembered_labels_follow_the_regions_and_their_order():
    data = Observations.of(np.arange(5.0)[:, None], np.zeros(5))
    low, high, top = Polyhedron([[1]], [2]), Polyhedron([[-1]], [-2]), Polyhedron([[-1]], [-4])
    # The row at 2 lies on the shared edge, and belongs to whichever region comes first.
    assert data.labels_in([low, high]).tolist() == [1, 1, 1, 2, 2]
    assert data.labels_in([high, low]).tolist() == [2, 2, 1, 1, 1]
    data.labels_in([low])[:] = -1
    assert data.labels_in([low, top]).tolist() == [1, 1, 1, 0, 2]
    assert data.labels_in([]).tolist() == [0] * 5
    assert data.take([4, 3]).labels_in([low, top]).tolist() == [2, 0]
