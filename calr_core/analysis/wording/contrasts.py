"""Which areas and which columns matter most."""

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
    squares = dict.fromkeys(fitted.columns, 0.0)
    for number, function in enumerate(fitted.model.functions):
        X = rows_of(fitted, number)
        share = fitted.areas[number].rows / len(fitted.y)
        for column, positions in fitted.columns.items() if len(X) else ():
            squares[column] += share * float((X[:, positions] @ function.coef[positions]).var())
    return {column: squares[column] ** 0.5 for column in sorted(squares, key=lambda column: -squares[column])}


def columns_that_matter(fitted: Fitted) -> list[Column]:
    """For one plane: the columns that are significant after Bonferroni's correction, the strongest first."""
    level = MATTERS_AT / len(fitted.columns)
    strongest = list(columns_by_effect(fitted))[:MOST_JUDGED_COLUMNS]
    return [column for column in strongest if p_of_slopes(fitted, fitted.columns[column]) <= level]


def p_of_slopes(fitted: Fitted, positions: list[int]) -> float:
    """Wald's test that these slopes of the default plane are all 0, with the errors of the tables of intervals."""
    slopes = fitted.model.default.coef
    used = [j for j in positions if slopes[j]]
    if not used or fitted.joint.estimates.fit.freedom < 1:
        return 1.0
    return fitted.joint.estimates.f_test(fitted.joint.contrasts(0)[1:][used], slopes[used])[1]


def rows_of(fitted: Fitted, number: int) -> Array:
    """The predictors of an area's drawn rows, less any wild ones."""
    rows = fitted.tame_sample
    return fitted.X[rows[fitted.labels[rows] == number]]
