"""How each area's plane compares with the default's on the area's own rows, and which columns matter most."""

from typing import NamedTuple

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array, varies, with_ones
from calr_core.model.columns import Column
from calr_core.regression.fit import Regression
from calr_core.regression.significance import f_test_p

# Beyond a kink, the mean gap between the planes is about this many times its deviation, and is no step.
GAP_OF_A_KINK = 2.0
# A mean gap below this share of its deviation is what slopes leave over.
LEAST_STEP = 0.3
# In deviations of the target: a smaller effect is rounding.
ROUNDING = 1e-9
JUDGED_ROWS = 3000
MOST_JUDGED_COLUMNS = 8
MATTERS_AT = 0.05


class Contrast(NamedTuple):
    """An area against the default.

    Attributes
    ----------
    step : how far its plane lies above the default's, as a mean over its rows.
    step_size : the size of that, or 0 if it only follows from a change of slope, as beyond a kink.
    differs : which predictors vary in the area and have another slope there.
    sizes : by column, the deviation of what those slopes add to its predictions.
    """

    step: float
    step_size: float
    differs: Array
    sizes: dict[Column, float]


def contrast_of(fitted: Fitted, number: int) -> Contrast:
    own = fitted.model.functions[number]
    default = fitted.model.default
    X = rows_of(fitted, number)
    rounding = ROUNDING * fitted.y.std()
    if not len(X):
        return Contrast(0.0, 0.0, np.zeros(len(own.coef), dtype=bool), {})
    gaps = own(X) - default(X)
    changes = own.coef - default.coef
    differs = varies(X) & (np.abs(changes) * fitted.spread > rounding)
    sizes = {}
    for column, positions in fitted.columns.items():
        size = float((X[:, positions] @ changes[positions]).std())
        if differs[positions].any() and size > rounding:
            sizes[column] = size
    # Where the slope changes at an edge, the default's plane says little about the rows beyond it.
    has_a_kink = (differs & fitted.model.areas[number - 1].region.A.any(axis=0)).any()
    step = float(gaps.mean())
    is_a_step = abs(step) > max(rounding, (GAP_OF_A_KINK if has_a_kink else LEAST_STEP) * gaps.std())
    return Contrast(step, abs(step) if is_a_step else 0.0, differs, sizes)


def most_telling_first(fitted: Fitted) -> list[int]:
    """The areas' numbers, by how much of one plane's squared error each takes away."""
    areas = [area for area in fitted.areas[1:] if area.rows]
    return [area.number for area in sorted(areas, key=lambda area: area.weight * (area.mse - area.mse_linear))]


def columns_by_effect(fitted: Fitted) -> dict[Column, float]:
    """For each column, the deviation of what it adds to the predictions within an area. The largest come first."""
    squares = dict.fromkeys(fitted.columns, 0.0)
    for number, function in enumerate(fitted.model.functions):
        X = rows_of(fitted, number)
        share = fitted.areas[number].rows / len(fitted.y)
        for column, positions in fitted.columns.items() if len(X) else ():
            squares[column] += share * float((X[:, positions] @ function.coef[positions]).var())
    return {column: squares[column] ** 0.5 for column in sorted(squares, key=lambda column: -squares[column])}


def columns_that_matter(fitted: Fitted) -> list[Column]:
    """For one plane: the columns whose loss would be significant, the strongest first."""
    data = fitted.related_rows.take(fitted.in_planes[:: max(1, len(fitted.in_planes) // JUDGED_ROWS)])
    used = np.flatnonzero(fitted.model.default.coef)
    design = with_ones((data.data.X[:, used] - fitted.low[used]) / fitted.spread[used])
    whole = data.regression(design, data.data.y - data.data.y.mean())
    significant = []
    for column in list(columns_by_effect(fitted))[:MOST_JUDGED_COLUMNS]:
        stays = np.append(True, ~np.isin(used, fitted.columns[column]))
        without = Regression(design[:, stays], whole.target, whole.noise)
        if not stays.all() and f_test_p(without, whole, 0.0) <= MATTERS_AT:
            significant.append(column)
    return significant


def rows_of(fitted: Fitted, number: int) -> Array:
    """The predictors of an area's drawn rows, less any wild ones."""
    rows = np.setdiff1d(fitted.sample, fitted.wild)
    return fitted.X[rows[fitted.labels[rows] == number]]
