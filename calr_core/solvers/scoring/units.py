"""A layout in the data's own units, as a solution keeps it, and the same layout on standardised rows."""

from collections.abc import Sequence

import numpy as np

from calr_core.model import Polyhedron
from calr_core.regression.areas import AreaRegression
from calr_core.regression.terms import Terms
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.problem import Problem
from calr_core.solvers.scoring.fit import SharedFit


def in_units(layout: Layout, problem: Problem) -> Layout:
    """A layout on ``problem.Z`` as one on ``problem.X``, with each cut's leading weight ±1."""
    facets = problem.region_in_units(Polyhedron(layout.cuts[:, 1:], -layout.cuts[:, 0]))
    return Layout(np.column_stack([-facets.b, facets.A]), layout.sides, layout.bent)


def laid_over(layout: Layout, regions: Sequence[Polyhedron], rows: Rows) -> SharedFit:
    """The fit of a layout in the data's units. The model's ``regions`` decide about a row that lies on an edge."""
    problem = rows.problem
    # A cut on predictors that are constant in these rows parts none of them.
    parts_rows = layout.cuts[:, 1 + problem.columns].any(axis=1)
    kept = layout.cuts[parts_rows]
    facets = problem.region_standardised(Polyhedron(kept[:, 1:], -kept[:, 0]))
    cuts = np.column_stack([-facets.b, facets.A])
    cuts[: len(rows.given)] = rows.given
    standardised = Layout(cuts, layout.sides[:, parts_rows], layout.bent)
    if rows.settings.continuous:
        # Where the planes meet, such a row may be in either region.
        return SharedFit(rows, standardised)
    return SharedFit(rows, standardised, problem.data.labels_in(regions)[rows.positions])


def with_terms_of(regression: AreaRegression, fit: SharedFit) -> SharedFit:
    """The fit, with its regions differing in the terms that a finished model's regression has."""
    if not fit.chooses_terms:
        return fit
    problem = fit.rows.problem
    terms = regression.terms
    terms = terms.take(~terms.are_shared & np.isin(terms.columns, np.append(0, problem.columns + 1)))
    columns = np.append(0, problem.columns + 1).searchsorted(terms.columns)
    origins = (terms.origins - np.append(0, problem.centre)[columns]) / np.append(1, problem.scale)[columns]
    return fit.with_terms(Terms(terms.supports, columns, origins))


def layout_of(regions: Sequence[Polyhedron], width: int) -> Layout:
    """For areas that no search proposed, on ``width`` predictors. The two sides of an edge become one cut."""
    layout = Layout(np.zeros((0, width + 1)), np.zeros((len(regions), 0)))
    for area, region in enumerate(regions):
        for weights, limit in zip(region.A, region.b, strict=True):
            first_weight = weights[weights.nonzero()[0][0]]
            cut = np.append(-limit, weights) / first_weight
            side = int(np.sign(first_weight))
            twins = np.flatnonzero(np.isclose(layout.cuts, cut, rtol=1e-14, atol=1e-300).all(axis=1))
            layout = layout.with_side(area, twins[0], side) if len(twins) else layout.with_cut(cut, {area: side})
    return layout


def largest_first(layout: Layout, regions: Sequence[Polyhedron], problem: Problem) -> tuple[Layout, list[Polyhedron]]:
    """The areas in the order of their numbers of rows."""
    counts = np.bincount(problem.data.labels_in(regions), minlength=len(regions) + 1)[1:]
    order = np.argsort(-counts, kind="stable")
    return Layout(layout.cuts, layout.sides[order], layout.bent), [regions[area] for area in order]
