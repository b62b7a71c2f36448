"""Quick looks at the boxes, to tell whether the slow search for slanted edges may pay."""

import numpy as np
from scipy.special import ndtri

from calr_core.solvers.problem import robust_deviation
from calr_core.solvers.search.fit import Fit
from calr_core.solvers.search.improve import annealed
from calr_core.solvers.search.space import LEAST_MSE, Space

GLANCED_ROWS = 800
GLANCE = np.geomspace(0.3, 0.06, 14)
# The least fall in log(MSE) from turning, and the most noise around one plane as a share of the boxes' RMSE.
TURNING_GAIN, SHARP = 0.09, 0.5
KEPT_ROWS, TRIMMINGS = 0.4, 8
FEW_VALUES = 20


def turning_helps(boxes: Fit, space: Space) -> bool:
    """Whether the error falls clearly when the boxes' edges turn for a moment."""
    few = Fit(space.thinned(GLANCED_ROWS), boxes.layout)
    turned = Fit(space, annealed(few, GLANCE, dense=True))
    return bool(np.log((boxes.errors.mean() + LEAST_MSE) / (turned.errors.mean() + LEAST_MSE)) > TURNING_GAIN)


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
