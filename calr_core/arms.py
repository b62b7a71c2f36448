"""The two arms of a treatment that are compared. The fit sees only their rows, and the treatment as a yes/no."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model.columns import Column, find_column, indicator_sets, level_text, predictors, spellings
from calr_core.options import positions_of
from calr_core.text.names import listing
from calr_core.validation import CheckedRows


class Arms(NamedTuple):
    """``passed`` is the encoding of the table with all its arms. ``levels`` has the reference first."""

    passed: tuple[Column, ...]
    column: Column
    levels: tuple[str, str]

    def holds(self, X: Array) -> Array:
        """Marks the rows of the two arms."""
        return self._is_in(self.levels[0], X) | self._is_in(self.levels[1], X)

    def encoded(self, X: Array) -> Array:
        """With one indicator for the treatment."""
        own = self._positions
        return np.column_stack([X[:, : own[0]], self._is_in(self.levels[1], X), X[:, own[-1] + 1 :]])

    def to_fit(self, X: Array) -> Array:
        """As ``holds``, for a fit, which needs rows of both."""
        for level in self.levels:
            if not self._is_in(level, X).any():
                raise CALRError(f"arms names {level!r}, and no row has that {self.column.name}. Choose another.")
        return self.holds(X)

    def of(self, rows: CheckedRows) -> CheckedRows:
        is_kept = self.to_fit(rows.data.X)
        kept = rows.kept.copy()
        kept[kept] = is_kept
        two = replace(self.column, kind="category", levels=self.levels, fill=None, stand_ins=None)
        columns = tuple(two if column == self.column else column for column in self.passed)
        data = rows.data.take(is_kept)
        data = replace(data, X=self.encoded(data.X), categories=indicator_sets(columns))
        return rows._replace(data=data, kept=kept, columns=columns)

    def note(self, left_out: int) -> str:
        return f"Rows whose {self.column.name} is neither {listing(self.levels, 'nor')} are left out: {left_out:,}."

    @property
    def _positions(self) -> list[int]:
        return [j for j, predictor in enumerate(predictors(self.passed)) if predictor.column == self.column]

    def _is_in(self, level: str, X: Array) -> Array:
        own = X[:, self._positions]
        if not self.column.levels:
            return own[:, 0] == float(level)
        return own[:, self.column.indicated.index(level)] == 1 if level in self.column.indicated else own[:, 0] == 0


def arms_in(parameters: Mapping[str, Any], columns: Sequence[Column], given: Sequence[str]) -> Arms | None:
    """From the estimator's parameters. ``given`` names the columns that were passed, for a position to count in."""
    wanted = parameters["arms"]
    if wanted is None:
        return None
    if parameters["effect_of"] is None:
        raise CALRError("arms names two levels of the column of effect_of. Give effect_of too.")
    if not isinstance(wanted, list | tuple | np.ndarray) or len(wanted) != 2:
        raise CALRError(
            f"arms must be two levels, with the reference first, such as ('placebo', 'drug'); got {wanted!r}."
        )
    inputs = predictors(columns)
    column = inputs[positions_of("effect_of", parameters["effect_of"], inputs, given)[0]].column
    reference, level = (_level(column, level_text(each)) for each in wanted)
    if reference == level:
        raise CALRError(f"arms names {level!r} twice. Give two different levels.")
    return Arms(tuple(columns), column, (reference, level))


def _level(column: Column, text: str) -> str:
    if column.kind == "number":
        try:
            return level_text(float(text))
        except ValueError:
            raise CALRError(f"arms names {text!r}, and {column.name!r} holds numbers. Give two of them.") from None
    known = spellings(column)
    key = find_column(known, text)
    if key is None:
        choices = f"Choose from {listing(column.levels)}." if column.levels else "Name a category as effect_of."
        raise CALRError(f"arms names {text!r}, which is no level of {column.name!r}. {choices}")
    return known[key]
