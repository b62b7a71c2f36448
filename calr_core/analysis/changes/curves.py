"""The curves in other predictors that a treatment's effect is adjusted for.

A treatment that follows a predictor would otherwise be credited with that predictor's curve. Each number is offered the
hinges that the search gives it, and keeps them if they help to predict the target or the treatment. That is the double
selection of Belloni, Chernozhukov and Hansen (2014). In a plain trial, it mostly leaves the usual adjusted regression.
"""

from collections.abc import Sequence

import numpy as np

from calr_core.analysis.changes.terms import Cut, Side, Term, design_of
from calr_core.arrays import Array
from calr_core.regression.estimates import Estimates
from calr_core.regression.fit import Regression
from calr_core.regression.related import RelatedRows
from calr_core.solvers.subgroups import knots_of

LEVEL = 0.05


def curves_for(rows: RelatedRows, plane: Sequence[Term], treatment: int) -> dict[int, tuple[Term, ...]]:
    """By predictor, the hinges that it keeps. A dose is among them if its own effect bends."""
    X = rows.data.X
    positions = [term.predictors[0] for term in plane]
    offered = {
        j: _hinges(j, knots) for j, knots in zip(positions, knots_of(X[:, positions]), strict=True) if len(knots)
    }
    if not offered:
        return {}
    terms = [*plane, *(term for hinges in offered.values() for term in hinges)]
    of_others = [term for term in terms if term.predictors[0] != treatment]
    of_target = rows.regression(design_of(terms, X))
    of_treatment = Regression(design_of(of_others, X), X[:, treatment], of_target.noise)
    # The treatment's noise is uneven if it is a yes/no. A hinge that is kept for that does no harm.
    tests = [(terms, rows.estimates(of_target)), (of_others, Estimates(of_treatment))]
    return {j: hinges for j, hinges in offered.items() if any(_matter(hinges, *test) for test in tests)}


def _hinges(predictor: int, knots: Array) -> tuple[Term, ...]:
    cuts = (Cut(((predictor, 1.0),), knot, is_known=True) for knot in knots.tolist())
    return tuple(Term((Side(cut),), cut) for cut in cuts)


def _matter(hinges: Sequence[Term], terms: list[Term], estimates: Estimates) -> bool:
    """Wald's test. It passes over hinges that the regression lacks, or has dropped as collinear."""
    fit = estimates.fit
    own = [k for k, term in enumerate(terms, 1) if term in hinges and fit.root[k].any()]
    return bool(own) and estimates.f_test(np.eye(len(terms) + 1)[own], fit.coefficients[own])[1] < LEVEL
