"""Areas drawn by hand on the map of two predictors."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import ConvexHull

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model import CALF, Area, Polyhedron
from calr_core.model.calf import assign
from calr_core.model.columns import Column
from calr_core.model.linear import least_squares
from calr_core.model.polyhedron import overlap
from calr_core.text.describe import area_name

LEAST_ROWS = 4
# As shares of the map: how far a corner may be dropped, and how much a hull may add before a shape is not convex.
WOBBLE, CONVEX_SLACK = 0.012, 0.08


def hull_of(stroke: Array, spans: Array) -> tuple[Polyhedron, bool]:
    """A stroke's convex hull, less the hand's wobble, and whether the stroke was convex already."""
    low, size = spans[:, 0], spans[:, 1] - spans[:, 0]
    unit = (stroke - low) / size
    hull = shapely.MultiPoint(unit).convex_hull.simplify(WOBBLE)
    if hull.area < 1e-4:
        raise CALRError("That shape has no inside. Hold the button down and draw around some rows.")
    drawn = shapely.make_valid(shapely.Polygon(unit))
    return _region(low + size * shapely.get_coordinates(hull)[:-1]), drawn.area > (1 - CONVEX_SLACK) * hull.area


def drawn_model(
    X: Array, y: Array, regions: Sequence[Polyhedron], columns: tuple[Column, ...] | None, target: str | None
) -> CALF:
    """These areas, in the order drawn, each with the least-squares plane of its rows."""
    for number, region in enumerate(regions):
        for earlier in range(number):
            if overlap(regions[earlier], region):
                raise CALRError(
                    f"That shape overlaps {area_name(earlier + 1)}, and a point there would have two planes. "
                    "Draw it clear of the others."
                )
    labels = assign(regions, X)
    counts = np.bincount(labels, minlength=len(regions) + 1)
    if counts.min() < LEAST_ROWS:
        where = "hold" if counts.argmin() else "leave the default"
        raise CALRError(f"That shape would {where} {counts.min()} rows, and a plane needs at least {LEAST_ROWS}.")
    default, *functions = (least_squares(X[labels == k], y[labels == k]) for k in range(len(counts)))
    return CALF(default, tuple(map(Area, functions, regions)), columns, target)


def _region(corners: Array) -> Polyhedron:
    low, size = corners.min(axis=0), np.ptp(corners, axis=0)
    sides = ConvexHull((corners - low) / size).equations
    A = sides[:, :2] / size
    leading = np.abs(A[np.arange(len(A)), np.abs(sides[:, :2]).argmax(axis=1)])
    return Polyhedron(A / leading[:, None], (A @ low - sides[:, 2]) / leading)
