"""``assess``: from a caller's estimator and rows to an assessment."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from calr_core.analysis.assessment import Assessment
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.logarithms import suggested_logarithms
from calr_core.analysis.refits import Refits
from calr_core.door import Admitted, admit
from calr_core.errors import CALRError
from calr_core.estimator import CALRegressor
from calr_core.model.calf import on_own_scale
from calr_core.model.columns import as_pandas, find_column

OTHER_ROWS = "The estimator was fitted to other rows or weights, so this is a fresh fit to these, with its settings."
FITTED_WITHOUT_GROUPS = (
    "The estimator was fitted without the groups, so they only decide the folds. "
    "To give each a level of its own, pass them to fit too."
)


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
    for every row, or the name of a column of ``X``. An unfitted ``reg`` is fitted with them. ``n_jobs`` is joblib's.

    >>> X = np.linspace(0, 10, 100)[:, None]
    >>> y = 5.0 * (X[:, 0] > 4) + np.random.default_rng(0).normal(0, 0.3, 100)
    >>> assess(CALRegressor().fit(X, y), X, y).grade
    'real'
    """
    if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
        raise CALRError(f"n_jobs must be a number of processes, or -1 for all; got {n_jobs!r}.")
    fitted = fitted_to(reg, X, y, sample_weight, groups, time)
    if logarithms := suggested_logarithms(fitted):
        fitted = replace(fitted, notes=(*fitted.notes, f"{logarithms.text} See log_target and log_features."))
    return Assessment(Refits(fitted, fitted.recipe), n_jobs=n_jobs)


def fitted_to(reg: CALRegressor, X: Any, y: Any, sample_weight: Any, groups: Any = None, time: Any = None) -> Fitted:
    """The fit of these very rows: that of ``reg`` if it is one, and otherwise a fresh one with the same settings."""
    if not isinstance(reg, CALRegressor):
        raise CALRError(f"The first argument must be a CALRegressor; got {type(reg).__name__}.")
    table = X = as_pandas(X)
    if not hasattr(reg, "model_"):
        if isinstance(X, pd.DataFrame) and isinstance(groups, str) and (name := find_column(X.columns, groups)):
            groups, X = X[name], X.drop(columns=name)
        # The paper's solvers know nothing of groups, which then only decide the folds.
        ties = (groups, time) if reg.solver == "search" else (None, None)
        reg = clone(reg)._fit(X, y, sample_weight, *ties, None, None)
    rows = admitted(reg, X, y, sample_weight)
    tied = rows.tied_by(groups, time, table)
    if rows.data.fingerprint == reg._fingerprint:
        fitted = Fitted.on(reg, rows.data)
    else:
        if reg._groups is not None and groups is None:
            raise CALRError("The estimator was fitted with groups, to other rows. Pass the groups of these rows too.")
        fitted = Fitted.on(reg._fresh_fit(rows if reg._groups is None else tied), rows.data)
        fitted = replace(fitted, notes=(*fitted.notes, OTHER_ROWS))
    if groups is not None and reg._groups is None and reg.solver == "search":
        fitted = replace(fitted, notes=(*fitted.notes, FITTED_WITHOUT_GROUPS))
    return replace(fitted, groups=tied.groups or fitted.groups, time=tied.time or fitted.time)


def laid_over(reg: CALRegressor, X: Any, y: Any, sample_weight: Any) -> Fitted:
    """The model of a fitted ``reg`` over any rows, such as a test set."""
    if isinstance(reg, CALRegressor) and hasattr(reg, "model_"):
        data = admitted(reg, X, y, sample_weight).data
        if data.fingerprint != reg._fingerprint:
            return Fitted.over(on_own_scale(reg.model_), data.X, data.y, data.numbers)
    return fitted_to(reg, X, y, sample_weight)


def admitted(reg: CALRegressor, X: Any, y: Any, sample_weight: Any) -> Admitted:
    """The rows, encoded as the fitted ``reg`` encodes them."""
    rows = admit(as_pandas(X), y, sample_weight, reg.model_.columns, reg)
    if (width := rows.data.X.shape[1]) != len(reg.model_.default.coef):
        raise CALRError(f"X has {width} predictors, and the fit had {len(reg.model_.default.coef)}. Pass the same X.")
    return rows.on_scale(reg.model_.log_features, reg.model_.log_target)
