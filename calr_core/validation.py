"""From what a caller passes as X, y, weights, groups and time to one set of rows, checked and encoded once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_X_y

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.grouping import Grouping, codes_of
from calr_core.model.calf import transformed, with_logarithms
from calr_core.model.columns import (
    Column,
    as_measures,
    as_pandas,
    column_for,
    encode_every_row,
    fills_of,
    find_column,
    indicator_sets,
    predictors,
)
from calr_core.model.families import FAMILIES
from calr_core.model.targets import Target, as_answers, check_range, classes_in
from calr_core.observations import Observations
from calr_core.tables import limits
from calr_core.tables.attached import attached_encoding, attached_target, is_prepared, with_source_format


class CheckedRows(NamedTuple):
    """The caller's rows as numbers, with their names.

    Attributes
    ----------
    kept : marks the caller's rows that are in ``data``. A row with the weight 0 is not.
    columns, target : how X was encoded, and y's name. Each is None for an unnamed array.
    outcome : the words that y's 0 and 1 stand for, or what it is counted per.
    """

    data: Observations
    kept: Array
    columns: tuple[Column, ...] | None
    target: str | None
    groups: Grouping | None = None
    time: Grouping | None = None
    outcome: Target = Target()

    def with_groups_and_time(self, groups: Any, time: Any, table: Any) -> "CheckedRows":
        """Each is None, a value for every row, or the name of a column of ``table``."""
        if groups is None and time is None:
            return self
        groups = self._grouping(groups, "groups", table)
        time = self._grouping(time, "time", table)
        data = self.data.with_groups_and_time(codes_of(groups), codes_of(time))
        return self._replace(data=data, groups=groups, time=time)

    def on_scale(self, log_features: Sequence[int] | None, log_target: bool, family: str) -> "CheckedRows":
        data = on_scale(self.data, self.columns, self.target, log_features, log_target)
        return self._replace(data=in_family(data, family, self.target, self.outcome.per))

    def _grouping(self, given: Any, role: str, table: Any) -> Grouping | None:
        if given is None:
            return None
        if isinstance(given, str):
            name = find_column(getattr(table, "columns", ()), given)
            if name is None:
                raise CALRError(f"{role} names {given!r}, which is not a column of X. Pass the column itself.")
            given = table[name]
        cells = as_pandas(given)
        if np.ndim(cells) != 1:
            raise CALRError(f"{role} must be one column, with a value for each row.")
        if not isinstance(cells, pd.Series):
            cells = pd.Series(cells)

        # A prepared table has lost its incomplete rows, and its index says which are left.
        has_lost_rows = is_prepared(table) and len(table) < len(cells)
        if has_lost_rows and cells.index.is_unique and table.index.isin(cells.index).all():
            cells = cells.loc[table.index]
        if len(cells) != len(self.kept):
            raise CALRError(f"{role} needs a value for each of the {len(self.kept):,} rows; it has {len(cells):,}.")
        return Grouping.of(cells[self.kept], self.data.numbers, role)


def checked_rows(
    X: Any,
    y: Any,
    sample_weight: Any,
    columns: tuple[Column, ...] | None,
    estimator: Any,
    classes: tuple[str, str] | None = None,
) -> CheckedRows:
    """``columns`` and ``classes`` are the encodings to use, and scikit-learn's messages name the ``estimator``."""
    if len(getattr(X, "shape", ())) == 2:
        # A table that is too large is refused before it is copied as floats.
        limits.check_matrix(X.shape[0], len(predictors(columns)) if columns else X.shape[1])
    y, outcome = as_target(y, classes)
    with plain_errors():
        points, values = check_X_y(
            encoded(X, columns), y, dtype=np.float64, order="C", y_numeric=True, estimator=estimator
        )
        values = np.asarray(values, dtype=float)
    limits.check_matrix(*points.shape)

    if is_prepared(X) and X.index.dtype.kind == "i":
        numbers = X.index.to_numpy() + 1
    else:
        numbers = np.arange(1, len(values) + 1)

    if sample_weight is None:
        kept = np.ones(len(values), dtype=bool)
        data = Observations.of(points, values, None, numbers)
    else:
        weights = _checked_weights(as_pandas(sample_weight), numbers)
        kept = weights > 0
        rows = slice(None) if kept.all() else kept
        data = Observations.of(points[rows], values[rows], weights[rows], numbers[rows])

    name = getattr(y, "name", None)
    target = name if isinstance(name, str) and name else None
    return CheckedRows(replace(data, categories=indicator_sets(columns or ())), kept, columns, target, outcome=outcome)


def as_target(y: Any, classes: tuple[str, str] | None) -> tuple[Any, Target]:
    """Two words become 0 and 1, by the ``classes`` if those are known. Also returns what the numbers stand for."""
    y = as_pandas(y)
    outcome = attached_target(y)
    if isinstance(y, pd.Series):
        y = as_measures(y)
    return _answers(y, classes) if _holds_words(y) else (y, outcome)


