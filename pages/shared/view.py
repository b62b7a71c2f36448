"""The visitor's view of a fit: the axes, the slice, the highlighted area and the chosen rows. None refits."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.viewpoint import Viewpoint, best_viewpoint, central_row, facet_use
from calr_core.arrays import Array
from calr_core.figures.scene import Scene
from calr_core.model.columns import Column, Predictor
from calr_core.text.describe import area_name
from pages.shared import state
from pages.shared.chart import Event
from pages.shared.text import literal

EPOCH = datetime(1970, 1, 1)
SLIDERS_IN_A_ROW = 4
# A longer list would make the page's link too long to send.
MOST_IN_LINK = 200


def choose_rows(rows: list[int]) -> None:
    st.session_state["lassoed"] = rows
    state.put("rows", (rows or None) if len(rows) <= MOST_IN_LINK else "many")


def chosen_rows(fitted: Fitted) -> list[int]:
    rows: Any = state.get("rows", [], lambda rows: rows == "many" or isinstance(rows, list))
    rows = st.session_state.get("lassoed", []) if rows == "many" else rows
    return list(filter(state.between(0, len(fitted.y) - 1, whole=True), rows))


def on_event(event: Event) -> None:
    """A click on a legend highlights that area, and a click or a lasso chooses rows."""
    if "area" in event:
        state.put("area", None if state.get("area", None, lambda _: True) == event["area"] else event["area"])
    else:
        choose_rows([int(row) for row in event["points"]])


def viewpoint_of(fitted: Fitted) -> Viewpoint:
    """The best slice, changed by whatever the visitor has chosen."""
    names = [predictor.name for predictor in fitted.inputs]
    chosen = [state.get(name, "", state.one_of(names)) for name in ("across", "up")]
    axes = tuple(map(names.index, chosen)) if all(chosen) and chosen[0] != chosen[1] else None
    best = state.remembered("viewpoints", (fitted, axes), lambda: best_viewpoint(fitted, axes), size=4)
    at = [
        float(state.get(f"at.{j}", usual, state.between(fitted.low[j], fitted.high[j])))
        for j, usual in enumerate(best.at)
    ]
    return Viewpoint(best.axes, tuple(at))


def move_through(fitted: Fitted, viewpoint: Viewpoint, point: Array) -> None:
    """Hold the other predictors at a point's values, and keep the axes."""
    _choose_axes(fitted, viewpoint.axes)
    for j, value in enumerate(point):
        if j not in viewpoint.axes:
            state.put(f"at.{j}", float(value))


def highlighted(fitted: Fitted) -> int | None:
    return state.get("area", None, state.between(0, len(fitted.model.areas), whole=True))


def highlight_control(fitted: Fitted) -> None:
    numbers = [*range(1, len(fitted.model.functions)), 0]
    options = {None: "All areas"} | {number: area_name(number) for number in numbers}
    state.choose("Highlight", "area", options, None, label_visibility="collapsed", placeholder="All areas", width=130)


def axis_controls(fitted: Fitted, viewpoint: Viewpoint) -> None:
    names = [predictor.name for predictor in fitted.inputs]
    for k, (name, label) in enumerate((("across", "Across"), ("up", "Up"))):

        def change(k: int = k, key: str = f"widget-{name}") -> None:
            axes, new = list(viewpoint.axes), names.index(st.session_state[key])
            axes[1 - k], axes[k] = axes[k] if axes[1 - k] == new else axes[1 - k], new
            state.forget(["at"])
            _choose_axes(fitted, tuple(axes))

        tie = state.driven(name, names[viewpoint.axes[k]], change)
        st.selectbox(label, names, format_func=f"{label}: {{}}".format, label_visibility="collapsed", width=215, **tie)


def slice_controls(fitted: Fitted, viewpoint: Viewpoint) -> None:
    """A control for each held column. Those that the areas depend on come first."""
    held: dict[Column, int] = {}
    for j in np.argsort(-facet_use(fitted), kind="stable").tolist():
        if j not in viewpoint.axes and fitted.high[j] > fitted.low[j]:
            held.setdefault(fitted.inputs[j].column, j)

    def controls(columns: list[Column]) -> None:
        for start in range(0, len(columns), SLIDERS_IN_A_ROW):
            for place, column in zip(st.columns(SLIDERS_IN_A_ROW, gap="medium"), columns[start:], strict=False):
                with place:
                    (_level_control if column.levels else _slider)(fitted, viewpoint, held[column])

    controls(list(held)[:SLIDERS_IN_A_ROW])
    if len(held) > SLIDERS_IN_A_ROW:
        more = st.expander(f"{len(held) - SLIDERS_IN_A_ROW} more held predictors", key="more-held", on_change="rerun")
        if more.open:
            with more:
                controls(list(held)[SLIDERS_IN_A_ROW:])


def missed_areas(scene: Scene) -> None:
    """Name the areas that the slice misses; a click moves it through one."""
    fitted = scene.fitted
    missed = [number for number in scene.missed if fitted.ranges[number] is not None and len(fitted.inputs) > 2]
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="missed"):
        if missed:
            st.html('<span class="calr-quiet">The slice misses these. Move it through:</span>', width="content")
        for number in missed:
            point = fitted.X[central_row(fitted, number)]
            st.button(area_name(number), on_click=move_through, args=(fitted, scene.viewpoint, point))


def _choose_axes(fitted: Fitted, axes: tuple[int, ...]) -> None:
    for name, j in zip(("across", "up"), axes, strict=False):
        state.put(name, fitted.inputs[j].name)


def _slider(fitted: Fitted, viewpoint: Viewpoint, j: int) -> None:
    predictor, low, high = fitted.inputs[j], float(fitted.low[j]), float(fitted.high[j])
    values = fitted.X[fitted.drawn, j]
    step = 10.0 ** np.floor(np.log10((high - low) / 50))
    step = float(max(step, 1) if (values == values.round()).all() else step)
    is_date = predictor.column.kind == "date"

    def shown(value: float) -> Any:
        return EPOCH + timedelta(days=value) if is_date else value

    def stored(value: Any) -> float:
        return float(np.clip((value - EPOCH) / timedelta(days=1) if is_date else value, low, high))

    tie = state.driven(f"at.{j}", viewpoint.at[j], to_widget=shown, from_widget=stored)
    form = ("YYYY-MM-DD" if step >= 1 else "YYYY-MM-DD HH:mm") if is_date else "%.6g"
    stride: Any = timedelta(days=step) if is_date else step
    st.slider(literal(predictor.name), shown(low), shown(high), step=stride, format=form, **tie)


def _level_control(fitted: Fitted, viewpoint: Viewpoint, j: int) -> None:
    column = fitted.inputs[j].column
    own: dict[int, Predictor] = {k: other for k, other in enumerate(fitted.inputs) if other.column == column}
    level = next((other.level for k, other in own.items() if viewpoint.at[k] > 0.5), column.levels[0])

    def change() -> None:
        for k, other in own.items():
            state.put(f"at.{k}", float(other.level == st.session_state[tie["key"]]))

    tie = state.driven(f"level.{min(own)}", level, change)
    st.selectbox(literal(column.name), column.levels, **tie)
