"""From a table and a user's choices to a fit: the one path that the command and the app share."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from calr_core.analysis.changes.formulas import Spelling
from calr_core.analysis.fitted import Fitted
from calr_core.arms import arms_in
from calr_core.arrays import Array, sample_rows
from calr_core.estimator import CALRegressor, fit_in_place
from calr_core.model.seasons import season_name
from calr_core.numerals import plural
from calr_core.solvers import solver_named
from calr_core.solvers.monitor import Progress
from calr_core.tables.design.defaults import default_target
from calr_core.tables.design.matrix import Design, design_notes, named_column, prepare_table
from calr_core.tables.design.subjects import numbers_subjects
from calr_core.text.names import listing
from calr_core.validation import CheckedRows


@dataclass(frozen=True)
class Roles:
    """What each column is for, and which rows count. ``sample`` is a number of rows to draw.

    ``calendar`` has pairs of a column of dates and its part, such as "month".
    """

    target: str | None = None
    features: tuple[str, ...] | None = None
    fill: bool = False
    weights: str | None = None
    groups: str | None = None
    time: str | None = None
    sample: int | None = None
    drop_wild: bool = False
    per: str | None = None
    calendar: tuple[tuple[str, str], ...] = ()

    @property
    def parts_by_date(self) -> dict[str, list[str]]:
        return {date: [part for each, part in self.calendar if each == date] for date, _ in self.calendar}

    @property
    def in_words(self) -> dict[str, str]:
        """By field, the roles that were given, other than the target and the predictors."""
        named = {"groups": "Groups", "time": "Time", "weights": "Weights", "per": "Counted per"}
        words = {field: f"{title}: {getattr(self, field)}" for field, title in named.items() if getattr(self, field)}
        if self.calendar:
            words["calendar"] = f"Seasons: {listing([season_name(*pair) for pair in self.calendar])}"
        switches = {"fill": "Gaps filled", "drop_wild": "Wild rows left out", "sample": f"A sample of {self.sample}"}
        return words | {field: title for field, title in switches.items() if getattr(self, field)}


@dataclass(frozen=True, eq=False)
class TableFit:
    """``notes`` are those on the table; the solver's are in ``fitted``. ``dropped`` has the wild rows' positions."""

    roles: Roles
    design: Design
    estimator: CALRegressor
    fitted: Fitted
    notes: list[str]
    dropped: list[int]

    def labelled(self, names: Mapping[str, str], units: Mapping[str, str]) -> "TableFit":
        return replace(self, fitted=self.fitted.labelled(names, units))


def design_for(table: pd.DataFrame, roles: Roles, seed: int = 0) -> Design:
    """The groups' column is no default predictor, and neither it nor the time is the default target."""
    groups = named_column(table, roles.groups) if roles.groups else None
    time = named_column(table, roles.time) if roles.time else None
    named = [name for name in (roles.target, roles.weights, roles.per, *(roles.features or ())) if name]
    named = [named_column(table, name) for name in named]

    if time and time == table.columns[-1] and time not in named:
        # The default target is the last numeric column, so the time goes first.
        table = table[[time, *table.columns[:-1]]]
    target = roles.target
    if target is None and groups and numbers_subjects(table, groups):
        # Numbered subjects show which columns are outcomes, so the target is chosen before they are taken away.
        weights = [named_column(table, name) for name in (roles.weights, roles.per) if name]
        target = default_target(table.drop(columns=weights))
    if groups and groups not in named:
        table = table.drop(columns=groups)

    design = prepare_table(
        table,
        target,
        roles.features,
        fill=roles.fill,
        weights=roles.weights,
        per=roles.per,
        calendar=roles.parts_by_date,
    )
    if roles.sample is None:
        return design
    return _part(design, sample_rows(len(design.y), roles.sample, np.random.default_rng(seed)))


def fit_table(
    table: pd.DataFrame, design: Design, roles: Roles, estimator: CALRegressor, progress: Progress | None = None
) -> TableFit:
    """``design`` is what ``design_for`` made of the table. ``estimator`` is fitted in place."""
    notes = design_notes(design)
    if roles.sample:
        notes.append(f"Only a sample of {len(design.y)} rows was fitted.")
    arms = arms_in(estimator.get_params(), design.columns or (), list(design.X.columns))
    if arms is not None and not (is_kept := arms.to_fit(design.X.to_numpy())).all():
        notes.append(arms.note(int((~is_kept).sum())))
        design = _part(design, np.flatnonzero(is_kept))
    rows = _fit(estimator, table, design, roles, progress)

    if roles.groups and (blank := int(table[named_column(table, roles.groups)].iloc[design.y.index].isna().sum())):
        notes.append(f"Rows with no {roles.groups}, each of which counts as a group by itself: {blank:,}.")
    wild = estimator.details_.get("wild_rows", []) if roles.drop_wild else []
    dropped = design.y.index[wild].tolist()
    if dropped:
        numbers = ", ".join(f"{position + 1:,}" for position in dropped)
        notes.append(f"Left out as wild, as you asked: {plural('row', len(dropped))} {numbers}.")
        design = _part(design, np.delete(np.arange(len(design.y)), wild))
        # The caller's estimator keeps its search of all rows, for the next change of M, τ or δ.
        estimator = copy.copy(estimator)
        rows = _fit(estimator, table, design, roles, progress)

    fitted = replace(Fitted.on(estimator, rows.data), groups=rows.groups, time=rows.time)
    fitted = replace(fitted, spelling=Spelling.on(table, fitted.model))
    return TableFit(roles, design, estimator, fitted, notes, dropped)


def _fit(
    estimator: CALRegressor, table: pd.DataFrame, design: Design, roles: Roles, progress: Progress | None
) -> CheckedRows:
    """Fit the estimator in place. Returns the rows, with their groups and time."""

    def cells_of(name: str | None) -> pd.Series | None:
        return table[named_column(table, name)].iloc[design.y.index] if name else None

    groups = cells_of(roles.groups)
    time = cells_of(roles.time)
    fit = partial(
        fit_in_place, estimator, design.X, design.y, design.weights, columns=design.columns, progress=progress
    )
    if solver_named(estimator.solver).takes_groups:
        return fit(groups, time)
    # For another solver, the groups and the time only decide the folds.
    return fit().with_groups_and_time(groups, time, design.X)


def _part(design: Design, rows: Array) -> Design:
    weights = None if design.weights is None else design.weights.iloc[rows]
    return replace(design, X=design.X.iloc[rows], y=design.y.iloc[rows], weights=weights)
