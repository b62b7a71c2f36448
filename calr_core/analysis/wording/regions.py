"""A step into a region, or a slope that differs there, in words."""

from calr_core.analysis.changes import quoted
from calr_core.analysis.changes.terms import Side, Term, are_inside
from calr_core.analysis.wording.phrases import amount_text, by_text, gains, increment_of, moves_of
from calr_core.analysis.wording.places import levels_words
from calr_core.analysis.wording.tally import Clause, Tally
from calr_core.text.names import ratio_name
from calr_core.text.slopes import Increment


def in_a_region(tally: Tally) -> Clause:
    told = tally.told
    first = told.change.told[0]
    if first.kind != "step":
        return Clause(list(first.where), _slope(tally, first))
    switch = quoted.switch_of(told)
    if switch is None:
        return Clause(list(first.where), _step(tally, first))
    return Clause([side for side in first.where if side != switch], _switch(tally, first, switch))


def _step(tally: Tally, step: Term) -> str:
    """As in "is 5 higher than just outside"."""
    told = tally.told
    fitted = told.fitted
    size = tally.note("Step into the region", {step: 1.0}).value
    is_between_levels = all(side.cut.parts_levels for side in step.where)
    rest = "each column's own effect" if is_between_levels else "the trend elsewhere"
    way = "higher" if size > 0 else "lower"
    if not ratio_name(fitted.model):
        shares_an_edge = any(set(step.where) & set(term.where) for term in told.earlier)
        is_parallel = not (told.change.others or shares_an_edge or is_between_levels)
        beside = "just outside" if is_parallel else f"{rest} would give"
        return f"{'averages' if told.change.others else 'is'} {amount_text(fitted, size)} {way} than {beside}"
    if quoted.means_in(told, step.where, size).without > fitted.y.max():
        # No row has so high a rate.
        return f"is {way} than {rest} would give, {by_text(fitted, size)}"
    inside, without = tally.note_means(step.where)
    return f"is {inside}, while {rest} would give {without}"


def _slope(tally: Tally, slope: Term) -> str:
    """As in "rises by 3 for each unit of z, against 1 elsewhere"."""
    told = tally.told
    j = slope.predictors[0]
    X = told.surface.X
    is_inside = are_inside(slope.where, X)
    increment = increment_of(told.fitted, j, min(float(X[rows, j].std()) for rows in (is_inside, ~is_inside)))
    companions = quoted.companions_in(told, j)
    if companions is None:
        size = tally.note(f"Change of slope in the region, {increment.words}", {slope: increment.size}).value
        return f"{gains(told.fitted, size, increment)} than elsewhere"
    outside = quoted.scaled(quoted.planes_slope(j, companions), increment.size)
    words = _here_and_elsewhere(tally, j, outside, {slope: increment.size}, increment)
    tally.note_companions(j, companions)
    return words


def _switch(tally: Tally, step: Term, switch: Side) -> str:
    """As in "is 5 lower when sex is male, against 2 elsewhere"."""
    fitted = tally.told.fitted
    j = switch.cut.lead
    increment = Increment(float(fitted.high[j] - fitted.low[j]), f"when {levels_words(fitted, switch)}", True)
    outside = {Term.of_the_plane(j): increment.size if switch.is_above else -increment.size}
    within = [side for side in step.where if side != switch]
    if len(within) > 1 or not fitted.family.gives_shares:
        return _here_and_elsewhere(tally, j, outside, {step: 1.0}, increment)
    tally.note(f"Difference in the region, {increment.words}", outside | {step: 1.0})
    here = tally.note_means(step.where)
    tally.note(f"Difference elsewhere, {increment.words}", outside)
    there = tally.note_means((Side(within[0].cut, not within[0].is_above), switch))
    return f"is {here[0]} {increment.words}, against {here[1]} otherwise; elsewhere it is {there[0]} against {there[1]}"


def _here_and_elsewhere(
    tally: Tally, predictor: int, outside: dict[Term, float], added: dict[Term, float], increment: Increment
) -> str:
    what = "Difference" if increment.is_a_level else "Slope"
    inside = tally.note(f"{what} in the region, {increment.words}", outside | added)
    elsewhere = tally.note(f"{what} elsewhere, {increment.words}", outside)
    here, there = moves_of(tally.told.fitted, predictor, [inside, elsewhere], increment)
    if here.amount and there.amount and inside.value * elsewhere.value > 0:
        return f"{here.in_full(is_named=True)}, against {there.amount} elsewhere"
    return f"{here.in_full(is_named=True)}; elsewhere it {there.in_full()}"
