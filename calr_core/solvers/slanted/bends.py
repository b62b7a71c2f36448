"""Layouts with no jumps: the largest, or the least, of a few planes.

Their edges lie where the planes cross, so they add no numbers to estimate. On small noisy tables that predicts better
than edges that are placed freely.
"""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.maxima import best_maximum, crossing_layout
from calr_core.solvers.common.space import Space
from calr_core.solvers.slanted.cuts import moments, sparser_directions
from calr_core.solvers.slanted.fit import WholePlanesFit

# An edge sheds predictors while what is left of it explains this share of its variance, unless the error grows
# by more than this factor.
KEPT_VARIANCE = 0.99
TOLERATED_MSE = 1.05


def bent_fit(space: Space, count: int, rng: np.random.Generator) -> WholePlanesFit | None:
    """The best layout of ``count`` planes that meet at their edges, if any keeps enough rows for each."""
    planes = best_maximum(space, count, rng)
    if planes is None:
        return None
    # The plane with most rows becomes the default.
    counts = np.bincount((planes @ space.columns).argmax(axis=0), minlength=count)
    layout = crossing_layout(planes[np.argsort(-counts, kind="stable")])
    if not (layout.cuts[:, 1:] * space.mixable).any(axis=1).all():
        return None
    covariance = moments(space.Z, np.ones(space.n))[1]

    def with_simpler_cuts(kept_variance: float) -> WholePlanesFit:
        cuts = np.array([_simplified(space, covariance, cut, kept_variance) for cut in layout.cuts])
        return WholePlanesFit(space, Layout(cuts, layout.sides, bent=True))

    simple = with_simpler_cuts(KEPT_VARIANCE)
    exact = with_simpler_cuts(1 - 1e-5)
    return simple if simple.mse < TOLERATED_MSE * exact.mse else exact


def _simplified(space: Space, spread: Array, cut: Array, share: float) -> Array:
    """The cut on as few predictors as leave it nearly where it was, and on none that is two-valued."""
    options = sparser_directions(cut[1:] * space.mixable, spread)
    variances = ((options @ spread) * options).sum(axis=1)
    weights = options[np.flatnonzero(variances >= share * variances[0])[-1]]
    heights = cut @ space.columns
    ordered = np.sort(space.Z @ weights)
    place = int(np.clip((heights <= 0).sum(), 1, space.n - 1))
    return np.append(-ordered[place - 1 : place + 1].mean(), weights) / np.linalg.norm(weights)
