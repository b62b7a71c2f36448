"""Exact slices of a model along one or two predictors, clipped to a view."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from calr_core.arrays import Array
from calr_core.model import CALF, Polyhedron

Range = tuple[float, float]
# Along an axis that is None, no predictor changes.
Axes = Sequence[int | None]
# Leftovers below this share of the view are rounding along a shared edge.
SLIVER = 1e-10


def slice_polygons(model: CALF, axes: Axes, at: Array, view: Sequence[Range]) -> list[list[shapely.Polygon]]:
    """For each area number, its polygons in the plane of two ``axes``, with the other predictors held ``at``.

    Entry 0 is the default region: the remainder of the view, which may have holes and several parts.
    """
    low = np.array([start for start, _ in view])
    size = np.array([end - start for start, end in view])
    # Clipping happens in the unit square, where shapely's precision does not depend on the columns' units.
    remainder: BaseGeometry = shapely.box(0, 0, 1, 1)
    shapes = []
    for area in model.areas:
        weights, limits = _restricted(area.region, axes, at)
        shape = remainder
        for normal, limit in zip(weights * size, limits - weights @ low, strict=True):
            shape = shapely.MultiPolygon(_solid_parts(shape.intersection(_half_plane(normal, limit))))
        shapes.append(shape)
        remainder = shapely.MultiPolygon(_solid_parts(remainder.difference(shape, grid_size=2.0**-44)))
    return [
        [shapely.transform(part, lambda points: low + points * size) for part in _solid_parts(shape)]
        for shape in [remainder, *shapes]
    ]


def slice_intervals(model: CALF, axis: int | None, at: Array, view: Range) -> list[list[Range]]:
    """For each area number, its intervals along one predictor. Entry 0 is the default region."""
    by_area: list[list[Range]] = []
    for area in model.areas:
        weights, limits = _restricted(area.region, [axis], at)
        slope = weights[:, 0]
        start = max([view[0], *(limits[slope < 0] / slope[slope < 0])])
        end = min([view[1], *(limits[slope > 0] / slope[slope > 0])])
        # A facet that does not use this predictor lets the whole line in, or none of it.
        is_met = start < end and (limits[slope == 0] >= 0).all()
        by_area.append([(float(start), float(end))] if is_met else [])

    # The default has the gaps between the areas.
    taken = sorted(span for spans in by_area for span in spans)
    gap_starts = [view[0], *(end for _, end in taken)]
    gap_ends = [*(start for start, _ in taken), view[1]]
    least = SLIVER * (view[1] - view[0])
    gaps = [(start, end) for start, end in zip(gap_starts, gap_ends, strict=True) if end - start > least]
    return [gaps, *by_area]


def within(polygon: shapely.Polygon, normals: Array, limits: Array) -> list[shapely.Polygon]:
    """The parts of a polygon where ``normals @ point <= limits``."""
    if (shapely.get_coordinates(polygon) @ normals.T <= limits).all():
        return [polygon]
    low, high = np.reshape(polygon.bounds, (2, 2))
    shape = shapely.make_valid(shapely.transform(polygon, lambda points: (points - low) / (high - low)))
    for normal, limit in zip(normals * (high - low), limits - normals @ low, strict=True):
        shape = shapely.MultiPolygon(_solid_parts(shape.intersection(_half_plane(normal, limit))))
    return [shapely.transform(part, lambda points: low + points * (high - low)) for part in _solid_parts(shape)]


def triangles(polygons: Sequence[shapely.Polygon]) -> Array:
    """Triangles that tile the polygons and leave their holes open, shape (t, 3, 2)."""
    low, high = np.reshape(shapely.total_bounds(polygons), (2, 2))
    unit = shapely.make_valid(shapely.transform(polygons, lambda points: (points - low) / (high - low)))
    parts = shapely.get_parts(shapely.get_parts(unit))
    tiles = shapely.constrained_delaunay_triangles(parts[shapely.area(parts) > 0])
    return low + (high - low) * shapely.get_coordinates(tiles).reshape(-1, 4, 2)[:, :3]


def _restricted(region: Polyhedron, axes: Axes, at: Array) -> tuple[Array, Array]:
    moving = np.array([np.arange(len(at)) == axis for axis in axes])
    return region.A @ moving.T, region.b - region.A @ np.where(moving.any(axis=0), 0, at)


def _half_plane(normal: Array, limit: float) -> shapely.Polygon:
    """``normal @ u <= limit``, as a rectangle that reaches past the unit square."""
    if limit >= normal.clip(min=0).sum():
        return shapely.box(-1, -1, 2, 2)
    if limit <= normal.clip(max=0).sum():
        return shapely.Polygon()
    length = np.hypot(*normal)
    outward = normal / length
    foot = normal / length * (limit / length)
    along = 4 * np.array([-outward[1], outward[0]])
    return shapely.Polygon([foot - along, foot + along, foot + along - 4 * outward, foot - along - 4 * outward])


def _solid_parts(shape: BaseGeometry) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area > SLIVER]
