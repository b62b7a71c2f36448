"""From a table and a user's choices to a fit: the one path that the command and the app share."""

import copy
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array, sample_rows
from calr_core.estimator import CALRegressor
from calr_core.grouping import Grouping
from calr_core.solvers.monitor import Progress
from calr_core.tables.defaults import default_target
from calr_core.tables.design import Design, design_notes, named_column, prepare_table
from calr_core.tables.subjects import numbers_subjects


@dataclass(frozen=True)
class Roles:
    """What each column is for, and which rows count. ``sample`` is a number of rows to draw."""

    target: str | None = None
    features: tuple[str, ...] | None = None
    fill: bool = False
    weights: str | None = None
    groups: str | None = None
    time: str | None = None
    sample: int | None = None
    drop_wild: bool = False


@dataclass(frozen=True, eq=False)
class TableFit:
    """``notes`` are those on the table; the solver's are in ``fitted``. ``dropped`` has the wild rows' positions."""

    roles: Roles
    design: Design
    estimator: CALRegressor
    fitted: Fitted
    notes: list[str]
    dropped: list[int]


def design_for(table: pd.DataFrame, roles: Roles, seed: int = 0) -> Design:
    """The groups' column is no default predictor, and neither it nor the time is the default target."""
    groups, time = (name and named_column(table, name) for name in (roles.groups, roles.time))
    asked = [named_column(table, name) for name in (roles.target, roles.weights, *(roles.features or ())) if name]
    if time and time not in asked:
        table = table[[time, *(name for name in table if name != time)]] if table.columns[-1] == time else table
    target = roles.target
    if target is None and groups and numbers_subjects(table, groups):
        # Numbered subjects show which columns are outcomes, so the target is chosen before they are taken away.
        target = default_target(table.drop(columns=[named_column(table, roles.weights)] if roles.weights else []))
    table = table.drop(columns=groups) if groups and groups not in asked else table
    design = prepare_table(table, target, roles.features, fill=roles.fill, weights=roles.weights)
    if roles.sample is None:
        return design
    return _part(design, sample_rows(len(design.y), roles.sample, np.random.default_rng(seed)))


def fit_table(
    table: pd.DataFrame, design: Design, roles: Roles, estimator: CALRegressor, progress: Progress | None = None
) -> TableFit:
    """``design`` is what ``design_for`` made of the table. ``estimator`` is fitted in place."""
    notes = design_notes(design) + [f"Only a sample of {len(design.y)} rows was fitted."] * bool(roles.sample)
    _fit(estimator, table, design, roles, progress)
    wild = estimator.details_.get("wild_rows", []) if roles.drop_wild else []
    if dropped := design.y.index[wild].tolist():
        numbers = ", ".join(f"{position + 1:,}" for position in dropped)
        notes.append(f"Left out as wild, as you asked: row{'s' * (len(wild) > 1)} {numbers}.")
        design = _part(design, np.delete(np.arange(len(design.y)), wild))
        estimator = _fit(copy.copy(estimator), table, design, roles, progress)
    fitted = Fitted.of(estimator, design)
    groups, time = (
        name and Grouping.of(table[named_column(table, name)].iloc[design.y.index], fitted.row_numbers, role)
        for role, name in (("groups", roles.groups), ("time", roles.time))
    )
    return TableFit(roles, design, estimator, replace(fitted, groups=groups or None, time=time or None), notes, dropped)


def _fit(
    estimator: CALRegressor, table: pd.DataFrame, design: Design, roles: Roles, progress: Progress | None
) -> CALRegressor:
    """The paper's solvers know nothing of groups or time, which then only decide the folds."""
    names = (roles.groups, roles.time) if estimator.solver == "search" else (None, None)
    groups, time = (table[named_column(table, name)].iloc[design.y.index] if name else None for name in names)
    return estimator._fit(design.X, design.y, design.weights, groups, time, progress, None)


def _part(design: Design, rows: Array) -> Design:
    weights = None if design.weights is None else design.weights.iloc[rows]
    return replace(design, X=design.X.iloc[rows], y=design.y.iloc[rows], weights=weights)
