"""Standard errors and intervals for each region's plane, with the areas taken as given."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array, with_ones
from calr_core.regression.estimates import Estimates
from calr_core.text.describe import default_last
from calr_core.text.names import listing, term_name


@dataclass(frozen=True)
class PlaneTable:
    """``terms`` has coefficient, error, low, high and p, by term. The F-test asks whether all slopes are zero."""

    terms: pd.DataFrame
    rows: int
    f_statistic: float
    f_p_value: float


def plane_tables(fitted: Fitted) -> list[PlaneTable | None]:
    """By area number, the terms that each plane keeps. An entry is None if no degree of freedom is left."""
    settings = fitted.recipe.applied_settings
    planes_are_apart = settings.shared_features == () and fitted.data.groups is None and not settings.continuous
    planes_are_apart = planes_are_apart and fitted.family.is_least_squares
    tables = []
    for number, function in enumerate(fitted.model.functions):
        kept = np.flatnonzero(function.coef)
        rows = np.flatnonzero(fitted.labels == number)
        if planes_are_apart:
            tables.append(own_table(fitted, rows, kept, always_robust=False))
        else:
            contrasts = fitted.joint.contrasts(number)[np.append(0, kept + 1)]
            values = np.append(function.intercept, function.coef[kept])
            tables.append(_table(fitted, fitted.joint.estimates, contrasts, values, kept, len(rows)))
    return tables


def coefficient_table(fitted: Fitted) -> pd.DataFrame:
    """All planes' terms in one table, with the default's last."""
    tables = plane_tables(fitted)
    rows = []
    for area in default_last(fitted.areas):
        table = tables[area.number]
        if table is not None:
            rows += [(area.number, *term) for term in table.terms.itertuples()]
    return pd.DataFrame(rows, columns=["area", "term", "estimate", "error", "low", "high", "p"])


def own_table(fitted: Fitted, rows: Array, kept: Array, always_robust: bool) -> PlaneTable | None:
    """For the least-squares plane of these rows alone."""
    if len(rows) <= len(kept) + 1 or len(np.unique(fitted.related_rows.units[rows])) < 2:
        return None
    own = fitted.related_rows.take(rows)
    scale = fitted.spread[kept]
    data = own.data
    centre = data.X[:, kept].mean(axis=0)
    design = with_ones((data.X[:, kept] - centre) / scale)
    fit = own.regression(design)
    to_units = np.diag(np.append(1.0, 1 / scale))
    to_units[0, 1:] = -centre / scale
    values = to_units @ fit.coefficients
    values[0] += own.level
    estimates = own.estimates(fit, always_robust=always_robust)
    return _table(fitted, estimates, to_units, values, kept, len(rows))


def _table(
    fitted: Fitted, estimates: Estimates, contrasts: Array, values: Array, kept: Array, rows: int
) -> PlaneTable | None:
    """``contrasts`` turn the regression's coefficients into the ``values``: the intercept, and the slopes ``kept``."""
    if estimates.freedom < 1:
        return None
    terms = estimates.table(contrasts, values).rename(columns={"estimate": "coefficient"})
    terms.index = pd.Index(["Intercept", *(term_name(fitted.inputs[j]) for j in kept)])
    f_test = estimates.f_test(contrasts[1:], values[1:]) if len(kept) else (np.nan, np.nan)
    return PlaneTable(terms, rows, *f_test)


def allowances_text(fitted: Fitted) -> str:
    """What the intervals of this fit allow for, as a sentence to stand by each table of them."""
    estimates = fitted.joint.estimates
    allowed = []
    if fitted.groups is not None:
        allowed.append(f"the groups of {fitted.groups.name}")
    if fitted.time is not None:
        allowed.append(f"noise that drifts along {fitted.time.name}")
    elif fitted.related_rows.moments is not None:
        allowed.append("noise that drifts")
    if estimates.is_robust:
        allowed.append("uneven noise" if fitted.family.has_free_dispersion else "other noise than their family's")
    if allowed:
        return f"The intervals allow for {listing(allowed)}."
    noise = "equally noisy" if fitted.family.has_free_dispersion else "as noisy as their family says"
    return f"The intervals take the rows to be independent, and {noise}."
