"""Terms in statsmodels' formula language, on the columns of the table that the user passed.

A name or a level enters only as an identifier or as a Python literal, so it is never run as code.
"""

import keyword
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from calr_core.analysis.changes.terms import Cut, Side, Term
from calr_core.model import CALF
from calr_core.model.calf import predictors_of
from calr_core.model.columns import Column, Predictor, encode, find_column, kind_of
from calr_core.model.transforms import LOG
from calr_core.numerals import sum_text

# A column called I, Q or np hides the formula language's own. These are other ways to reach the same.
IN_ANOTHER_WAY = {
    "I": "__import__('patsy.builtins').builtins.I",
    "Q": "__import__('patsy.builtins').builtins.Q",
    "np": "__import__('numpy')",
}


@dataclass(frozen=True)
class Spelling:
    """How to write a model's predictors. By default the table has a column of numbers for each.

    Attributes
    ----------
    names : those of the table's columns, which hide any of the formula language's functions that have the same name.
    cells : by column, an expression for its cells, if it needs one.
    written : for each category that the table has as it was written, each level's values there.
    """

    names: frozenset[str] = frozenset()
    cells: dict[str, str] = field(default_factory=dict)
    written: dict[str, dict[str, list[Any]]] = field(default_factory=dict)

    @classmethod
    def on(cls, table: Any, model: CALF) -> "Spelling":
        if not isinstance(table, pd.DataFrame) or model.columns is None:
            return cls()
        spelling = cls(frozenset(map(str, table.columns)))
        for column in model.columns:
            name = find_column(table.columns, column.source.name)
            if column.levels and spelling.names >= set(column.features):
                continue
            if name is None:
                if len(column.levels) == 2:
                    # The arms were compared in the other order than the table's indicator has them.
                    reference = spelling._variable(f"{column.name} is {column.levels[0]}")
                    spelling.cells[column.features[0]] = f"(1 - {reference})"
            elif column.part is not None:
                spelling.cells[column.name] = spelling._season(column, table[name])
                spelling.written[column.name] = {level: [level] for level in column.levels}
            elif column.levels:
                spelling.cells[column.name], spelling.written[column.name] = spelling._category(column, table[name])
            else:
                spelling.cells[column.name] = spelling._numbers(column, table[name])
        return spelling

    def formula(self, terms: Sequence[Term], model: CALF, by_level: Sequence[Term] = ()) -> str:
        """A right-hand side. A category is one factor, unless one of its levels is among the terms ``by_level``."""
        inputs = predictors_of(model)
        spelled_out = {inputs[term.predictors[0]].column for term in by_level if not term.where}
        parts = []
        for term in terms:
            column = None if term.where else inputs[term.predictors[0]].column
            written = self.written.get(column.name) if column and column not in spelled_out else None
            if column and written and "C" not in self.names and all(len(each) == 1 for each in written.values()):
                parts.append(f"C({self.cells[column.name]})")
            else:
                parts.append(self.term(term, model))
        return " + ".join(dict.fromkeys(parts)) or "1"

    def term(self, term: Term, model: CALF) -> str:
        inputs = predictors_of(model)
        if term.where:
            sides = [self._side(side, inputs) for side in term.where]
            factors = ["1.0", *sides] if term.along is None else [*sides, self._distance(term.along, inputs)]
            expression = " * ".join(factors)
        else:
            predictor = inputs[term.predictors[0]]
            expression = self._on_the_models_scale(predictor)
            if self._in_units(predictor) == self._variable(predictor.name):
                return expression
        return f"{self._own('I')}({expression})"

    def _in_units(self, predictor: Predictor) -> str:
        if predictor.level is not None and predictor.column.name in self.written:
            return f"1.0 * {self._is_among([predictor])}"
        return self.cells.get(predictor.name, self._variable(predictor.name))

    def _on_the_models_scale(self, predictor: Predictor) -> str:
        return (
            f"{self._own('np')}.log({self._in_units(predictor)})"
            if predictor.transform is LOG
            else self._in_units(predictor)
        )

    def _is_among(self, levels: Sequence[Predictor]) -> str:
        name = levels[0].column.name
        return f"{self.cells[name]}.isin({[value for each in levels for value in self.written[name][str(each.level)]]})"

    def _side(self, side: Side, inputs: Sequence[Predictor]) -> str:
        cut = side.cut
        lead = inputs[cut.lead]
        if cut.parts_levels and lead.column.name in self.written:
            return "~" * (not side.is_above) + self._is_among([inputs[j] for j in cut.predictors])
        if len(cut.weights) == 1 and lead.transform is LOG:
            # A row at such an edge lies above it.
            return f"({self._in_units(lead)} {'>=' if side.is_above else '<'} {LOG.edge_in_units(cut.place)!r})"
        above, below = (">=", "<") if cut.is_closed else (">", "<=")
        return f"({self._sum(cut, inputs)} {above if side.is_above else below} {cut.place!r})"

    def _distance(self, cut: Cut, inputs: Sequence[Predictor]) -> str:
        if not cut.place:
            return f"({self._sum(cut, inputs)})"
        return f"({self._sum(cut, inputs)} {'-' if cut.place > 0 else '+'} {abs(cut.place)!r})"

    def _sum(self, cut: Cut, inputs: Sequence[Predictor]) -> str:
        parts = ((weight, self._on_the_models_scale(inputs[j])) for j, weight in cut.weights)
        return sum_text((weight, text if abs(weight) == 1 else f"{abs(weight)!r} * {text}") for weight, text in parts)

    def _own(self, name: str) -> str:
        return IN_ANOTHER_WAY[name] if name in self.names else name

    def _variable(self, name: str) -> str:
        """A column in a formula."""
        is_plain = name.isascii() and name.isidentifier() and not keyword.iskeyword(name) and name != "Intercept"
        return name if is_plain else f"{self._own('Q')}({name!r})"

    def _numbers(self, column: Column, cells: pd.Series) -> str:
        """Dates count in days from 1970, and durations in seconds."""
        name = self._variable(str(cells.name))
        numpy = self._own("np")
        if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "if":
            expression = name
        elif column.kind == "date" and kind_of(cells) != "number":
            moments = f"{name}.dt.start_time" if isinstance(cells.dtype, pd.PeriodDtype) else name
            expression = f"({numpy}.asarray({moments}, 'datetime64[us]').astype('int64') / 86400e6)"
        elif types.is_timedelta64_dtype(cells):
            expression = f"{name}.dt.total_seconds()"
        else:
            expression = f"{name}.astype(float)"
        if column.fill is None or (not cells.isin([np.inf, -np.inf]).any() and cells.notna().all()):
            return expression
        is_known = f"{name}.notna()" if column.kind == "date" else f"{numpy}.isfinite({expression})"
        return f"{numpy}.where({is_known}, {expression}, {column.fill!r})"

    def _season(self, column: Column, cells: pd.Series) -> str:
        names = f"{self._variable(str(cells.name))}.dt.{'month' if column.part == 'month' else 'day'}_name()"
        return names if column.fill is None else f"{names}.fillna({column.fill!r})"

    def _category(self, column: Column, cells: pd.Series) -> tuple[str, dict[str, list[Any]]]:
        """An expression for the cells, and the values that each level has in it."""
        expression = self._variable(str(cells.name))
        distinct = cells.dropna().drop_duplicates()
        indicators, problems = encode([column], distinct.to_frame(column.name))
        values = [value.item() if isinstance(value, np.generic) else value for value in distinct]
        has_gaps = column.fill is not None and bool(cells.isna().any())
        if has_gaps or not all(type(value) in (str, int, bool) for value in values):
            expression += ".astype(object).fillna('').map(str)"
            values = list(map(str, values))

        written: dict[str, list[Any]] = {level: [] for level in column.levels}
        for value, row, problem in zip(values, indicators, problems, strict=True):
            if not problem:
                written[column.indicated[row.argmax()] if row.any() else column.levels[0]].append(value)
        if has_gaps:
            written[str(column.fill)].append("")
        return expression, written
