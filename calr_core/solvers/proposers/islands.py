"""Islands: the paper's idea. Find the planes without their areas, and then enclose each one's rows.

Growth adds one area at a time, and among many islands it can take one of them for the default. This sees all at once.
A row is judged together with its neighbours, which a plane that only passes through cannot fit.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial import ConvexHull, KDTree, QhullError

from calr_core.arrays import Array
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.proposers.facets import in_the_widest_gaps, tidied
from calr_core.solvers.proposers.parting import kept_apart
from calr_core.solvers.proposers.proposer import Proposer
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.scan import Scan

# Among more numbers than this, a row's nearest neighbours are no longer near.
MOST_PREDICTORS = 3
# A trial plane is fitted to each of so many patches, which have so many rows for each of its terms.
PATCHES = 200
ROWS_PER_TERM = 8
NEIGHBOURS = 8
# Planes can be told apart without their areas only if their noise is below this share of one plane's RMSE.
SHARP = 0.3
# In noise variances: a plane fits a row's neighbours if their mean squared error is below this.
FITTING_COST = 4.0
# An outline starts with at most so many of its hull's facets for each predictor.
FACETS_PER_PREDICTOR = 5


class Islands(Proposer):
    def larger(self, fit: SharedFit, scan: Scan) -> Iterator[SharedFit]:
        """All the islands are offered as the first step."""
        rows = fit.rows
        is_small = rows.n < 10 * ROWS_PER_TERM * (len(rows.sloping) + 1)
        if fit.n_areas or is_small or len(rows.axes) > MOST_PREDICTORS or not rows.is_least_squares:
            return
        sure_rows = _sure_rows_of_planes(rows, fit.mse)
        if len(sure_rows) < 2:
            return
        # The default is the plane whose rows are least convex: their hull holds the most of the other planes' rows.
        outlines = [_outline(rows, own) for own in sure_rows]
        anyones = np.any(sure_rows, axis=0)
        is_inside = [~rows.above(cuts).any(axis=0) for cuts in outlines]
        intruders = np.count_nonzero(is_inside & anyones & ~np.array(sure_rows), axis=1)
        default = max(range(len(outlines)), key=lambda k: (intruders[k], sure_rows[k].sum()))
        kept = [k for k, cuts in enumerate(outlines) if k != default and len(cuts)]
        if kept:
            sides = block_diag(*(np.ones((1, len(outlines[k]))) for k in kept))
            layout = Layout(np.vstack([outlines[k] for k in kept]), sides)
            layout = kept_apart(layout, [rows.Z[sure_rows[k]] for k in kept], rows.mixable - 1)
            yield in_the_widest_gaps(tidied(fit.neighbour(layout)))


def _sure_rows_of_planes(rows: Rows, mse: float) -> list[Array]:
    """For each plane that stands out, marks the rows whose neighbours it fits, and no other plane does."""
    points = rows.mixable_columns[1:].T
    design = rows.design_of_one_plane()
    tree = KDTree(points)
    # The rows are shuffled, so the first are a sample.
    patches = tree.query(points[:PATCHES], ROWS_PER_TERM * design.shape[1])[1]
    trials = (np.linalg.pinv(design[patches]) @ rows.t[patches, None])[..., 0]
    errors = rows.t - trials @ design.T
    # Many patches straddle an edge, so the noise is that of the flatter ones.
    variance = 1.3 * np.quantile(np.mean(np.take_along_axis(errors, patches, axis=1) ** 2, axis=1), 0.3) + 1e-12
    if variance > SHARP**2 * mse:
        return []
    neighbours = tree.query(points, NEIGHBOURS)[1]

    def cost_nearby(errors: Array) -> Array:
        costs = (errors**2 / variance).astype(np.float32)
        return np.mean([costs[..., each] for each in neighbours.T], axis=0)

    # Each plane is that of the patch which fits the most rows that the earlier planes leave.
    trial_fits = cost_nearby(errors) < FITTING_COST
    is_left = np.ones(rows.n, dtype=bool)
    costs: list[Array] = []
    while (gathered := trial_fits & is_left).sum(axis=1).max() >= patches.shape[1]:
        best = int(gathered.sum(axis=1).argmax())
        own = gathered[best]
        for _ in range(3):
            cost = cost_nearby(rows.t - design @ np.linalg.lstsq(design[own], rows.t[own])[0])
            own = gathered[best] | ((cost < FITTING_COST / 2) & is_left)
        costs.append(cost)
        is_left &= ~own & (cost > FITTING_COST)
    fits = np.array(costs).reshape(-1, rows.n) < FITTING_COST
    sure = (np.array(costs).reshape(-1, rows.n) < FITTING_COST / 2) & (fits.sum(axis=0) == 1)
    return [own for own in sure if own.sum() >= NEIGHBOURS]


def _outline(rows: Rows, own: Array) -> Array:
    """The largest facets of these rows' convex hull, as cuts; or none, if the rows are flat."""
    points = rows.mixable_columns[1:, own].T
    with suppress(QhullError):
        hull = ConvexHull(points)
        edges = np.diff(points[hull.simplices], axis=1)
        largest = np.argsort(-np.linalg.det(edges @ edges.mT))[: FACETS_PER_PREDICTOR * points.shape[1]]
        return np.array([rows.slanted_cut(facet[:-1], -facet[-1] + 1e-6) for facet in hull.equations[largest]])
    return np.zeros((0, rows.d + 1))
