"""The sidebar: the table, its columns and the solver's settings. It leaves a Request for the page."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from calr_core.analysis.table_fit import Roles
from calr_core.model.families import FAMILIES, GAUSSIAN, POISSON
from calr_core.model.seasons import PARTS, season_name
from calr_core.solvers import SOLVERS, honours
from calr_core.solvers.settings import OPTIONS
from pages.visitor import choices, opening, question, source, state
from pages.visitor.caches import OfRows
from pages.visitor.labels import Labels, labels_for
from pages.visitor.source import Table
from pages.widgets import options, predictors, text

GROUPS = {"logs": "Logarithms", "shape": "Shape of the areas", "known": "What you already know"}


@dataclass(frozen=True, eq=False)
class Request:
    """``params`` are CALRegressor's, and ``features`` the chosen predictors."""

    table: Table
    roles: Roles
    params: dict[str, Any]
    features: tuple[str, ...] = ()
    labels: Labels = field(default_factory=lambda: Labels({}, {}))

    @property
    def rows_key(self) -> Hashable:
        rows = replace(self.roles, drop_wild=False)
        return self.table.key, rows, self.roles.sample and self.params["random_state"]

    @property
    def name(self) -> Hashable:
        """Tells this fit from any other. What a visitor pinned or adjusted is kept under it, and outlives the fit."""
        return self.table.key, self.roles, repr(self.params)

    @property
    def key(self) -> OfRows:
        return OfRows(self.rows_key, self.name)

    @property
    def search_key(self) -> OfRows:
        return OfRows(self.rows_key, (self.roles, repr(self.params | {"n_areas": None, "tau": None, "delta": None})))


def show() -> None:
    titles = {key: entry.title for key, entry in source.sources().items()}
    state.choose("Table", choices.SOURCE, titles, help="A demo, or a file that you uploaded.")
    about = "Text, a workbook or Parquet; or a saved analysis or model. Data takes pasted cells."
    source.uploader("Upload a table", "table", opening.take, about)
    table = source.current_table()
    solver = state.get(choices.SOLVER)
    roles, features = _column_controls(table, solver)
    family = _family(table, roles, solver)
    params = {"solver": solver, "family": family, "log_target": False} | _main_controls()
    treatment = question.treatment(table, features, solver)
    params |= {"effect_of": treatment, "arms": question.arms(table, treatment)}
    with st.expander("Rows: groups, time, weights"):
        roles = _row_controls(table, roles, solver)
    # Some solvers lack these groups. In a container they cannot shift the next expander, which would close it.
    groups = st.container()
    for group, title in GROUPS.items():
        names = options.in_group(group, solver)
        if not FAMILIES[family].is_additive and "log_target" in names:
            names.remove("log_target")
        if treatment:
            # Each subgroup has a level and an effect of its own.
            names = [name for name in names if name not in ("continuous", "shared_features")]
        if names:
            with groups.expander(title):
                params |= options.controls(names, features)
    with st.expander("Solver"):
        about = "The general search takes any table; the paper's solvers need separable or very few rows."
        state.choose("Solver", choices.SOLVER, {name: entry.title for name, entry in SOLVERS.items()}, help=about)
        rows = SOLVERS[solver].sample_rows
        if rows and table.reading and len(table.frame) > rows:
            about = "This solver is exact, and takes few rows."
            if st.toggle(f"Fit a sample of {rows} rows", help=about, **state.bound(choices.SAMPLE)):
                roles = replace(roles, sample=rows)
        params |= options.controls(options.in_group("solver", solver), features)
    if question.place_column(table, features, solver) and not state.get(choices.SEEKS_MORE):
        params["max_areas"] = 0
    labels = labels_for(list(table.frame) if table.reading else [])
    st.session_state["request"] = Request(table, roles, params, tuple(features), labels)


def request() -> Request:
    return st.session_state["request"]


def date_columns(table: Table) -> list[str]:
    return [name for name in table.frame if table.frame[name].dtype.kind == "M"]


