"""Which areas and which columns matter most."""

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.model.columns import Column

MOST_JUDGED_COLUMNS = 8
# The chance that a table of pure noise gets any predictor named.
MATTERS_AT = 0.05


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
        X = rows_of(fitted, number)
        share = fitted.areas[number].rows / len(fitted.y)
        if len(X):
            squares += share * (X @ (is_own * function.coef).T).var(axis=0)
    columns = list(fitted.columns)
    return {columns[k]: float(squares[k]) ** 0.5 for k in np.argsort(-squares, kind="stable")}


def columns_that_matter(fitted: Fitted) -> list[Column]:
    """For one plane: the columns that are significant after Bonferroni's correction, the strongest first."""
    level = MATTERS_AT / len(fitted.columns)
    strongest = list(columns_by_effect(fitted))[:MOST_JUDGED_COLUMNS]
    return [column for column in strongest if p_of_slopes(fitted, fitted.columns[column]) <= level]


def p_of_slopes(fitted: Fitted, positions: list[int]) -> float:
    """Wald's test that these slopes of the default plane are all 0, with the errors of the tables of intervals."""
    slopes = fitted.model.default.coef
    used = [j for j in positions if slopes[j]]
    if not used or fitted.joint.estimates.freedom < 1:
        return 1.0
    return fitted.joint.estimates.f_test(fitted.joint.contrasts(0)[1:][used], slopes[used])[1]


def rows_of(fitted: Fitted, number: int) -> Array:
    """The predictors of an area's drawn rows, less any wild ones."""
    rows = fitted.tame_sample
    return fitted.X[rows[fitted.labels[rows] == number]]
