"""Where no change holds: what the one or two strongest predictors do in one plane."""

from typing import NamedTuple

from calr_core.analysis.changes.quoted import Figure, planes_slope, scaled
from calr_core.analysis.changes.regression import SmallRegression
from calr_core.analysis.changes.terms import Term
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording.changes import Wording
from calr_core.analysis.wording.contrasts import columns_by_effect
from calr_core.analysis.wording.phrases import amount_text, companions_text, increment_of, moves, subject_of
from calr_core.model.columns import Column
from calr_core.text.names import ratio_name

MOST_JUDGED = 8
MOST_TOLD = 2
# The chance that a table of pure noise gets any predictor named.
MATTERS_AT = 0.05


class _Effect(NamedTuple):
    """``size`` is the deviation of what the column adds to the planes' scale."""

    size: float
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
    told: list[_Effect] = []
    for effect in sorted(clear, key=lambda each: -each.size):
        if len(told) < MOST_TOLD and not any(effect.predictor in each.companions for each in told):
            told.append(effect)
    if told:
        remarks = "".join(f"; {companions_text(fitted, e.predictor, e.companions)}" for e in told if e.companions)
        clauses = ", and ".join(each.clause for each in told)
        return Wording(f"overall, {subject} {clauses}{remarks}", [each.figure for each in told])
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
    size = abs(figure.estimate.value) / increment.size * float(fitted.spread[j])
    clause = moves(fitted, figure.estimate.value, increment)
    return _Effect(size, regression.p_value([contrast]), clause, figure, j, companions)


def _between_levels(fitted: Fitted, regression: SmallRegression, column: Column, own: list[Term]) -> _Effect:
    """The two levels that differ most surely. A rare level has the most extreme figure, but says least."""
    X = fitted.surface.X
    levels = {
        j: regression.coefficients.get(Term.of_the_plane(j), 0.0) for j in fitted.columns[column] if X[:, j].any()
    }
    effects = sum(effect * X[:, j] for j, effect in levels.items())
    mean = float(X[:, list(levels)].mean(axis=0) @ list(levels.values()))
    surely = {j: (effect - mean) * X[:, j].sum() ** 0.5 for j, effect in levels.items()}
    highest, lowest = max(surely, key=surely.__getitem__), min(surely, key=surely.__getitem__)

    pair = {Term.of_the_plane(highest): 1.0, Term.of_the_plane(lowest): -1.0}
    contrast = {term: weight for term, weight in pair.items() if term in own}
    where = f"where {column.name} is {fitted.inputs[highest].level} than {fitted.inputs[lowest].level}"
    figure = Figure(f"Difference {where}", contrast, regression.estimate(contrast))
    amount = amount_text(fitted, figure.estimate.value)
    ratio = ratio_name(fitted.model)
    clause = f"is higher {where} ({ratio} {amount})" if ratio else f"is {amount} higher {where}"
    # The pair was picked from all the column's pairs.
    p = regression.p_value([contrast]) * len(levels) * (len(levels) - 1) / 2
    return _Effect(float(effects.std()), p, clause, figure, highest, {})
