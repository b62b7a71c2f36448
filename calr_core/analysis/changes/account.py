"""All that is told of a model: its headline, the table of its changes, and a finding for each area."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from numbers import Integral
from typing import Any, NamedTuple

import pandas as pd

from calr_core.analysis.changes.quoted import Figure
from calr_core.analysis.changes.regression import SmallRegression
from calr_core.analysis.changes.told import Planned, Told, in_order
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording import effects
from calr_core.analysis.wording.changes import wording_of
from calr_core.analysis.wording.contrasts import most_telling_first
from calr_core.analysis.wording.plane import of_one_plane
from calr_core.cached import cached_property
from calr_core.errors import CALRError
from calr_core.model import CALF
from calr_core.model.calf import predictors_of
from calr_core.model.columns import places_in_units
from calr_core.solvers.blas import one_blas_thread

COLUMNS = [
    *("sentence", "kind", "feature", "value", "low", "high", "given", "term"),
    *("estimate", "estimate_low", "estimate_high", "share", "p", "comes_back", "holds", "is_sharp"),
]
GUESS = "Only a guess: "


class Statement(NamedTuple):
    """A sentence, and the regression that its figures come from. That on one plane has no ``told`` change."""

    sentence: str
    figures: list[Figure]
    regression: SmallRegression
    told: Told | None = None

    @property
    def holds(self) -> bool:
        return self.told is not None and self.told.holds

    @property
    def is_planned(self) -> bool:
        """Whether it is about a known edge. It is then told even if nothing happens there."""
        return isinstance(self.told, Planned)

    @property
    def hedged(self) -> str:
        """The sentence, with a warning if its change does not hold."""
        if self.told is None or self.holds or self.is_planned:
            return self.sentence
        first, _, rest = self.sentence.partition(" ")
        return f"{GUESS}{first.lower() if first in ('Where', 'In', 'The') else first} {rest}"


class Account:
    """Without ``resamples``, a change holds by its p-value alone."""

    def __init__(self, fitted: Fitted, resamples: Sequence[CALF] = ()) -> None:
        self.fitted = fitted
        self.resamples = resamples

    @cached_property
    def planned(self) -> list[Statement]:
        """One for each known edge."""
        with one_blas_thread():
            return [_stated(Planned(self.fitted, regression)) for regression in self.fitted.at_known_edges]

    @cached_property
    def best(self) -> Told | None:
        """Of the changes that were sought, the first that holds; or if none does, the most telling."""
        with one_blas_thread():
            return next(in_order(self.fitted, self.resamples), None)

    @property
    def has_a_change_that_holds(self) -> bool:
        return any(statement.holds for statement in self.planned) or (self.best is not None and self.best.holds)

    @cached_property
    def lead(self) -> Statement:
        """That on the first known edge; or the first change, if it holds. Otherwise what one plane says."""
        fitted = self.fitted
        if self.planned:
            return self.planned[0]
        with one_blas_thread():
            if self.best is not None and self.best.holds:
                return _stated(self.best)
            regression = fitted.without_subgroups
            if fitted.treatment is not None:
                return Statement(*effects.of_all_rows(fitted), regression)
            clause, figures = of_one_plane(fitted, regression)
        if fitted.model.areas:
            return Statement(f"No step or bend holds up; {clause}.", figures, regression)
        verb = "sought" if fitted.recipe.settings.allows_no_area else "found"
        return Statement(f"No step or bend was {verb}; {clause}.", figures, regression)

    @property
    def headline(self) -> str:
        return self.lead.sentence

    @cached_property
    def statements(self) -> list[Statement]:
        """One for each change, in the order of their telling."""
        with one_blas_thread():
            if self.planned or self.lead.told is None:
                return self.planned + [_stated(told) for told in in_order(self.fitted, self.resamples)]
            return [self.lead, *map(_stated, in_order(self.fitted, self.resamples, self.best))]

    @property
    def further(self) -> list[Statement]:
        """Those that the headline does not tell."""
        return self.statements[self.lead.told is not None :]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each edge of each change. The edges of pieces along one number share their sentence."""
        with one_blas_thread():
            rows = list(chain.from_iterable(map(_rows_of, self.statements)))
        kinds = dict.fromkeys(COLUMNS[8:14], float) | dict.fromkeys(COLUMNS[14:], bool)
        return pd.DataFrame(rows, columns=COLUMNS).astype(kinds)

    def statement_of_row(self, number: int) -> Statement:
        """That of a row of the ``table``. With no change, the number 0 gives the headline's."""
        by_row = [each for each in self.statements if each.told for _ in each.told.change.told] or [self.lead]
        if not isinstance(number, Integral) or not 0 <= number < len(by_row):
            raise CALRError(f"number must be a row of the changes, from 0 to {len(by_row) - 1}; got {number!r}.")
        return by_row[number]

    @cached_property
    def findings(self) -> list[str]:
        """As many sentences as there are areas: the changes, and then the areas that add none of their own."""
        fitted = self.fitted
        if not self.statements:
            return [self.headline]
        sentences = [statement.hedged for statement in self.statements]
        if self.lead.told is None:
            sentences[0] = f"{self.headline} {sentences[0]}"
        regions = [set(term.where) for change in fitted.changes for term in change.told]
        ranked = sorted(most_telling_first(fitted), key=lambda k: set(fitted.candidates.rules[k - 1]) not in regions)
        for number in ranked[len(sentences) :]:
            area = fitted.areas[number]
            sentences.append(f"{area.name}, where {area.rule}, has no further change that stands out.")
        return sentences[: len(fitted.model.areas)]


def _stated(told: Told) -> Statement:
    return Statement(*wording_of(told), told.regression, told)


def _rows_of(statement: Statement) -> Iterator[tuple[Any, ...]]:
    told = statement.told
    assert told is not None
    fitted = told.fitted
    model = fitted.model_for_files
    for term, share in told.shares.items():
        predictor = predictors_of(model)[term.cut.lead]
        places = places_in_units(predictor, told.place(term.cut)) if term.cut.is_upright else [math.nan] * 3
        given = fitted.spelling.formula([each for each in told.regression.terms if each != term], model)
        yield (
            *(statement.sentence, term.kind, predictor.column.name, *places),
            *(given, fitted.spelling.term(term, model), *told.regression.estimate({term: 1.0})),
            *(share, *told.evidence[term], told.is_sharp(term)),
        )
