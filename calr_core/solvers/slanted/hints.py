"""Quick looks at the boxes, to tell whether the slow search for slanted edges may pay."""

import numpy as np
from scipy.special import ndtri

from calr_core.arrays import Array
from calr_core.solvers.common.prices import SECOND_SEARCH
from calr_core.solvers.common.space import LEAST_MSE, Space
from calr_core.solvers.problem import robust_deviation
from calr_core.solvers.slanted.fit import WholePlanesFit
from calr_core.solvers.slanted.improve import annealed

# A quick look takes so many rows, and lets the edges turn at these temperatures.
GLANCED_ROWS = 800
GLANCE = np.geomspace(0.3, 0.06, 14)
# The least fall in log(MSE) from turning, and the most noise around one plane as a share of the boxes' RMSE.
TURNING_GAIN = 0.09
SHARP = 0.5
# In units of n log(MSE): what each weight that turning frees must gain beyond that, since chance gives some.
WEIGHT_GAIN = 5.0
# Planes explain the rows if so many lie within three deviations of one.
EXPLAINED_ROWS = 0.9
# A hidden plane is fitted to this share of the rows, those nearest to it, so many times over.
KEPT_ROWS = 0.4
TRIMMINGS = 8
# A column with fewer values is a rating or a count, whose levels look like planes and stairs.
FEW_VALUES = 20
# With more predictors than this, a row's nearest neighbours are no longer near.
FEW_PREDICTORS = 3


def turning_helps(boxes: WholePlanesFit, space: Space) -> bool:
    """Whether the error falls clearly when the boxes' edges turn for a moment."""
    weights = len(boxes.layout.cuts) * (space.mixable.sum() - 1)
    by_chance = (WEIGHT_GAIN * weights + 2 * SECOND_SEARCH * np.log(space.n)) / space.n
    return bool(_gain_from_turning(boxes, space, GLANCED_ROWS) > TURNING_GAIN + by_chance)


def turning_helps_working_rows(boxes: WholePlanesFit, space: Space, share: float) -> bool:
    """The same for a yes/no or a count, where slanted edges must win this ``share`` of the error.

    Each row tells little, so the look takes more of them. It shows only a part of the gain, so half is enough.
    """
    return (
        _gain_from_turning(boxes, space, 3 * GLANCED_ROWS) > max(share, SECOND_SEARCH * np.log(space.n) / space.n) / 2
    )


def _gain_from_turning(boxes: WholePlanesFit, space: Space, rows: int) -> float:
    """The fall in log(MSE), where the edges turn on so many of the rows."""
    few = WholePlanesFit(space.thinned(rows), boxes.layout)
    turned = WholePlanesFit(space, annealed(few, GLANCE, dense=True))
    return float(np.log((boxes.errors.mean() + LEAST_MSE) / (turned.errors.mean() + LEAST_MSE)))


def hides_a_plane(boxes: WholePlanesFit) -> bool:
    """Whether many rows lie much closer to one plane than to their boxes' planes. A rating's level is no such plane.

    The plane is sought by least trimmed squares (Rousseeuw and Van Driessen 2006), from that of the largest region.
    """
    few = boxes.space.thinned(GLANCED_ROWS)
    kept = int(KEPT_ROWS * few.n)
    if len(np.unique(few.t)) < FEW_VALUES or kept < 5 * few.p:
        return False
    plane = boxes.planes[boxes.counts.argmax(), None]
    for _ in range(TRIMMINGS):
        distances = np.abs(few.residuals(plane))
        farthest_kept = np.partition(distances[0], kept)[kept]
        plane = few.planes((distances <= farthest_kept).astype(float) @ few.products)
    noise_about_the_plane = farthest_kept / ndtri(0.5 + KEPT_ROWS / 2)
    noise_of_most_rows = robust_deviation(boxes.errors**0.5)
    return bool(min(noise_about_the_plane, noise_of_most_rows) < SHARP * boxes.mse**0.5)


def planes_explain(boxes: WholePlanesFit, planes: Array, noise: float) -> bool:
    """Whether nearly every row lies on one of several planes, and much closer to it than to its box's plane."""
    if len(planes) < 2 or noise > SHARP * boxes.mse**0.5:
        return False
    distances = np.abs(boxes.space.residuals(planes)).min(axis=0)
    return bool(np.mean(distances < 3 * noise) > EXPLAINED_ROWS)


def are_stairs(boxes: WholePlanesFit, space: Space) -> bool:
    """On few predictors, several boxes may be the steps along a slanted edge, which no quick turn tells."""
    if space.mixable.sum() > FEW_PREDICTORS or boxes.n_areas < 2:
        return False
    has_many_values = space.mixable & (space.distinct > FEW_VALUES)
    cuts_on_each = np.count_nonzero(boxes.layout.cuts[:, 1:], axis=0)[has_many_values]
    # Stairs have several cuts on each of two predictors.
    return bool(np.count_nonzero(cuts_on_each > 1) > 1)


def may_hide_a_crease(boxes: WholePlanesFit, space: Space) -> bool:
    """Boxes on two predictors may be cutting up two planes that meet along a slant. Those are quick to try."""
    is_cut = np.count_nonzero(boxes.layout.cuts[:, 1:], axis=0)[space.mixable] > 0
    return bool(space.mixable.sum() <= FEW_PREDICTORS and is_cut.sum() > 1)