def _holds_words(y: Any) -> bool:
    """Whether the target is text that is not all numbers. True and False are numbers, as they are to scikit-learn."""
    cells = np.asarray(y)
    if cells.dtype.kind not in "OUS" or cells.ndim == 0 or cells.size != len(cells):
        return False
    cells = pd.Series(cells.ravel()).dropna()
    is_text = cells.map(lambda cell: isinstance(cell, str)).all()
    return bool(is_text and pd.to_numeric(cells, errors="coerce").isna().any())


def _answers(y: Any, classes: tuple[str, str] | None) -> tuple[pd.Series, Target]:
    cells = y if isinstance(y, pd.Series) else pd.Series(np.ravel(np.asarray(y, dtype=object)))
    name = cells.name if isinstance(cells.name, str) else "y"
    classes = classes or classes_in(name, cells)
    answers = as_answers(cells, classes)
    if np.isnan(answers).any():
        row = int(np.isnan(answers).argmax()) + 1
        raise CALRError(f"In row {row:,}, {name} is neither {classes[0]!r} nor {classes[1]!r}. Drop such rows.")
    return pd.Series(answers, name=cells.name), Target(classes)


def in_family(data: Observations, family: str, target: str | None, per: str | None) -> Observations:
    """The rows as those of this family. The names are for the error about a value that it cannot give."""
    check_range(data.y, FAMILIES[family], target or "y", data.numbers, per)
    return replace(data, family=FAMILIES[family])


def columns_in(X: Any) -> tuple[Column, ...] | None:
    """The encoding that ``prepare_table`` left on a DataFrame, or the one that its cells call for."""
    if not isinstance(X, pd.DataFrame) or X.empty or not all(isinstance(name, str) for name in X.columns):
        return None
    if not X.columns.is_unique:
        raise CALRError("Two columns have the same name. Rename one.")
    columns = attached_encoding(X)
    if columns is not None:
        return columns
    columns = tuple(with_source_format(column_for(name, X[name]), X) for name in X.columns)
    if any(column.levels for column in columns):
        limits.check_matrix(len(X), len(predictors(columns)))
    return columns


def encoded(X: Any, columns: Sequence[Column] | None) -> Any:
    """A table as numbers, with any gaps filled as at the fit. Plain numbers are left for scikit-learn to check."""
    if columns is None or not isinstance(X, pd.DataFrame):
        return X
    holds_only_numbers = all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in X.dtypes)
    is_in_order = list(X.columns) == [column.name for column in columns]
    needs_encoding = any(column.levels or column.fill is not None or column.gap_codes for column in columns)
    if holds_only_numbers and is_in_order and not needs_encoding:
        return X.to_numpy()
    return encode_every_row(columns, X)


def on_scale(
    data: Observations,
    columns: Sequence[Column] | None,
    target: str | None,
    log_features: Sequence[int] | None,
    log_target: bool,
) -> Observations:
    """The rows with these logarithms taken. The names are for the error about a value that has none."""
    inputs = predictors(columns or (Column(f"x{j + 1}") for j in range(data.X.shape[1])))
    if log_features:
        inputs = with_logarithms(inputs, log_features)
        data = replace(data, X=transformed(data.X, inputs, data.numbers))
    data = replace(data, fills=fills_of(inputs))
    if log_target:
        outcome = with_logarithms(predictors([Column(target or "y")]), [0])
        data = replace(data, y=transformed(data.y[:, None], outcome, data.numbers)[:, 0])
    return data


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except CALRError:
        raise
    except ValueError as error:
        # scikit-learn goes on to recommend other estimators.
        cause = str(error).split("\nCAL")[0].strip().rstrip(".")
        raise CALRError(f"{cause}. X and y must hold finite numbers, with the same columns as at fit.") from error


def _checked_weights(sample_weight: Any, numbers: Array) -> Array:
    """One weight for each row."""
    try:
        weights = np.asarray(sample_weight, dtype=float)
    except (TypeError, ValueError) as error:
        raise CALRError("sample_weight must hold numbers, with none missing.") from error
    weights = np.full(len(numbers), weights) if weights.ndim == 0 else weights
    if weights.shape != numbers.shape:
        raise CALRError(
            f"sample_weight needs one weight for each of {len(numbers):,} rows; its shape is {weights.shape}."
        )
    for wrong, fault in ((np.isnan(weights), "missing"), (weights < 0, "negative"), (np.isinf(weights), "infinite")):
        if wrong.any():
            raise CALRError(
                f"The weight of row {numbers[wrong.argmax()]:,} is {fault}. Each sample_weight must be a number from 0."
            )
    if not weights.any():
        raise CALRError("Every sample_weight is zero, so no row is left to fit.")
    return weights
