"""A check on quirks. An average of many models predicts better than any one of them, so a layout is charged for
how far it strays from such an average between the rows, where no row can hold it to account."""

import numpy as np
from scipy.spatial import KDTree
from sklearn.ensemble import ExtraTreesRegressor

from calr_core.arrays import Array, sample_rows, with_ones
from calr_core.solvers.search.layout import labels_from
from calr_core.solvers.search.path import Found
from calr_core.solvers.search.score import Fit
from calr_core.solvers.search.space import Space

ANCHORS, NEIGHBOURS, POINTS = 1000, 8, 4000
# A layout is good if its MSE is within this factor of the best one's.
GOOD = 1.25
# In MSEs for one point, so that a few points across a high jump do not outweigh the score.
MOST_CHARGED = 25.0
TREES = 40
# Trees are the reference if their error on unseen rows is within this factor of the best layout's flattered one.
TRUSTED = 1.15


class Consensus:
    def __init__(self, space: Space, found: list[Found], rng: np.random.Generator, hurried: bool) -> None:
        self.space, self.mse = space, min(found, key=lambda entry: entry.score).mse
        anchors = sample_rows(space.n, ANCHORS, rng)
        near = KDTree(space.Z).query(space.Z[anchors], range(1, min(NEIGHBOURS, space.n) + 1))[1]
        which = rng.integers(len(anchors), size=POINTS)
        first, second = space.Z[anchors[which]], space.Z[near[which, rng.integers(near.shape[1], size=POINTS)]]
        # Each value comes from one of two neighbours, so that whole numbers and indicators stay what they are.
        self.points = with_ones(np.where(rng.random(first.shape) < 0.5, first, second))
        self.average = self._average(found, rng, hurried)

    def charged(self, entry: Found) -> Found:
        """The entry with its mean squared distance from the average added to its score."""
        distance = np.minimum((self._predicted(entry) - self.average) ** 2 / self.mse, MOST_CHARGED)
        return entry._replace(score=entry.score + self.space.n * float(distance.mean()))

    def _average(self, found: list[Found], rng: np.random.Generator, hurried: bool) -> Array:
        if len(found) > 1 and not hurried:
            trees, error = _forest_at(self.points[:, 1:], self.space, rng)
            if error < TRUSTED * self.mse:
                return trees
        return np.mean([self._predicted(entry) for entry in found if entry.mse <= GOOD * self.mse], axis=0)

    def _predicted(self, entry: Found) -> Array:
        layout = entry.layout
        labels = labels_from(layout.violations((layout.cuts @ self.points.T > 0).astype(np.float32)))
        return np.einsum("ij,ij->i", self.points, Fit(self.space, layout).planes[labels])


def _forest_at(points: Array, space: Space, rng: np.random.Generator) -> tuple[Array, float]:
    """Randomised trees' prediction at the points, and their out-of-bag MSE. They share no quirk with the layouts."""
    forest = ExtraTreesRegressor(
        TREES, min_samples_leaf=2, max_features=0.7, bootstrap=True, oob_score=True, random_state=rng.integers(2**31)
    ).fit(space.Z, space.t)
    return forest.predict(points), float(np.mean((forest.oob_prediction_ - space.t) ** 2))
