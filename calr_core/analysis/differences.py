"""Each way in which an area's plane differs from the default's, with its interval."""

import numpy as np
import pandas as pd

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.solvers.search.planes import Planes
from calr_core.text.describe import term_name

COLUMNS = ["area", "term", "difference", "low", "high", "p"]
INTERCEPT = "Intercept"
# In deviations of the target: a smaller difference is rounding.
DUST = 1e-10


def difference_table(fitted: Fitted) -> pd.DataFrame:
    """The area's coefficient less the default's. The intervals take the areas as given."""
    names, rows = [INTERCEPT, *map(term_name, fitted.inputs)], []
    for number in range(1, len(fitted.model.functions)):
        joint, values = fitted.joint, differences_of(fitted, number)
        contrasts = joint.planes.with_every_level(number) - joint.planes.with_every_level(0)
        (terms,) = np.nonzero(values)
        table = joint.estimates.table(contrasts[terms], values[terms])
        if joint.estimates.fit.freedom < 1:
            table[["low", "high", "p"]] = np.nan
        for term, figures in zip(terms, table[["estimate", "low", "high", "p"]].to_numpy().tolist(), strict=True):
            rows.append((number, names[term], *figures))
    return pd.DataFrame(rows, columns=COLUMNS).astype({"area": int} | dict.fromkeys(COLUMNS[2:], float))


def differences_of(fitted: Fitted, number: int) -> Array:
    """For the intercept and each predictor, how far the area's coefficient is from the default's, or 0.

    Where the planes only turn at an edge, the intercepts differ merely to make them meet, and that is not counted.
    """
    planes = fitted.joint.as_fitted
    values = _coefficients(fitted, number) - _coefficients(fitted, 0)
    sizes = np.abs(values) * np.append(1, fitted.spread) / (fitted.y.std() or 1.0)
    values[sizes < DUST] = 0
    is_continuous = fitted.recipe.settings.continuous and fitted.was_searched
    if is_continuous or _only_turns(planes, number):
        values[0] = 0
    return values


def _coefficients(fitted: Fitted, number: int) -> Array:
    """A region's plane, intercept first. A level that its rule settles is taken back out of the intercept."""
    planes, function = fitted.joint.as_fitted, fitted.model.functions[number]
    unfolding = (planes.with_every_level(number) - planes.in_units(number)) @ planes.coefficients
    return np.append(function.intercept, function.coef) + unfolding


def _only_turns(planes: Planes, number: int) -> bool:
    terms = planes.terms.take(planes.terms.supports[number] != planes.terms.supports[0])
    return bool(planes.fit.are_kinks(terms).all())
