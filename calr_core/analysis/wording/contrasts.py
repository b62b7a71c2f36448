"""Which areas and which columns matter most."""

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.model.columns import Column


def most_telling_first(fitted: Fitted) -> list[int]:
    """The areas' numbers, by how much of one plane's deviance each takes away."""
    areas = [area for area in fitted.areas[1:] if area.rows]
    return [
        area.number for area in sorted(areas, key=lambda area: area.weight * (area.deviance - area.deviance_linear))
    ]


def columns_by_effect(fitted: Fitted) -> dict[Column, float]:
    """For each column, the deviation of what it adds to the predictions within an area. The largest come first."""
    # Shape (columns, predictors): a category has several predictors.
    is_own = np.zeros((len(fitted.columns), len(fitted.inputs)))
    for k, positions in enumerate(fitted.columns.values()):
        is_own[k, positions] = 1
    squares = np.zeros(len(is_own))
    for number, function in enumerate(fitted.model.functions):
        X = _rows_of(fitted, number)
        share = fitted.areas[number].rows / len(fitted.y)
        if len(X):
            squares += share * (X @ (is_own * function.coef).T).var(axis=0)
    columns = list(fitted.columns)
    return {columns[k]: float(squares[k]) ** 0.5 for k in np.argsort(-squares, kind="stable")}


def _rows_of(fitted: Fitted, number: int) -> Array:
    """The predictors of an area's drawn rows, less any wild ones."""
    rows = fitted.tame_sample
    return fitted.X[rows[fitted.labels[rows] == number]]
