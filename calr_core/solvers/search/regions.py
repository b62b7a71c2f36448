"""From a model's regions, in the data's units, back to a layout that the search's tools can work on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calr_core.arrays import Array
from calr_core.model import Polyhedron
from calr_core.model.calf import assign
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.problem import Problem
from calr_core.solvers.search.fit import SharedFit
from calr_core.solvers.settings import Settings


def fit_of(regions: Sequence[Polyhedron], rows: Rows) -> SharedFit:
    return SharedFit(rows, _layout_of(regions, rows), assign(regions, rows.problem.X[rows.positions]))


def with_edges_of(regions: Sequence[Polyhedron], problem: Problem, settings: Settings) -> Settings:
    """Without the known edges that these regions do not have, as after an adjustment by hand."""
    known = [edge for edge in settings.known_edges or () if _parts_the_rows(edge, regions, problem)]
    return replace(settings, known_edges=tuple(known) or None)


def _parts_the_rows(edge: tuple[int, float], regions: Sequence[Polyhedron], problem: Problem) -> bool:
    """Whether a known edge is still some area's facet, and has rows on both sides."""
    position, value = edge
    is_facet = any(
        _is_at(weights, limit, edge) for region in regions for weights, limit in zip(region.A, region.b, strict=True)
    )
    return is_facet and problem.X[:, position].min() < value <= problem.X[:, position].max()


def _is_at(weights: Array, limit: float, edge: tuple[int, float]) -> bool:
    """Whether a facet lies on a known edge, or on the float just below it."""
    position, value = edge
    if np.count_nonzero(weights) > 1 or not weights[position]:
        return False
    return limit / weights[position] in (value, np.nextafter(value, -np.inf))


def _layout_of(regions: Sequence[Polyhedron], rows: Rows) -> Layout:
    """The regions on standardised rows, with one cut for the two sides of an edge. The known edges come first."""
    problem = rows.problem
    known = rows.settings.known_edges or ()
    cuts = list(rows.given)
    index_of_cut: dict[bytes, int] = {}
    facets = []
    for area, region in enumerate(regions):
        for weights, limit in zip(region.A, region.b, strict=True):
            if not weights[problem.columns].any():
                # The facet is on predictors that are constant in these rows.
                continue
            # A cut's first weight is positive, so that the facets on its two sides give the same cut.
            side = np.sign(weights[weights.nonzero()[0][0]])
            index = next((k for k, edge in enumerate(known) if _is_at(weights, limit, edge)), None)
            if index is None:
                # Adding 0 turns -0 into 0, whose bytes differ.
                key = (side * np.append(limit, weights) + 0.0).tobytes()
                index = index_of_cut.setdefault(key, len(cuts))
            if index == len(cuts):
                facet = problem.region_standardised(Polyhedron(side * weights[None], np.array([side * limit])))
                cuts.append(np.append(-facet.b, facet.A))
            facets.append((area, index, side))

    sides = np.zeros((len(regions), len(cuts)))
    for area, index, side in facets:
        sides[area, index] = side
    return Layout(np.array(cuts).reshape(len(cuts), problem.d + 1), sides)
