"""The sidebar: the table, its columns and the solver's settings. It leaves a Request for the page."""

from dataclasses import dataclass
from typing import Any

import streamlit as st

from calr_core.solvers import SOLVERS
from calr_core.tables.design import numeric_columns, unusable_columns
from pages.shared import source, state
from pages.shared.source import Table

MOST_AREAS = 12
AREAS = ["Auto", *range(MOST_AREAS + 1)]
EDGES = {"auto": "Auto", "boxes": "Boxes only", "any": "Any"}
FEATURE_CHOICES = {
    "edge_features": ("Predictors for edges", "Only these may bound an area."),
    "plane_features": ("Predictors for planes", "Only these get a slope."),
}


@dataclass(frozen=True, eq=False)
class Request:
    """``params`` are CALRegressor's. ``features`` is None for the default ones, and ``sample`` for all rows."""

    table: Table
    target: str | None
    features: tuple[str, ...] | None
    fill: bool
    weights: str | None
    sample: int | None
    params: dict[str, Any]


def show() -> None:
    table = _table_controls()
    target, features, fill, usual = _column_controls(table)
    params = _solver_controls()
    sample = None
    if (rows := SOLVERS[params["solver"]].sample_rows) and table.reading and len(table.reading.table) > rows:
        tie = state.bound("sample", False, state.is_flag, state.OF_PREDICTORS)
        wanted = st.toggle(f"Fit a sample of {rows} rows", help="This solver is exact, and takes few rows.", **tie)
        sample = rows if wanted else None
    with st.expander("More settings"):
        weights = None
        if params["solver"] == "search":
            weights = _weights_control(table, target)
            params |= _search_controls([name for name in (usual if features is None else features) if name != weights])
        params |= _further_controls(params["solver"])
    if features is not None:
        features = tuple(name for name in features if name != weights)
    st.session_state["request"] = Request(table, target, features, fill, weights, sample, params)


def request() -> Request:
    return st.session_state["request"]


def _table_controls() -> Table:
    titles = {key: entry.title for key, entry in source.sources().items()}
    state.choose(
        "Table", "table", titles, source.FIRST_DEMO, state.OF_TABLE, help="A demo, or a file that you uploaded."
    )
    source.uploader(
        "Upload a table", "table", source.add_own, "CSV, TSV, text, xlsx or Parquet; the Data page takes pasted cells."
    )
    return source.current_table()


def left_out(table: Table, target: str, fill: bool) -> dict[str, str]:
    assert table.reading is not None
    frame = table.reading.table
    return state.remembered("left out", (table.key, target, fill), lambda: unusable_columns(frame, target, fill), 4)


def _column_controls(table: Table) -> tuple[str | None, tuple[str, ...] | None, bool, list[str]]:
    """The target, the predictors unless they are the usual ones, whether to fill gaps, and the usual ones."""
    fill = state.get("fill", False, state.is_flag)
    if table.reading is None:
        return None, None, fill, []
    frame = table.reading.table
    if not (numeric := _numeric(table)):
        return None, None, fill, []
    names = dict(zip(numeric, numeric, strict=True))
    target = state.choose("Target", "target", names, numeric[-1], state.OF_TARGET, help="The column to predict.")
    others = [name for name in frame if name != target]
    usual = [name for name in others if name not in left_out(table, target, fill)]
    tie = state.bound("features", usual, state.some_of(others), state.OF_PREDICTORS)
    features = st.multiselect("Predictors", others, help="The columns that the areas and planes may use.", **tie)
    return target, None if features == usual else tuple(features), fill, usual


def _numeric(table: Table) -> list[str]:
    reading = table.reading
    return state.remembered("numeric", table.key, lambda: numeric_columns(reading.table), 2) if reading else []


def _weights_control(table: Table, target: str | None) -> str | None:
    names = {"": "Equal"} | {name: name for name in _numeric(table) if name != target}
    about = "A column that says how much each row counts; 0 leaves a row out. It is then no predictor."
    return state.choose("Weights", "weights", names, "", state.OF_PREDICTORS, help=about) or None


