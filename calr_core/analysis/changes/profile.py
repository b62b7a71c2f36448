"""A sentence's regression along one column, with the other predictors held fixed. It is what the picture shows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calr_core.analysis.changes import quoted
from calr_core.analysis.changes.account import Statement
from calr_core.analysis.changes.terms import Cut, Side, Term, are_inside
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording.contrasts import columns_by_effect
from calr_core.arrays import Array

# A line for a chance or a rate is the mean over so many typical rows.
TYPICAL_ROWS = 41


class Series(NamedTuple):
    """The rows that one line stands for. ``rests`` are typical heights of all that the picture holds fixed."""

    is_within: bool
    rows: Array
    rests: Array


def way_along(fitted: Fitted, statement: Statement) -> Cut | None:
    """What a sentence can be checked against: a predictor, or the sum across a slanted edge. None if it takes a map."""
    if statement.told is None:
        named = [term.predictors[0] for figure in statement.figures for term in figure.contrast]
        return Cut.on(named[0] if named else fitted.columns[next(iter(columns_by_effect(fitted)))][0])
    first = statement.told.change.told[0]
    if first.along is not None:
        return Cut(first.along.weights, 0.0)
    cut = (quoted.switch_of(statement.told) or first).cut
    if cut.is_upright or cut.parts_levels:
        return Cut.on(cut.lead)
    return Cut(cut.weights, 0.0) if len(first.where) == 1 else None


class Profile:
    """``within`` has the change's conditions on other columns. The rows that meet them have a line of their own."""

    def __init__(self, fitted: Fitted, statement: Statement, way: Cut, rows: Array) -> None:
        self.fitted = fitted
        self.statement = statement
        self.way = way
        self.predictor = predictor = way.lead
        self.own = set(fitted.columns[fitted.inputs[predictor].column])
        told = statement.told
        self.within = self._elsewhere(told.change.told[0].where) if told else []
        companions = quoted.companions_in(told, predictor) if told else fitted.surface.companions(predictor)
        self.companions = companions or {}

        regression = statement.regression
        self.shown = [term for term in regression.terms if self._is_shown(term)]
        # The slopes of the predictors that move with this one count toward its own, as they do in the sentence.
        # Across a slanted edge, the leading predictor moves while the edge's others stay fixed.
        moves = self.companions | ({} if way.is_upright else {predictor: 1.0})
        self._further_slope = sum(regression.coefficients.get(Term.of_the_plane(j), 0) * moves[j] for j in moves)

        is_within = are_inside(self.within, fitted.X[rows])
        self.series = [self._series(each, rows[is_within == each]) for each in np.unique(is_within)[::-1].tolist()]
        if fitted.family.is_additive and not all(side.cut.parts_levels for side in self.within):
            # The slope of the number that parts the two lines would only push them apart.
            rests = np.average([each.rests for each in self.series], 0, [len(each.rows) for each in self.series])
            self.series = [each._replace(rests=rests) for each in self.series]

    def line(self, series: Series, X: Array) -> Array:
        """The heights of a series' line at these points, of which only the picture's own column counts."""
        family = self.fitted.family
        heights = self._shown_part(X, series.is_within)[:, None] + series.rests
        return family.height(family.mean(heights).mean(axis=1))

    def predictions(self, rows: Array) -> Array:
        """The regression's own, on the target's scale, and with each group's level."""
        fitted = self.fitted
        if fitted.fitted_groups is None:
            return fitted.family.mean(self.statement.regression.heights(fitted.X[rows]))
        return fitted.with_levels(fitted.family.mean(self.statement.regression.heights(fitted.X)))[rows]

    def edges(self, series: Series) -> list[float]:
        """The places at which a series' line may jump or turn."""
        terms = [term for term in self.shown if series.is_within or not self._elsewhere(term.where)]
        cuts = {side.cut for term in terms for side in term.where}
        return sorted({cut.place for cut in cuts if cut.weights == self.way.weights and not cut.parts_levels})

    def _is_on_the_way(self, cut: Cut) -> bool:
        return cut.weights == self.way.weights or (self.way.is_upright and set(cut.predictors) <= self.own)

    def _elsewhere(self, sides: Sequence[Side]) -> list[Side]:
        return [side for side in sides if not self._is_on_the_way(side.cut)]

    def _is_shown(self, term: Term) -> bool:
        is_along_the_way = term.along is None or self._is_on_the_way(term.along)
        return is_along_the_way and set(self._elsewhere(term.where)) in (set(), set(self.within))

    def _shown_part(self, X: Array, is_within: bool) -> Array:
        heights = self._further_slope * self.way.distances(X)
        for term in self.shown:
            elsewhere = self._elsewhere(term.where)
            if is_within or not elsewhere:
                on_the_way = term._replace(where=tuple(side for side in term.where if side not in elsewhere))
                heights = heights + self.statement.regression.coefficients[term] * on_the_way.values(X)
        return heights

    def _series(self, is_within: bool, rows: Array) -> Series:
        """Where the sentence quotes the chance or the rate of some rows, the line goes through that figure."""
        fitted = self.fitted
        typical = rows
        for means in [figure.means for figure in self.statement.figures if figure.means and is_within][:1]:
            quoted_rows = rows[are_inside(means.region, fitted.X[rows])]
            typical = quoted_rows if len(quoted_rows) else rows
        X = fitted.X[typical]
        rests = self.statement.regression.heights(X) - self._shown_part(X, is_within)
        weights = fitted.weights[typical]
        if fitted.family.is_additive:
            return Series(is_within, rows, np.average(rests, weights=weights, keepdims=True))
        shares = (np.arange(TYPICAL_ROWS) + 0.5) / TYPICAL_ROWS
        order = np.argsort(rests)
        return Series(is_within, rows, np.interp(shares, np.cumsum(weights[order]) / weights.sum(), rests[order]))
