"""``assess``: from a caller's estimator and rows to an assessment."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from calr_core.analysis.changes.formulas import Spelling
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.guidance.family import family_text, suggested_family
from calr_core.analysis.guidance.follow_up import follow_up_in
from calr_core.analysis.guidance.logarithms import suggested_logarithms
from calr_core.analysis.verdict.assessment import Assessment
from calr_core.analysis.verdict.refits import FoldRefits
from calr_core.classifier import Estimator, as_regressor
from calr_core.errors import CALRError
from calr_core.estimator import CALRegressor, fit_in_place, fitted_copy, record_of
from calr_core.model.calf import on_own_scale
from calr_core.model.columns import as_pandas, find_column
from calr_core.solvers import solver_named
from calr_core.text.names import target_name
from calr_core.text.units import checked_units
from calr_core.validation import CheckedRows, checked_rows

OTHER_ROWS = "The estimator was fitted to other rows or weights, so this is a fresh fit to these, with its settings."
FITTED_WITHOUT_GROUPS = (
    "The estimator was fitted without the groups, so they only decide the folds. "
    "To give each a level of its own, pass them to fit too."
)


def assess(
    reg: Estimator,
    X: ArrayLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    groups: ArrayLike | str | None = None,
    time: ArrayLike | str | None = None,
    n_jobs: int | None = None,
    units: Mapping[str, str] | None = None,
) -> Assessment:
    """Say whether the areas that ``reg`` found in these rows are real. It refits each fold, and leaves ``reg`` be.

    ``groups`` keeps each patient, firm or site in one fold, and ``time`` makes the folds of blocks. Each is a value
    for every row, or the name of a column of ``X``. An unfitted ``reg`` is fitted with them. ``n_jobs`` is joblib's.
    ``units`` gives the sentences a unit for some of the columns, or for the target.

    >>> X = np.linspace(0, 10, 100)[:, None]
    >>> y = 5.0 * (X[:, 0] > 4) + np.random.default_rng(0).normal(0, 0.3, 100)
    >>> assess(CALRegressor().fit(X, y), X, y).grade
    'real'
    """
    if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
        raise CALRError(f"n_jobs must be a number of processes, or -1 for all; got {n_jobs!r}.")
    fitted = fitted_to(reg, X, y, sample_weight, groups, time)
    names = [target_name(fitted.model), *(column.name for column in fitted.columns), *getattr(X, "columns", ())]
    fitted = replace(fitted, units=checked_units(units, dict.fromkeys(names)))
    family = suggested_family(fitted)
    if family:
        advice = f"{family_text(target_name(fitted.model), family)} Try family='{family}'."
        fitted = replace(fitted, notes=(*fitted.notes, advice))
    if isinstance(X, pd.DataFrame) and isinstance(y, pd.Series) and len(X) == len(y) and fitted.model.per is None:
        target = target_name(fitted.model)
        if follow_up := follow_up_in(X.assign(**{target: y.to_numpy()}), target):
            advice = (
                f"{follow_up.warning(target)} See prepare_table's per, with family='poisson', for a rate of events."
            )
            fitted = replace(fitted, notes=(*fitted.notes, advice))
    logarithms = suggested_logarithms(fitted)
    if logarithms:
        fitted = replace(fitted, notes=(*fitted.notes, f"{logarithms.text} See log_target and log_features."))
    return Assessment(FoldRefits(fitted, fitted.recipe), n_jobs=n_jobs)


def fitted_to(reg: Any, X: Any, y: Any, sample_weight: Any, groups: Any = None, time: Any = None) -> Fitted:
    """The fit of these very rows: that of ``reg`` if it is one, and otherwise a fresh one with the same settings."""
    reg, y = as_regressor(reg, y)
    if not isinstance(reg, CALRegressor):
        raise CALRError(f"The first argument must be a CALRegressor or a CALClassifier; got {type(reg).__name__}.")
    table = as_pandas(X)
    if hasattr(reg, "model_"):
        rows = _encoded_as_at_the_fit(reg, table, y, sample_weight).with_groups_and_time(groups, time, table)
        fitted = _fit_of_these_rows(reg, rows)
    else:
        reg = clone(reg)
        rows = _fit_for_the_first_time(reg, table, y, sample_weight, groups, time)
        fitted = Fitted.on(reg, rows.data)
    fitted = replace(fitted, groups=rows.groups or fitted.groups, time=rows.time or fitted.time)
    return replace(fitted, spelling=Spelling.on(table, fitted.model), kept=rows.kept)


def laid_over(reg: Any, X: Any, y: Any, sample_weight: Any) -> Fitted:
    """The model of a fitted ``reg`` over any rows, such as a test set. An unfitted one is fitted to them."""
    reg, y = as_regressor(reg, y)
    if not (isinstance(reg, CALRegressor) and hasattr(reg, "model_")):
        return fitted_to(reg, X, y, sample_weight)
    data = _encoded_as_at_the_fit(reg, as_pandas(X), y, sample_weight).data
    if data.fingerprint == record_of(reg).fingerprint:
        return Fitted.on(reg, data)
    return Fitted.over(on_own_scale(reg.model_), data.X, data.y, data.numbers)


def _fit_for_the_first_time(
    reg: CALRegressor, table: Any, y: Any, sample_weight: Any, groups: Any, time: Any
) -> CheckedRows:
    """Fit ``reg`` in place. Returns the rows, with their groups and time."""
    X = table
    passed = None
    if isinstance(table, pd.DataFrame) and isinstance(groups, str):
        name = find_column(table.columns, groups)
        if name:
            # The column of groups is no predictor.
            groups = table[name]
            X = table.drop(columns=name)
            passed = list(table.columns) if all(isinstance(each, str) for each in table.columns) else None
    if solver_named(reg.solver).takes_groups:
        return fit_in_place(reg, X, y, sample_weight, groups, time, passed=passed)
    # For another solver, the groups and the time only decide the folds.
    return fit_in_place(reg, X, y, sample_weight, passed=passed).with_groups_and_time(groups, time, table)


def _fit_of_these_rows(reg: CALRegressor, rows: CheckedRows) -> Fitted:
    """The fit of ``reg`` if these are its own rows, and otherwise a fresh one. A note says what was done."""
    record = record_of(reg)
    notes = []
    if rows.data.fingerprint != record.fingerprint:
        if record.groups is None:
            # The fresh fit is made as the first was, which knew of no groups.
            plain_data = rows.data.with_groups_and_time(None, None)
            reg = fitted_copy(reg, rows._replace(data=plain_data, groups=None, time=None))
        elif rows.groups is None:
            raise CALRError("The estimator was fitted with groups, to other rows. Pass the groups of these rows too.")
        else:
            reg = fitted_copy(reg, rows)
        notes.append(OTHER_ROWS)
    if rows.groups is not None and record.groups is None and record.recipe.abilities.takes_groups:
        notes.append(FITTED_WITHOUT_GROUPS)
    fitted = Fitted.on(reg, rows.data)
    return replace(fitted, notes=(*fitted.notes, *notes))


def _encoded_as_at_the_fit(reg: CALRegressor, table: Any, y: Any, sample_weight: Any) -> CheckedRows:
    model = reg.model_
    arms = record_of(reg).arms
    rows = checked_rows(table, y, sample_weight, model.columns if arms is None else arms.passed, reg, model.classes)
    rows = rows if arms is None else arms.of(rows)
    width = rows.data.X.shape[1]
    if width != len(model.default.coef):
        raise CALRError(f"X has {width} predictors, and the fit had {len(model.default.coef)}. Pass the same X.")
    return rows.on_scale(model.log_features, model.log_target, model.family)