def _search_controls(predictors: list[str]) -> dict[str, Any]:
    # Released links say "boxes=true".
    usual = "boxes" if state.get("boxes", False, state.is_flag) else "auto"
    about = "Auto keeps to boxes unless slanted edges clearly pay. Any slants them for a small gain too."
    params = {"edges": state.choose("Edges", "edges", EDGES, usual, help=about)}
    for name, (label, about) in FEATURE_CHOICES.items():
        tie = state.bound(name, [], state.some_of(predictors))
        params[name] = st.multiselect(label, predictors, help=about, placeholder="All", **tie) or None
    about = "The solver picks the best. With 2, one map shows every area exactly."
    return params | {"max_edge_features": _whole("Most predictors for edges", "max_edge_features", None, 1, about)}


def _solver_controls() -> dict[str, Any]:
    solver = state.choose(
        "Solver",
        "solver",
        {name: solver.title for name, solver in SOLVERS.items()},
        "search",
        help="The general search takes any table; the paper's solvers need separable or very few rows.",
    )
    areas = st.select_slider(
        "Number of areas (M)",
        AREAS,
        help="How many convex areas get a plane of their own; Auto lets the data decide.",
        **state.bound("areas", "Auto", state.one_of(AREAS)),
    )
    left, right = st.columns(2)
    with left:
        tau = _number(
            "Significance (τ)", "tau", 0.05, 1, "An area stays only if chance would give it less often than this."
        )
        delta = _number(
            "Least gap (δ)", "delta", None, None, "Two planes closer than this, in the target's units, count as one."
        )
    with right:
        epsilon = _number(
            "Fit band (ε)", "epsilon", None, None, "A row fits a plane if it is this close, in the target's units."
        )
        seed = _whole("Seed", "seed", 0, 0, "The same seed gives the same model; another shows how much is luck.")
    return {
        "solver": solver,
        "n_areas": "auto" if areas == "Auto" else areas,
        "tau": 0.05 if tau is None else tau,
        "epsilon": epsilon,
        "delta": delta,
        "random_state": seed or 0,
    }


def _further_controls(solver: str) -> dict[str, Any]:
    params = {
        "max_facets": _whole("Most facets (K)", "facets", None, 1, "The most edges that one area may have."),
        "min_rows": _whole("Fewest rows", "least", None, 1, "The fewest rows for an area, and for the default."),
        "time_limit": _number("Time limit (seconds)", "seconds", None, None, "Return the best model found by then."),
    }
    if solver in ("cas", "cas2"):
        draws = {"local": "From neighbourhoods", "uniform": "Uniform, as printed"}
        params["draws"] = state.choose("Draws", "draws", draws, "local", help="Where each sample of rows comes from.")
    if solver in ("cas", "cas2", "naive"):
        ways = {"cac": "cac (linear programme)", "cacs": "cacs (SVM)"}
        params["enclosure"] = state.choose("Enclosure", "enclosure", ways, "cac", help="How each edge is found.")
    if solver == "mip":
        params["margin"] = _number("Margin", "margin", 1e-4, 1, "How far rows stay from edges, in deviations.") or 1e-4
    return params


def _number(label: str, name: str, default: float | None, high: float | None, about: str) -> Any:
    tie = state.bound(
        name, default, state.between(0, high or 1e300), to_widget=lambda v: None if v is None else float(v)
    )
    top = None if high is None else float(high)
    return st.number_input(label, 0.0, top, None, 0.01, "%g", help=about, placeholder="Auto", **tie)


def _whole(label: str, name: str, default: int | None, low: int, about: str) -> Any:
    tie = state.bound(name, default, state.between(low, 2**32, whole=True))
    return st.number_input(label, low, 2**32, None, help=about, placeholder="Auto", **tie)
