"""A fit's planes as the one regression that they are, so that a shared slope has one error, from all its rows."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from calr_core.analysis.intervals.related import RelatedRows
from calr_core.arrays import Array
from calr_core.model import CALF
from calr_core.regression.estimates import Estimates
from calr_core.regression.terms import Terms
from calr_core.solvers import search
from calr_core.solvers.blas import one_blas_thread
from calr_core.solvers.search.planes import Planes
from calr_core.solvers.settings import Settings

# A design with more numbers than this is thinned, and its covariance scaled to all the rows.
MOST_VALUES = 10_000_000


class Joint:
    """``contrasts(number)`` turns the regression's coefficients into one region's intercept and slopes."""

    def __init__(self, model: CALF, rows: RelatedRows, settings: Settings) -> None:
        """``rows`` are those that the planes were fitted to."""
        self.rows = rows.with_copies_as_weights()
        with one_blas_thread():
            planes = search.planes_for(model, rows.data, settings)
        if settings.continuous:
            planes = replace(planes, terms=_terms_with_no_jump(planes, model), ridge=0.0)
        # These are the model's own terms. ``planes`` has further ones, which serve the standard errors only.
        self.as_fitted = planes
        # A kink's place was estimated too. A step there stands for that in the errors (Muggeo 2003).
        self.planes = replace(planes, terms=planes.terms.joined(_steps_at_sought_kinks(planes)))

    @cached_property
    def estimates(self) -> Estimates:
        planes = self.planes
        rows = self.planes.fit.rows
        some = slice(None, None, 1 + rows.n * len(planes.terms) // MOST_VALUES)
        design = planes.terms.design(rows.table[some], planes.fit.labels[some])
        target = rows.t[some]
        sample = self.rows.take(some)
        with one_blas_thread():
            fit = sample.regression(design, target, planes.ridge * (planes.terms.columns > 0))
        return sample.estimates(fit, len(target) / rows.n)

    def contrasts(self, number: int) -> Array:
        """Shape (predictors + 1, terms), intercept first."""
        return self.planes.in_units(number)


def _terms_with_no_jump(planes: Planes, model: CALF) -> Terms:
    """The slopes that the model kept, and a kink at each edge. Beyond a slanted edge, a whole plane may differ."""
    fit = planes.fit
    problem = planes.fit.rows.problem
    slopes = np.array([function.coef[problem.columns] for function in model.functions])
    columns = np.append(0, 1 + np.flatnonzero(slopes.any(axis=0)))
    terms = Terms(np.ones((fit.regions, len(columns))), columns, np.zeros(len(columns)))
    if any(axis is None for axis in fit.axes):
        differing = np.append(0, 1 + np.flatnonzero(np.ptp(slopes, axis=0)))
        return terms.joined(Terms.whole_planes(np.eye(fit.regions)[:, 1:], differing))
    columns = np.abs(fit.layout.cuts[:, 1:]).argmax(axis=1)
    places = fit.places.copy()
    for index, (_, value) in enumerate(fit.rows.settings.known_edges or ()):
        places[index] = (value - problem.centre[columns[index]]) / problem.scale[columns[index]]
    beyond = np.array([_regions_above(planes, index) for index in range(len(places))]).reshape(-1, fit.regions)
    return terms.joined(Terms(beyond.T, columns + 1, places))


def _regions_above(planes: Planes, index: int) -> Array:
    """By most of their rows, since some may lie exactly on the edge."""
    fit = planes.fit
    return 1.0 * (2 * np.bincount(fit.labels, fit.above[index], fit.regions) > fit.counts)


def _steps_at_sought_kinks(planes: Planes) -> Terms:
    terms = planes.terms
    are_kinks = planes.fit.are_kinks(terms, first_cut=len(planes.fit.rows.given))
    return Terms.steps(terms.supports[:, are_kinks & ~terms.are_shared])
