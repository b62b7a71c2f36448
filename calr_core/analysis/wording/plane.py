"""Where no change holds: what the one or two strongest predictors do in one plane."""

from typing import NamedTuple

import numpy as np

from calr_core.analysis.changes.quoted import Figure, planes_slope, scaled
from calr_core.analysis.changes.regression import SmallRegression
from calr_core.analysis.changes.terms import Term
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording.contrasts import columns_by_effect
from calr_core.analysis.wording.phrases import companions_text, increment_of, moves_of, subject_of, with_a_remark
from calr_core.analysis.wording.tally import Wording
from calr_core.arrays import Array
from calr_core.model.columns import Column
from calr_core.text.slopes import Increment

MOST_JUDGED = 8
# A second column is told only if both fit into so many letters.
LONGEST = 120
# A rarer level has the most extreme figure by chance.
LEAST_LEVEL_ROWS = 10
# The chance that a table of pure noise gets any predictor named.
MATTERS_AT = 0.05


class _Effect(NamedTuple):
    """``importance`` is Pratt's (1987): the covariance of what the column adds with the whole plane.

    It is small for a column that only corrects another's effect.
    """

    importance: float
    p: float
    clause: str
    figure: Figure
    predictor: int
    companions: dict[int, float]


def of_one_plane(fitted: Fitted, regression: SmallRegression) -> Wording:
    """The end of a sentence. A column is named only if it is significant after Bonferroni's correction."""
    subject = subject_of(fitted)
    effects = (_effect_of(fitted, regression, column) for column in list(columns_by_effect(fitted))[:MOST_JUDGED])
    clear = [each for each in effects if each is not None and each.p <= MATTERS_AT / len(fitted.columns)]
    told = sorted(clear, key=lambda each: -each.importance)[:2]
    if told:
        # A remark on the columns that move with one is enough for a sentence.
        # A number with few values may be a code, which is told only if nothing matters more.
        may_be_a_code = fitted.has_few_values(told[-1].predictor) and not fitted.is_two_valued(told[-1].predictor)
        is_long = sum(len(each.clause) for each in told) > LONGEST
        if any(each.companions for each in told) or may_be_a_code or is_long:
            told = told[:1]
        opening = "other things equal, " * (len(fitted.columns) > 1 and not told[0].companions)
        remark = companions_text(fitted, told[0].predictor, told[0].companions)
        clauses = ", and ".join(each.clause for each in told)
        return Wording(f"{opening}{subject} {with_a_remark(clauses, remark)}", [each.figure for each in told])
    if regression.is_separated:
        return Wording(f"the rows cannot measure the predictors' effects on {subject}, as some all have one answer", [])
    if regression.p_value([{term: 1.0} for term in regression.terms]) <= MATTERS_AT:
        return Wording(f"no one predictor stands out, but together they matter for {subject}", [])
    return Wording(f"no predictor clearly matters for {subject}", [])


def _effect_of(fitted: Fitted, regression: SmallRegression, column: Column) -> _Effect | None:
    """None if the plane lacks the column, or the other predictors fix it."""
    positions = fitted.columns[column]
    own = [term for term in map(Term.of_the_plane, positions) if term in regression.terms]
    companions = fitted.surface.companions(own[0].predictors[0]) if own else None
    if companions is None:
        return None
    j = positions[0]
    if len(positions) > 1:
        return _between_levels(fitted, regression, column, own)
    increment = increment_of(fitted, j)
    contrast = scaled(planes_slope(j, companions), increment.size)
    figure = Figure(
        f"{'Difference' if increment.is_a_level else 'Slope'}, {increment.words}",
        contrast,
        regression.estimate(contrast),
    )
    importance = _importance(fitted, regression, figure.estimate.value / increment.size * fitted.surface.X[:, j])
    clause = moves_of(fitted, j, [figure.estimate], increment)[0].in_full(is_named=True)
    return _Effect(importance, regression.p_value([contrast]), clause, figure, j, companions)


def _importance(fitted: Fitted, regression: SmallRegression, added: Array) -> float:
    return float(np.cov(added, regression.heights(fitted.surface.X))[0, 1])


def _between_levels(fitted: Fitted, regression: SmallRegression, column: Column, own: list[Term]) -> _Effect:
    """The highest and the lowest of the levels that are not rare."""
    X = fitted.surface.X
    levels = {j: regression.coefficients.get(Term.of_the_plane(j), 0.0) for j in fitted.columns[column]}
    counts = {j: int(X[:, j].sum()) for j in levels}
    least = min(LEAST_LEVEL_ROWS, len(X) / 10, sorted(counts.values())[-2])
    common = [j for j in levels if counts[j] >= least]
    lowest, *_, highest = sorted(common, key=levels.__getitem__)

    pair = {Term.of_the_plane(highest): 1.0, Term.of_the_plane(lowest): -1.0}
    contrast = {term: weight for term, weight in pair.items() if term in own}
    between = f"for {fitted.inputs[highest].level} than for {fitted.inputs[lowest].level}"
    figure = Figure(f"Higher {between}", contrast, regression.estimate(contrast))
    size = moves_of(fitted, highest, [figure.estimate], Increment(1.0, between, is_a_level=True))[0].in_full()
    # The pair was picked from all the column's pairs.
    p = regression.p_value([contrast]) * len(common) * (len(common) - 1) / 2
    importance = _importance(fitted, regression, X[:, list(levels)] @ list(levels.values()))
    return _Effect(importance, p, f"varies with {column.name} (it {size})", figure, highest, {})
