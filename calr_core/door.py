"""From what a caller passes as X, y and weights to one design matrix, checked and encoded once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_X_y

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.grouping import Grouping, grouping_from
from calr_core.model.calf import transformed, with_logarithms
from calr_core.model.columns import (
    Column,
    as_measures,
    as_pandas,
    column_for,
    encode_every_row,
    indicator_sets,
    predictors,
    with_customs,
)
from calr_core.observations import Observations
from calr_core.tables import limits
from calr_core.tables.design import changed_since_prepared


class Admitted(NamedTuple):
    """``kept`` marks the caller's rows that are in ``data``. ``columns`` and ``target`` are None without names."""

    data: Observations
    kept: Array
    columns: tuple[Column, ...] | None
    target: str | None
    groups: Grouping | None = None
    time: Grouping | None = None

    def tied_by(self, groups: Any, time: Any, table: Any) -> "Admitted":
        """With the caller's groups and time, each a column or the name of one in ``table``."""
        if groups is None and time is None:
            return self
        groups = grouping_from(groups, "groups", table, self.kept, self.data.numbers)
        time = grouping_from(time, "time", table, self.kept, self.data.numbers)
        data = self.data.tied_by(groups and groups.codes, time and time.codes)
        return self._replace(data=data, groups=groups, time=time)

    def on_scale(self, log_features: Sequence[int] | None, log_target: bool) -> "Admitted":
        return self._replace(data=on_scale(self.data, self.columns, self.target, log_features, log_target))


def on_scale(
    data: Observations,
    columns: Sequence[Column] | None,
    target: str | None,
    log_features: Sequence[int] | None,
    log_target: bool,
) -> Observations:
    """The rows with these logarithms taken. The names are for the error about a value that has none."""
    if log_features:
        inputs = predictors(columns or (Column(f"x{j + 1}") for j in range(data.X.shape[1])))
        data = replace(data, X=transformed(data.X, with_logarithms(inputs, log_features), data.numbers))
    if log_target:
        outcome = with_logarithms(predictors([Column(target or "y")]), [0])
        data = replace(data, y=transformed(data.y[:, None], outcome, data.numbers)[:, 0])
    return data


def admit(X: Any, y: Any, sample_weight: Any, columns: tuple[Column, ...] | None, estimator: Any) -> Admitted:
    """``columns`` is the encoding to use, and scikit-learn's messages name the ``estimator``."""
    y = as_pandas(y)
    y = as_measures(y) if isinstance(y, pd.Series) else y
    with plain_errors():
        points, values = check_X_y(
            encoded(X, columns), y, dtype=np.float64, order="C", y_numeric=True, estimator=estimator
        )
        values = np.asarray(values, dtype=float)
    numbers, weights, kept = np.arange(1, len(values) + 1), None, np.ones(len(values), dtype=bool)
    if isinstance(X, pd.DataFrame) and "calr_columns" in X.attrs and X.index.dtype.kind == "i":
        numbers = X.index.to_numpy() + 1
    if sample_weight is not None:
        weights = _checked_weights(as_pandas(sample_weight), numbers)
        if not (kept := weights > 0).all():
            points, values, weights, numbers = points[kept], values[kept], weights[kept], numbers[kept]
    target = getattr(y, "name", None)
    data = replace(Observations.of(points, values, weights, numbers), categories=indicator_sets(columns or ()))
    return Admitted(data, kept, columns, target if isinstance(target, str) and target else None)


def encoded(X: Any, columns: Sequence[Column] | None) -> Any:
    """A table as numbers, with any gaps filled as at the fit. Plain numbers are left for scikit-learn to check."""
    if columns is None or not isinstance(X, pd.DataFrame):
        return X
    plain = all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in X.dtypes)
    if plain and list(X.columns) == [column.name for column in columns] and all(c.fill is None for c in columns):
        return X.to_numpy() if not any(column.levels for column in columns) else encode_every_row(columns, X)
    return encode_every_row(columns, X)


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except CALRError:
        raise
    except ValueError as error:
        # scikit-learn goes on to recommend other estimators.
        cause = str(error).split("\nCALRegressor does not accept")[0].strip().rstrip(".")
        raise CALRError(f"{cause}. X and y must hold finite numbers, with the same columns as at fit.") from error


def columns_in(X: Any) -> tuple[Column, ...] | None:
    """The encoding that ``prepare_table`` left on a DataFrame, or the one that its cells call for."""
    if not isinstance(X, pd.DataFrame) or X.empty or not all(isinstance(name, str) for name in X.columns):
        return None
    if not X.columns.is_unique:
        raise CALRError("Two columns have the same name. Rename one.")
    prepared = [
        replace(Column(**entry), levels=tuple(entry["levels"])) if isinstance(entry, dict) else entry
        for entry in X.attrs.get("calr_columns", ())
    ]
    if [predictor.name for predictor in predictors(prepared)] == list(X.columns):
        changed = changed_since_prepared(X)
        return tuple(Column(each.name) if each.name in changed and not each.levels else each for each in prepared)
    columns = tuple(with_customs(column_for(name, X[name]), X) for name in X.columns)
    if any(column.levels for column in columns):
        limits.check_matrix(len(X), len(predictors(columns)))
    return columns


def _checked_weights(sample_weight: Any, numbers: Array) -> Array:
    """One weight for each row, scaled so that the largest is 1."""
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
    return weights / weights.max()
