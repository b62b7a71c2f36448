"""The last step of every fit: a layout's regression on all rows, and the model that it gives."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.model import CALF, Area, LinearFunction, Polyhedron
from calr_core.regression.areas import AreaRegression
from calr_core.regression.constraints import sign_bounds, within_bounds
from calr_core.regression.terms import Terms
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.problem import Problem
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.last_terms import last_terms, regression_of
from calr_core.solvers.scoring.units import laid_over
from calr_core.solvers.settings import Settings


class Planes(NamedTuple):
    """``counts`` has each region's number of rows."""

    model: CALF
    regression: AreaRegression
    counts: Array


class _Solved(NamedTuple):
    """As in ``AreaRegression``, on the standardised rows."""

    coefficients: Array
    root: Array
    is_separated: bool = False
    has_converged: bool = True


def planes_of(
    layout: Layout, regions: Sequence[Polyhedron], problem: Problem, settings: Settings, evidence: Problem | None = None
) -> Planes:
    """The ``layout`` and its ``regions`` are in the data's units.

    ``evidence`` has the rows that choose the terms, if not all do. All rows give the coefficients.
    """
    settings = replace(settings, edge_features=None)
    rows = Rows(problem, settings)
    fit = laid_over(layout, regions, rows)
    choosing = fit if evidence is None else laid_over(layout, regions, Rows(evidence, settings))
    terms, ridge = last_terms(choosing.with_terms_chosen_again().about_itself)
    ridge *= rows.n / choosing.rows.n
    regression = _in_units(fit, terms, _solved(fit, terms, ridge), ridge)

    if rows.is_least_squares and not ridge and rows.groups is None and (not regions or settings.shared_features == ()):
        # Each plane is the least-squares fit of its own rows.
        functions = problem.planes_apart([rows.sloping - 1] * fit.regions, fit.labels, settings.slope_signs)
    else:
        functions = [_function(regression, label, rows) for label in range(fit.regions)]
    model = CALF(functions[0], tuple(map(Area, functions[1:], regions)), family=problem.data.family.name)
    return Planes(model, regression, fit.counts)


def _solved(fit: SharedFit, terms: Terms, ridge: float) -> _Solved:
    rows = fit.rows
    if rows.settings.continuous and fit.is_slanted:
        ties = _ties_of_a_crease(fit, terms)
        tied = rows.final_regression(terms.design(rows.table, fit.labels) @ ties)
        # The crease's place was estimated too, so its planes are as unsure as free ones.
        return _Solved(ties @ tied.coefficients, fit.solved(terms)[1], tied.is_separated, tied.has_converged)

    if rows.is_least_squares and not ridge and rows.groups is None:
        # The regions' cross-products are enough, so that a large table needs no design matrix.
        found = _Solved(*fit.solved(terms))
    else:
        regression = regression_of(fit, terms, ridge)
        found = _Solved(regression.coefficients, regression.root, regression.is_separated, regression.has_converged)
    if not rows.slope_signs.any():
        return found
    bounds = sign_bounds(terms, rows.slope_signs)
    return found._replace(coefficients=within_bounds(found.coefficients, found.root @ found.root.T, bounds)[0])


def _ties_of_a_crease(fit: SharedFit, terms: Terms) -> Array:
    """Shape (terms, free numbers). Two or three planes that meet at given edges differ by one free number.

    Each area's plane is the default's plus a multiple of the cut between them, and those cuts come first.
    A third cut is where the two areas meet, which fixes the ratio of their multiples.
    """
    cuts = fit.layout.cuts
    weights_that_cancel = np.linalg.svd(cuts.T)[2][-1]
    multiples = weights_that_cancel[: fit.n_areas] * [-1, 1][: fit.n_areas]
    differences = multiples[:, None] * cuts[: fit.n_areas]
    crease = (terms.supports[1:] * differences[:, terms.columns]).sum(axis=0) * ~terms.are_shared
    return np.column_stack([np.eye(len(terms))[:, terms.are_shared], crease])


def _in_units(fit: SharedFit, terms: Terms, solved: _Solved, ridge: float) -> AreaRegression:
    """From the standardised rows' terms to those of the data's own columns."""
    problem = fit.rows.problem
    columns = np.append(0, problem.columns + 1)
    centres = np.append(0, problem.centre)
    scales = np.ones(problem.X.shape[1] + 1)
    scales[columns[1:]] = problem.scale
    origins = centres[terms.columns] + terms.origins * scales[columns[terms.columns]]

    coefficients = solved.coefficients * problem.y_scale
    coefficients[0] += problem.y_centre
    return AreaRegression(
        Terms(terms.supports, columns[terms.columns], origins),
        scales,
        coefficients,
        ridge,
        solved.is_separated,
        solved.has_converged,
        solved.root,
        sought_kinks=fit.are_kinks(terms, first_cut=len(fit.rows.given)) & ~terms.are_shared,
        settled=tuple(tuple(_settled_by_rule(fit, label)) for label in range(fit.regions)),
    )


def _function(regression: AreaRegression, label: int, rows: Rows) -> LinearFunction:
    """One region's plane."""
    parts = regression.contrasts(label) * regression.coefficients
    slopes = parts[1:].sum(axis=1)

    # A slope that two terms cancel, or that its sign holds at 0, is left with a rounding error.
    standardised = slopes * regression.scales[1:] / rows.problem.y_scale
    slope_signs = np.array(rows.settings.slope_signs or 0)
    is_cancelled = np.abs(standardised) < 1e-13
    is_held_at_0 = (slope_signs != 0) & (standardised * slope_signs < 1e-10)
    slopes[is_cancelled | is_held_at_0] = 0
    return LinearFunction(parts[0].sum(), slopes)


def _settled_by_rule(fit: SharedFit, label: int) -> Iterator[tuple[int, float]]:
    """The two-valued predictors that can take only one value in a region, each with that value."""
    problem = fit.rows.problem
    sides = fit.region_sides[label]
    for axis in dict.fromkeys(fit.axes):
        if axis is None or (axis.has_many_values and not axis.is_category):
            continue
        # One row of each level shows whether the region's cuts on this axis let that level in.
        examples = axis.examples
        bounds = [index for index, other in enumerate(fit.axes) if other is axis and sides[index]]
        must_be_above = sides[bounds] < 0
        is_let_in = (fit.above[:, examples][bounds] == must_be_above[:, None]).all(axis=0)
        for column in problem.columns[axis.predictors].tolist():
            values = set(problem.X[examples[is_let_in], column].tolist())
            if len(values) == 1:
                yield column, values.pop()
