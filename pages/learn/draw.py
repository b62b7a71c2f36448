"""Draw convex areas on a map, and compare their error with the solver's."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from calr_core.analysis.drawing import drawn_model, hull_of
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.sizes import UNTESTED
from calr_core.analysis.viewpoint import Viewpoint
from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.estimator import CALRegressor
from calr_core.export.markup import cards_html
from calr_core.figures.areas import TRUTH_LINE, line_trace, map_figure
from calr_core.figures.planes import planes_figure
from calr_core.figures.scene import Scene
from calr_core.model import Polyhedron
from calr_core.model.columns import as_numbers
from calr_core.text.describe import number_text
from pages.learn.toy import recipe_controls, toy_fit
from pages.shared import fits, sidebar, state, text, work
from pages.shared.chart import Event, chart

MOST_UNDOS = 50
ON = {"sandbox": "A synthetic table", "table": "A demo or my own table"}


@dataclass(frozen=True, eq=False)
class Drawing:
    """One state that Undo can return to. ``stroke`` is the last shape, if it had to be replaced by its hull."""

    regions: tuple[Polyhedron, ...] = ()
    stroke: Array | None = None


def show() -> None:
    with st.sidebar:
        on = state.choose("Draw on", "draw_on", ON, "sandbox")
    key, solved = _from_sandbox() if on == "sandbox" else _from_table()
    if solved is None:
        return
    history: list[Drawing] = state.remembered("drawings", key, lambda: [Drawing()], size=4)
    scene = Scene(_fitted(solved, history[-1].regions), Viewpoint((0, 1), (0.0, 0.0)))
    with st.container():
        if st.session_state.get("improving") is history[-1]:
            _improve(solved, history)
            scene = replace(scene, fitted=_fitted(solved, history[-1].regions))
    drawing, (linear, mine) = history[-1], scene.fitted.training.errors()
    with st.container(horizontal=True, vertical_alignment="center"):
        tiles = [
            ("Your training MSE", mine.mse, f"M = {len(drawing.regions)}"),
            ("The solver's", solved.training.errors()[1].mse, f"M = {len(solved.model.areas)}"),
            ("One plane", number_text(linear.mse), ""),
        ]
        st.html(text.tiles_html(tiles))
        st.button("Undo", on_click=history.__delitem__, args=(-1,), disabled=len(history) < 2, icon=":material/undo:")
        st.button("Clear", on_click=history.append, args=(Drawing(),), disabled=not drawing.regions)
        st.button(
            "Improve mine",
            on_click=st.session_state.update,
            kwargs={"improving": drawing},
            disabled=not drawing.regions,
            type="primary",
        )
    _message(drawing)
    _pictures(scene, key, history, solved)
    st.html(cards_html(scene.fitted.areas))


def _from_sandbox() -> tuple[Any, Fitted | None]:
    recipe = recipe_controls()
    fit = toy_fit("draw", recipe, recipe.made().table)
    return recipe, fit and fit.fitted


def _from_table() -> tuple[Any, Fitted | None]:
    with st.sidebar:
        sidebar.show()
    if (count := fits.design_of(sidebar.request()).X.shape[1]) != 2:
        raise CALRError(
            f"A map to draw on takes exactly two predictors, and there are {count}. Choose two in the sidebar."
        )
    result = fits.current()
    return fits.rows_key(sidebar.request()), None if result is None else result.fitted


def _fitted(solved: Fitted, regions: tuple[Polyhedron, ...]) -> Fitted:
    model = drawn_model(solved.X, solved.y, regions, solved.model.columns, solved.model.target)
    return Fitted.over(model, solved.X, solved.y, solved.row_numbers)


def _improve(solved: Fitted, history: list[Drawing]) -> None:
    start = _fitted(solved, history[-1].regions).model
    estimator = CALRegressor(len(start.areas), max_areas=len(start.areas), min_rows=4, **UNTESTED)
    better = work.slow(
        "improve", start, lambda progress: estimator.fit(solved.X, solved.y, progress=progress, start=start).model_
    )
    if better is not None:
        del st.session_state["improving"]
        history.append(Drawing(tuple(area.region for area in better.areas)))


def _message(drawing: Drawing) -> None:
    refused, reason = st.session_state.get("refused", (None, ""))
    if refused is drawing:
        st.error(reason)
    elif drawing.stroke is not None:
        st.warning("Your shape (dashed) is not convex, so the area is its convex hull.")
    else:
        st.info("Hold the mouse button down on the map, and draw around rows that seem to share a plane.")


def _pictures(scene: Scene, key: Any, history: list[Drawing], solved: Fitted) -> None:
    def add(event: Event) -> None:
        if "lasso" not in event:
            return
        along = [pd.Series(event["lasso"][name]) for name in "xy"]
        stroke = np.column_stack(
            [as_numbers(pd.to_datetime(v, format="ISO8601") if v.dtype.kind == "O" else v) for v in along]
        )
        try:
            region, was_convex = hull_of(stroke, scene.spans)
            regions = (*history[-1].regions, region)
            _fitted(solved, regions)
            history[:] = [*history[-MOST_UNDOS:], Drawing(regions, None if was_convex else stroke)]
            st.session_state.pop("refused", None)
        except CALRError as error:
            st.session_state["refused"] = (history[-1], str(error))
        st.session_state["strokes"] = st.session_state.get("strokes", 0) + 1

    # The count of strokes changes the figure, so that a refused outline is wiped too.
    figure = map_figure(scene, shaded=True).update_layout(dragmode="lasso", meta=st.session_state.get("strokes", 0))
    if (stroke := history[-1].stroke) is not None:
        figure.add_trace(line_trace(scene.coordinates(np.vstack([stroke, stroke[:1]])), "Your shape", TRUTH_LINE))
    left, right = st.columns(2)
    with left:
        chart("drawing", figure, 480, key, add)
    with right:
        chart("planes", planes_figure(scene), 480, key)
