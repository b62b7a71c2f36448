"""Quick looks at the boxes, to tell whether the slow search for slanted edges may pay."""

import numpy as np
from scipy.special import ndtri

from calr_core.arrays import Array
from calr_core.solvers.problem import robust_deviation
from calr_core.solvers.slanted.fit import Fit
from calr_core.solvers.slanted.improve import annealed
from calr_core.solvers.slanted.prices import SECOND_SEARCH
from calr_core.solvers.slanted.space import LEAST_MSE, Space

GLANCED_ROWS = 800
GLANCE = np.geomspace(0.3, 0.06, 14)
# The least fall in log(MSE) from turning, and the most noise around one plane as a share of the boxes' RMSE.
TURNING_GAIN, SHARP = 0.09, 0.5
# In units of n log(MSE): what each weight that turning frees must gain beyond that, since chance gives some.
WEIGHT_GAIN = 5.0
# Planes explain the rows if so many lie within three deviations of one.
EXPLAINED_ROWS = 0.9
KEPT_ROWS, TRIMMINGS = 0.4, 8
FEW_VALUES, FEW_PREDICTORS = 20, 3


def turning_helps(boxes: Fit, space: Space) -> bool:
    """Whether the error falls clearly when the boxes' edges turn for a moment."""
    few = Fit(space.thinned(GLANCED_ROWS), boxes.layout)
    turned = Fit(space, annealed(few, GLANCE, dense=True))
    gain = np.log((boxes.errors.mean() + LEAST_MSE) / (turned.errors.mean() + LEAST_MSE))
    weights = len(boxes.layout.cuts) * (space.mixable.sum() - 1)
    return bool(gain > TURNING_GAIN + (WEIGHT_GAIN * weights + 2 * SECOND_SEARCH * np.log(space.n)) / space.n)


def hides_a_plane(boxes: Fit) -> bool:
    """Whether many rows lie much closer to one plane than to their boxes' planes. A rating's level is no such plane."""
    few = boxes.space.thinned(GLANCED_ROWS)
    plane, kept = boxes.planes[boxes.counts.argmax(), None], int(KEPT_ROWS * few.n)
    if len(np.unique(few.t)) < FEW_VALUES or kept < 5 * few.p:
        return False
    for _ in range(TRIMMINGS):
        distance = np.abs(few.residuals(plane))
        reach = np.partition(distance[0], kept)[kept]
        plane = few.planes(1.0 * (distance <= reach) @ few.products)
    return bool(min(reach / ndtri(0.5 + KEPT_ROWS / 2), robust_deviation(boxes.errors**0.5)) < SHARP * boxes.mse**0.5)


def planes_explain(boxes: Fit, planes: Array, noise: float) -> bool:
    """Whether nearly every row lies on one of several planes, and much closer to it than to its box's plane."""
    if len(planes) < 2 or noise > SHARP * boxes.mse**0.5:
        return False
    distances = np.abs(boxes.space.residuals(planes)).min(axis=0)
    return bool(np.mean(distances < 3 * noise) > EXPLAINED_ROWS)


def are_stairs(boxes: Fit, space: Space) -> bool:
    """On few predictors, several boxes may be the steps along a slanted edge, which no quick turn tells."""
    cuts_on = np.count_nonzero(boxes.layout.cuts[:, 1:], axis=0)[space.mixable & (space.distinct > FEW_VALUES)]
    return bool(space.mixable.sum() <= FEW_PREDICTORS and boxes.n_areas > 1 and np.count_nonzero(cuts_on > 1) > 1)