def _column_controls(table: Table, solver: str) -> tuple[Roles, list[str]]:
    """The roles that decide the predictors, and those predictors."""
    fill = state.get(choices.FILL)
    numeric = table.numeric
    if not table.predictable:
        return Roles(fill=fill), []
    target = state.get(choices.TARGET_COLUMN.within(choices.one_of(table.predictable)).or_else(table.targets[0]))
    others = [name for name in table.frame if name != target]
    groups = state.get(choices.GROUPS.within(choices.one_of(others)))
    weights = state.get(choices.WEIGHTS.within(choices.one_of(set(numeric) & set(others))))
    if not SOLVERS[solver].takes_weights:
        weights = ""
    per = state.get(choices.PER.within(choices.one_of(_exposures(table, target, weights, solver))))
    usual = [name for name in others if name not in (*table.left_out(target, fill), groups, weights, per)]
    opening = [name for name in usual if name not in table.source.held_back]
    features = predictors.control(others, opening)
    features = [name for name in features if name not in (weights, per)]
    chosen = None if features == usual else tuple(features)
    dates = date_columns(table)
    calendar = tuple((date, part) for date, part in state.get(choices.CALENDAR) if date in dates and part in PARTS)
    return Roles(target, chosen, fill, weights or None, groups or None, per=per or None, calendar=calendar), features


def _exposures(table: Table, target: str, weights: str | None, solver: str) -> list[str]:
    """The columns that the target can be counted per."""
    if target not in table.numeric or not SOLVERS[solver].takes_weights:
        return []
    return [name for name in table.numeric if name not in (target, weights)]


def _family(table: Table, roles: Roles, solver: str) -> str:
    """The visitor's choice, or else the likeliest. A count is a mere guess, which gives way to other choices."""
    if roles.target is None:
        return GAUSSIAN.name
    suited = table.families(roles.target, roles.per)
    usual = suited[0]
    rules_out_counts = state.get(choices.FOR_OPTION["log_target"]) or not honours(solver, "family")
    if usual == POISSON.name and rules_out_counts:
        usual = GAUSSIAN.name
    return state.get(choices.FAMILY.within(choices.one_of(suited)).or_else(usual))


def _main_controls() -> dict[str, Any]:
    option = OPTIONS["n_areas"]
    slots = {}
    areas = st.select_slider(option.label, choices.AREA_COUNTS, help=option.about, **state.bound(choices.AREAS))
    params: dict[str, Any] = {"n_areas": "auto" if areas == "Auto" else areas}
    slots["n_areas"] = st.empty()
    places = [st.container(), *st.columns(2, gap="xsmall")]
    for place, name in zip(places, ("tau", "epsilon", "delta"), strict=True):
        with place:
            params |= options.controls([name], [])
            slots[name] = st.empty()
    for slot in slots.values():
        slot.html('<div class="calr-quiet calr-estimate">&nbsp;</div>')
    st.session_state["estimates"] = slots | {"answer": st.empty()}
    if params["tau"] == 0:
        # No area can pass, which the solver knows as M = 0.
        params |= {"tau": OPTIONS["tau"].default, "n_areas": 0}
    return params


def _row_controls(table: Table, roles: Roles, solver: str) -> Roles:
    if roles.target is None:
        text.aside("These need a table with numbers.")
        return roles
    others = {name: name for name in table.frame if name != roles.target}
    about = "A column of patients, firms or sites. Each gets a level of its own, and stays in one fold."
    state.choose("Groups", choices.GROUPS, {"": "None"} | others, help=about)
    dates = {name: f"{name} (suggested)" for name in date_columns(table)}
    times = {"": "None"} | dates | {name: name for name in table.numeric if name in others}
    time = state.choose("Time", choices.TIME, times, help="Folds and resamples become blocks of this column.")
    if dates:
        seasons = {season_name(date, part): [date, part] for date in dates for part in PARTS}
        binding = state.bound(
            choices.CALENDAR,
            lambda pairs: [name for name, pair in seasons.items() if pair in pairs],
            lambda names: [seasons[name] for name in names] or None,
        )
        about = "Further predictors that are worked out from a date, for a target that repeats over the year or week."
        st.multiselect("Seasons", list(seasons), placeholder="None", help=about, **binding.as_default)
    if SOLVERS[solver].takes_weights:
        about = "A column that says how much each row counts; 0 leaves a row out. It is then no predictor."
        numbers = {name: name for name in table.numeric if name in others}
        state.choose("Weights", choices.WEIGHTS, {"": "Equal"} | numbers, help=about)
    exposures = {name: name for name in _exposures(table, roles.target, roles.weights, solver)}
    if exposures:
        about = "The trials of a number of yeses, or the exposure of a count. The target becomes a share or a rate."
        state.choose("Counted per", choices.PER, {"": "Row"} | exposures, help=about)
    about = "Refit without the rows that a note names as wild."
    return replace(
        roles,
        time=time or None,
        drop_wild=st.toggle("Leave out wild rows", help=about, **state.bound(choices.DROP_WILD)),
    )
