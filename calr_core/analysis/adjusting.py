"""Areas changed by hand, on Explore and on Learn's drawing board. They stay convex and disjoint."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import shapely
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from calr_core.analysis.comparison import Comparison
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.verdict.refits import held_out
from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model import CALF, Area, Polyhedron
from calr_core.model.calf import on_own_scale, renamed
from calr_core.model.polyhedron import assign, has_interior, overlap, without_redundant_facets
from calr_core.numerals import counted
from calr_core.regression.spread import spread_of
from calr_core.text.names import area_name

Regions = tuple[Polyhedron, ...]
LEAST_ROWS = 4
# As shares of the map: how far a corner may be dropped, and how much a hull may add before a shape is not convex.
WOBBLE = 0.012
CONVEX_SLACK = 0.08
BY_HAND = "The areas were adjusted by hand. Their errors rest on areas chosen after seeing the rows, and so flatter."
AS_SAVED = "These are the areas and planes as they were saved. The solver now finds others, so they are not tested."


def regions_of(fitted: Fitted) -> Regions:
    return tuple(area.region for area in fitted.model.areas)


def with_edge_at(regions: Regions, number: int, facet: int, limit: float) -> Regions:
    """One facet moved to ``A @ x <= limit``. Every area that shares the edge, from either side, moves with it."""
    weights = regions[number - 1].A[facet]
    old = regions[number - 1].b[facet]
    moved = []
    for region in regions:
        scales = region.A @ weights / (weights @ weights)
        parallel = np.isclose(region.A, np.outer(scales, weights), rtol=1e-12, atol=0).all(axis=1)
        shared = parallel & np.isclose(region.b, scales * old, rtol=1e-12, atol=1e-300)
        moved.append(Polyhedron(region.A, np.where(shared, scales * limit, region.b)))
    return tuple(moved)


def without(regions: Regions, number: int) -> Regions:
    return regions[: number - 1] + regions[number:]


def merged(regions: Regions, first: int, second: int, spread: Array) -> Regions:
    """Two areas as one, in the first's place: the least that holds both with facets that run as theirs do."""
    pair = regions[first - 1], regions[second - 1]
    A = np.unique(np.vstack([region.A for region in pair]), axis=0)
    limits = np.array([max(_reach(region, weights, spread) for region in pair) for weights in A])
    if not np.isfinite(limits).any():
        raise CALRError(
            f"One convex area around {area_name(first)} and {area_name(second)} would be everything. "
            "Remove both instead."
        )
    union = without_redundant_facets(Polyhedron(A[np.isfinite(limits)], limits[np.isfinite(limits)]))
    for number, other in enumerate(regions, 1):
        if number not in (first, second) and overlap(union, other):
            raise CALRError(
                f"One convex area around {area_name(first)} and {area_name(second)} would overlap "
                f"{area_name(number)}. Remove that one first."
            )
    return without((*regions[: first - 1], union, *regions[first:]), second)


def hull_of(stroke: Array, spans: Array) -> tuple[Polyhedron, bool]:
    """A stroke's convex hull, less the hand's wobble, and whether the stroke was convex already."""
    low = spans[:, 0]
    size = spans[:, 1] - spans[:, 0]
    unit = (stroke - low) / size
    hull = shapely.MultiPoint(unit).convex_hull
    if hull.area < 1e-6:
        raise CALRError("That shape has no inside. Hold the button down and draw around some rows.")
    hull = hull.simplify(min(WOBBLE, 0.1 * hull.area / hull.length))
    drawn = shapely.make_valid(shapely.Polygon(unit))
    return _region(low + size * shapely.get_coordinates(hull)[:-1]), drawn.area > (1 - CONVEX_SLACK) * hull.area


