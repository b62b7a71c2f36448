"""Load a saved model, and see it over the sidebar's table."""

import math
from collections.abc import Iterator

import numpy as np
import streamlit as st

from calr_core.analysis.fitted import Fitted, on_scale_of
from calr_core.errors import CALRError
from calr_core.export.markup import cards_html, table_html
from calr_core.figures.scene import Scene
from calr_core.model import CALF
from calr_core.model.calf import columns_of, on_own_scale, predictors_of
from calr_core.model.columns import Column, encode, sources_of
from calr_core.numerals import number_text
from calr_core.observations import Observations
from calr_core.tables.read import read
from calr_core.text.conditions import conditions_of
from calr_core.text.names import area_name, capitalised, loss_name, modelled_name, target_name, term_name
from pages.visitor import caches, choices, source, state
from pages.visitor.entries import queued
from pages.visitor.opening import Loaded, load_model
from pages.visitor.source import Table
from pages.widgets import pictures, text, view


def loaded() -> Loaded | None:
    return st.session_state.get("saved model")


def controls() -> None:
    source.uploader("A model file (JSON)", "model", _load)
    with st.container():
        refusal = st.session_state.get("model refusal")
        if refusal:
            st.error(text.literal(refusal))
        if loaded():
            st.button("Go back to the current fit", on_click=queued(_unload))
        else:
            text.aside(
                "Explore's Download button and `calr fit --out` save models. One loaded here serves all three tabs."
            )


def over_table(saved: Loaded, table: Table) -> Fitted:
    def lay_over() -> Fitted:
        model = saved.model
        columns = list(columns_of(model))
        target = Column(target_name(model), "category", model.classes) if model.classes else Column(target_name(model))
        columns += [target, Column(model.per)] if model.per else [target]
        # The rows and the target are read as a fit would read them, so that a total or a gap's code stays out.
        frame = read(table.source.contents(), table.options, for_columns=sources_of(columns_of(model))).table
        try:
            values, problems = encode(columns, frame)
        except CALRError as error:
            raise CALRError(f"{error} Or choose, in the sidebar, a table that has the model's columns.") from error
        trials = values[:, -1] if model.per else np.ones(len(values))
        problems = np.where((problems == "") & ~(trials > 0), f"{model.per} is not above 0", problems)
        rows = np.flatnonzero(problems == "")
        if not len(rows):
            raise CALRError(f"No row of the table suits the model; in the first, {problems[0]}. Choose another table.")
        width = len(model.default.coef)
        data = Observations.of(values[rows, :width], values[rows, width] / trials[rows], trials[rows], rows + 1)
        data = on_scale_of(model, data)
        return Fitted.over(on_own_scale(model), data.X, data.y, data.numbers, trials[rows])

    return caches.remembered("laid over", (saved.model, table.key), lay_over, size=1)


def over_table_if_it_suits(saved: Loaded, table: Table) -> Fitted | None:
    try:
        return over_table(saved, table)
    except CALRError:
        return None


def show(saved: Loaded, table: Table) -> None:
    """Over the sidebar's table if that suits it, and otherwise by itself."""
    try:
        fitted = over_table(saved, table)
    except CALRError as error:
        st.info(text.literal(f"The model is shown by itself, and not over {table.source.title}. {error}"))
        st.html(table_html(("Region", "Where", "Plane"), _regions_of(saved.model), "regions wordy"))
        return
    _show_over(fitted)
    st.html(cards_html(fitted))


def _regions_of(model: CALF) -> Iterator[tuple[str, str, str]]:
    """With no rows to round them by, rules and planes keep a fixed number of digits."""
    inputs = predictors_of(model)
    ends = np.array(model.ranges or [(0.0, 1.0)] * len(inputs)).T
    rules = [" and ".join(conditions_of(area.region, inputs, ends)) for area in model.areas]
    for number, rule in [*enumerate(rules, 1), (0, "in no other area" if rules else "everywhere")]:
        function = model.functions[number]
        slopes = [(slope, term_name(each)) for slope, each in zip(function.coef, inputs, strict=True) if slope]
        terms = "".join(f" {'+-'[int(slope < 0)]} {number_text(abs(slope))} × {name}" for slope, name in slopes)
        yield area_name(number), rule, f"{modelled_name(model)} = {number_text(function.intercept)}{terms}"


def _other_table_text(fitted: Fitted) -> str:
    """Or "" if these are the fitted rows, read in the same way."""
    origin = fitted.model.origin
    if origin is None:
        return "This model's file does not say how its own table was read, so these errors may differ from the fit's."
    error = fitted.training.errors()[1].deviance
    if origin.rows == len(fitted.y) and math.isclose(origin.error, error, rel_tol=1e-6, abs_tol=1e-12):
        return ""
    settings = f" It had these settings. {'. '.join(origin.settings)}." if origin.settings else ""
    return (
        "This is another table than the model's own, or it is read or weighted otherwise. "
        f"The fit had {origin.rows:,} rows, and its {loss_name(fitted.model)} was {number_text(origin.error)}."
        f"{settings}"
    )


def _show_over(fitted: Fitted) -> None:
    with st.container():
        if doubt := _other_table_text(fitted):
            st.info(text.literal(doubt))
    linear, calr = fitted.training.errors()
    loss = capitalised(loss_name(fitted.model))
    tiles = [
        ("Areas (M)", len(fitted.model.areas), "as saved; nothing is refitted"),
        ("Rows", len(fitted.y), ""),
        (f"{loss} on this table", calr.deviance, f"one plane fitted here {number_text(linear.deviance)}"),
    ]
    st.html(text.tiles_html(tiles))
    scene = Scene(fitted, view.viewpoint_of(fitted))
    if len(fitted.columns) > 2:
        with st.container(horizontal=True):
            view.axis_controls(fitted, scene.viewpoint)
        with st.container(horizontal=True, vertical_alignment="center"):
            view.held_controls(fitted, scene.viewpoint)
    pictures.show(scene, fitted.model)


def _load(name: str, data: bytes) -> None:
    try:
        load_model(name, data)
        st.session_state["model refusal"] = ""
    except CALRError as error:
        st.session_state["model refusal"] = f"{name}: {error}"


def _unload() -> None:
    del st.session_state["saved model"]
    state.reset(choices.Change.MODEL)
