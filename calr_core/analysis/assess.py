"""``assess``: from a caller's estimator and rows to an assessment."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from calr_core.analysis.assessment import Assessment
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.folds import Tie
from calr_core.analysis.refits import Refits
from calr_core.door import Admitted, admit
from calr_core.errors import CALRError
from calr_core.estimator import CALRegressor
from calr_core.model.columns import as_pandas, find_column

OTHER_ROWS = "The estimator was fitted to other rows or weights, so this is a fresh fit to these, with its settings."


def assess(
    reg: CALRegressor,
    X: ArrayLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    groups: ArrayLike | str | None = None,
    time: ArrayLike | str | None = None,
    n_jobs: int | None = None,
) -> Assessment:
    """Say whether the areas that ``reg`` found in these rows are real. It takes ten more fits, and leaves ``reg`` be.

    ``groups`` keeps each patient, firm or site in one fold, and ``time`` makes the folds of blocks. Each is a value
    for every row, or the name of a column of ``X``. ``n_jobs`` is joblib's.

    >>> X = np.linspace(0, 10, 100)[:, None]
    >>> y = 5.0 * (X[:, 0] > 4) + np.random.default_rng(0).normal(0, 0.3, 100)
    >>> assess(CALRegressor().fit(X, y), X, y).grade
    'real'
    """
    if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
        raise CALRError(f"n_jobs must be a number of processes, or -1 for all; got {n_jobs!r}.")
    fitted = fitted_to(reg, X, y, sample_weight, groups, time)
    return Assessment(Refits(fitted, fitted.recipe), n_jobs=n_jobs)


def fitted_to(reg: CALRegressor, X: Any, y: Any, sample_weight: Any, groups: Any = None, time: Any = None) -> Fitted:
    """The fit of these very rows: that of ``reg`` if it is one, and otherwise a fresh one with the same settings."""
    if not isinstance(reg, CALRegressor):
        raise CALRError(f"The first argument must be a CALRegressor; got {type(reg).__name__}.")
    table = X = as_pandas(X)
    if not hasattr(reg, "model_"):
        X = X.drop(columns=groups, errors="ignore") if isinstance(groups, str) and isinstance(X, pd.DataFrame) else X
        reg = clone(reg).fit(X, y, sample_weight)
    rows = admitted(reg, X, y, sample_weight)
    fitted = Fitted.on(reg if rows.data.fingerprint == reg._fingerprint else reg._fresh_fit(rows), rows.data)
    return replace(
        fitted,
        notes=fitted.notes + (OTHER_ROWS,) * (rows.data.fingerprint != reg._fingerprint),
        groups=_tie(groups, "groups", table, rows),
        time=_tie(time, "time", table, rows),
    )


def laid_over(reg: CALRegressor, X: Any, y: Any, sample_weight: Any) -> Fitted:
    """The model of a fitted ``reg`` over any rows, such as a test set."""
    if isinstance(reg, CALRegressor) and hasattr(reg, "model_"):
        data = admitted(reg, X, y, sample_weight).data
        if data.fingerprint != reg._fingerprint:
            return Fitted.over(reg.model_, data.X, data.y, data.numbers)
    return fitted_to(reg, X, y, sample_weight)


def admitted(reg: CALRegressor, X: Any, y: Any, sample_weight: Any) -> Admitted:
    """The rows, encoded as the fitted ``reg`` encodes them."""
    rows = admit(as_pandas(X), y, sample_weight, reg.model_.columns, reg)
    if (width := rows.data.X.shape[1]) != len(reg.model_.default.coef):
        raise CALRError(f"X has {width} predictors, and the fit had {len(reg.model_.default.coef)}. Pass the same X.")
    return rows


def _tie(given: Any, role: str, table: Any, rows: Admitted) -> Tie | None:
    if given is None:
        return None
    if isinstance(given, str):
        if (name := find_column(getattr(table, "columns", ()), given)) is None:
            raise CALRError(f"{role} names {given!r}, which is not a column of X. Pass the column itself.")
        given = table[name]
    cells = as_pandas(given)
    if np.ndim(cells) != 1:
        raise CALRError(f"{role} must be one column, with a value for each row.")
    cells = cells if isinstance(cells, pd.Series) else pd.Series(cells)
    # A prepared table has lost its incomplete rows, and its index says which are left.
    shorter = isinstance(table, pd.DataFrame) and len(table) < len(cells) and cells.index.is_unique
    if shorter and "calr_columns" in table.attrs and table.index.isin(cells.index).all():
        cells = cells.loc[table.index]
    if len(cells) != len(rows.kept):
        raise CALRError(f"{role} needs a value for each of the {len(rows.kept):,} rows; it has {len(cells):,}.")
    return Tie.of(cells[rows.kept], rows.data.numbers, role)
