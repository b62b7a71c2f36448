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


def predictor_along(fitted: Fitted, statement: Statement) -> int | None:
    """The predictor against which a sentence can be checked; or None if that takes a map."""
    if statement.told is None:
        named = [term.predictors[0] for figure in statement.figures for term in figure.contrast]
        return named[0] if named else fitted.columns[next(iter(columns_by_effect(fitted)))][0]
    first = statement.told.change.told[0]
    if first.predictors:
        return first.predictors[0]
    cut = (quoted.switch_of(statement.told) or first).cut
    return cut.lead if cut.is_upright or cut.parts_levels else None


class Profile:
    """``within`` has the change's conditions on other columns. The rows that meet them have a line of their own."""

    def __init__(self, fitted: Fitted, statement: Statement, predictor: int, rows: Array) -> None:
        self.fitted = fitted
        self.statement = statement
        self.predictor = predictor
        self.own = set(fitted.columns[fitted.inputs[predictor].column])
        told = statement.told
        self.within = self._elsewhere(told.change.told[0].where) if told else []
        companions = quoted.companions_in(told, predictor) if told else fitted.surface.companions(predictor)
        self.companions = companions or {}

        regression = statement.regression
        self.shown = [term for term in regression.terms if self._is_shown(term)]
        # The slopes of the predictors that move with this one count toward its own, as they do in the sentence.
        slopes = (regression.coefficients[Term.of_the_plane(j)] * move for j, move in self.companions.items())
        self._with_companions = float(sum(slopes))

        is_within = are_inside(self.within, fitted.X[rows])
        self.series = [self._series(each, rows[is_within == each]) for each in np.unique(is_within)[::-1].tolist()]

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
        return sorted({cut.place for cut in cuts if cut.is_upright and cut.lead == self.predictor})

    def _elsewhere(self, sides: Sequence[Side]) -> list[Side]:
        return [side for side in sides if not set(side.cut.predictors) <= self.own]

    def _is_shown(self, term: Term) -> bool:
        is_along_the_column = term.along is None or term.along.lead in self.own
        return is_along_the_column and set(self._elsewhere(term.where)) in (set(), set(self.within))

    def _shown_part(self, X: Array, is_within: bool) -> Array:
        heights = self._with_companions * X[:, self.predictor]
        for term in self.shown:
            elsewhere = self._elsewhere(term.where)
            if is_within or not elsewhere:
                along_the_column = Term(tuple(side for side in term.where if side not in elsewhere), term.along)
                if term.along is not None and len(term.along.weights) > 1:
                    # Of the distance from a slanted edge, the other predictors' part is held fixed.
                    along_the_column = along_the_column._replace(along=Cut.on(term.along.lead))
                heights = heights + self.statement.regression.coefficients[term] * along_the_column.values(X)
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