def adjusted(solved: Fitted, regions: Regions) -> Fitted:
    """These areas over the same rows, with planes that share what the solver's would."""
    for number, region in enumerate(regions, 1):
        if not has_interior(region):
            raise CALRError(f"That would leave {area_name(number)} empty. Remove it instead.")
    for (first, one), (second, other) in combinations(enumerate(regions, 1), 2):
        if overlap(one, other):
            raise CALRError(
                f"{area_name(second)} would overlap {area_name(first)}, and a point there would have two planes. "
                "Keep clear of it, or remove it first."
            )
    labels = assign(regions, solved.X)
    counts = np.bincount(labels, minlength=len(regions) + 1)
    if counts.min() < LEAST_ROWS:
        where = area_name(int(counts.argmin())) if counts.argmin() else "the default"
        rows = counted(int(counts.min()), "row")
        raise CALRError(f"That would leave {where} with {rows}, and a plane needs at least {LEAST_ROWS}.")
    model = replace(solved.model, areas=tuple(Area(solved.model.default, region) for region in regions))
    model, regression, _ = solved.recipe.planes_for(model, solved.data.take(solved.in_planes))
    model = replace(model, spread=spread_of(model, regression, solved.data))
    notes = [BY_HAND]
    if solved.recipe.settings.continuous:
        notes.append("The adjusted planes were not made to meet, and may jump.")
    return replace(solved, model=model, notes=tuple(notes), solution=None)


def as_saved(solved: Fitted, model: CALF, by_hand: CALF | None) -> Fitted | None:
    """A saved analysis's own model over the same rows; or None if that is what the solver has just found again.

    ``model`` is the solver's as it was saved, and ``by_hand`` is that as it was then adjusted.
    """
    now = solved.model_for_files
    saved = by_hand or model
    for name in ("features", "target", "log_features", "log_target", "family"):
        if getattr(saved, name) != getattr(now, name):
            raise CALRError("The table is now read otherwise than when the analysis was saved, so it was fitted anew.")
    names = {in_the_table: name for name, in_the_table in solved.file_names.items()}
    notes = (BY_HAND if by_hand else AS_SAVED,)
    fitted = replace(solved, model=on_own_scale(renamed(saved, names)), notes=notes, solution=None)
    # Another machine may differ in the last digits.
    has_the_same_planes = np.allclose(fitted.heights, solved.heights, rtol=0, atol=1e-6 * solved.height_spread)
    is_found_again = by_hand is None and has_the_same_planes and np.array_equal(fitted.labels, solved.labels)
    return None if is_found_again else fitted


def heldout_with_areas_fixed(fitted: Fitted) -> Comparison | None:
    """Only the planes are fitted anew in each fold, so the areas have seen the held-out rows."""
    if fitted.folds.count < 2:
        return None
    data = fitted.data
    linear = held_out(fitted, lambda _, seen: fitted.one_plane_of(data.take(seen)).predict)
    calr = held_out(fitted, lambda _, seen: fitted.recipe.planes_for(fitted.model, data.take(seen)).model.predict)
    return Comparison(fitted.y, linear, calr, fitted.weights, fitted.family)


def _reach(region: Polyhedron, weights: Array, spread: Array) -> float:
    """The greatest ``weights @ x`` in the region. A facet of its own answers exactly, without the LP's rounding."""
    own = (region.A == weights).all(axis=1)
    if own.any():
        return float(region.b[own].min())
    lengths = np.linalg.norm(region.A * spread, axis=1)
    length = np.linalg.norm(weights * spread)
    best = linprog(
        -weights * spread / length, region.A * spread / lengths[:, None], region.b / lengths, bounds=(None, None)
    )
    return -best.fun * length if best.status == 0 else np.inf


def _region(corners: Array) -> Polyhedron:
    """The convex hull of some points of the map, with each facet's leading weight ±1."""
    low = corners.min(axis=0)
    size = np.ptp(corners, axis=0)
    sides = ConvexHull((corners - low) / size).equations
    A = sides[:, :2] / size
    leading = np.abs(A[np.arange(len(A)), np.abs(sides[:, :2]).argmax(axis=1)])
    return Polyhedron(A / leading[:, None], (A @ low - sides[:, 2]) / leading)
