"""The visitor's view of a fit: the axes, the slice, the highlighted area and the chosen rows. None refits."""

from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.figures.scene import Scene
from calr_core.figures.viewpoint import Viewpoint, best_viewpoint, central_row, on_axes
from calr_core.model.columns import Column, Predictor
from calr_core.text.names import area_name
from pages.visitor import caches, choices, state
from pages.visitor.entries import queued
from pages.widgets.chart import Event
from pages.widgets.text import aside, literal

EPOCH = datetime(1970, 1, 1)
SLIDERS_SHOWN = 4
CONTROL_WIDTH = 150
# A longer list would make the page's link too long to send.
MOST_IN_LINK = 200


def choose_rows(rows: list[int]) -> None:
    st.session_state["lassoed"] = rows
    state.put(choices.CHOSEN_ROWS, (rows or None) if len(rows) <= MOST_IN_LINK else "many")


def chosen_rows(fitted: Fitted) -> list[int]:
    rows = state.get(choices.CHOSEN_ROWS)
    rows = st.session_state.get("lassoed", []) if rows == "many" else rows
    return list(filter(choices.between(0, len(fitted.y) - 1, whole=True), rows))


def on_event(event: Event) -> None:
    """A click on an area's name or row highlights it or none, and a click or a lasso among the dots chooses rows."""
    if "area" in event:
        state.put(choices.HIGHLIGHT, event["area"])
    elif "points" in event:
        choose_rows([int(row) for row in event["points"]])


def viewpoint_of(fitted: Fitted, shared: bool = False) -> Viewpoint:
    """The best view, changed by whatever the visitor has chosen."""
    # Released links name one level of a category, which now stands for its column.
    firsts = {name: own[0] for column, own in fitted.columns.items() for name in (*column.features, column.name)}
    chosen = [firsts.get(state.get(choice)) for choice in (choices.ACROSS, choices.UP)]
    known = tuple(j for j in chosen if j is not None)
    axes = known if len(set(known)) == 2 else None
    key = caches.of_current_rows((fitted, axes))
    best = caches.remembered("viewpoints", key, lambda: best_viewpoint(fitted, axes), 4, shared)
    at = [
        float(state.get(choices.HELD_AT[j].within(choices.between(fitted.low[j], fitted.high[j])).or_else(usual)))
        for j, usual in enumerate(best.at)
    ]
    return Viewpoint(best.axes, tuple(at), tuple(state.get(choices.LOG_SCALE[j]) for j in best.axes))


def move_through(fitted: Fitted, viewpoint: Viewpoint, point: Array) -> None:
    """Hold the other predictors at a point's values, and keep the axes."""
    _choose_axes(fitted, viewpoint.axes)
    for j in np.flatnonzero(~on_axes(fitted, viewpoint.axes)):
        state.put(choices.HELD_AT[j], float(point[j]))


def highlighted(fitted: Fitted) -> int | None:
    return state.get(choices.HIGHLIGHT.within(choices.between(0, len(fitted.model.areas), whole=True)))


def axis_controls(fitted: Fitted, viewpoint: Viewpoint) -> None:
    firsts = {column.name: own[0] for column, own in fitted.columns.items()}

    def change(k: int, name: str) -> None:
        axes = list(viewpoint.axes)
        new = firsts[name]
        if axes[1 - k] == new:
            # The other axis has this column already, so the two change places.
            axes[1 - k] = axes[k]
        axes[k] = new
        _choose_axes(fitted, tuple(axes))

    for k, (choice, label) in enumerate(((choices.ACROSS, "Across"), (choices.UP, "Up"))):
        binding = state.driven(choice.link, fitted.inputs[viewpoint.axes[k]].column.name, partial(change, k))
        st.selectbox(
            label,
            list(firsts),
            format_func=f"{label}: {{}}".format,
            label_visibility="collapsed",
            width=175,
            **binding.among(list(firsts)),
        )


def held_controls(fitted: Fitted, viewpoint: Viewpoint) -> None:
    """A control for each held column, or for the first few of many. Those that the areas depend on come first."""
    held: dict[Column, int] = {}
    shown = on_axes(fitted, viewpoint.axes)
    for j in np.argsort(-fitted.facet_use, kind="stable").tolist():
        if not shown[j] and fitted.high[j] > fitted.low[j]:
            held.setdefault(fitted.inputs[j].column, j)
    if held:
        aside("Hold the others at:", width=80)
    for count, (column, j) in enumerate(held.items()):
        if count == SLIDERS_SHOWN and not st.toggle(f"{len(held) - count} more", key="more-held"):
            break
        (_level_control if column.levels else _slider)(fitted, viewpoint, j)


def missed_areas(scene: Scene) -> None:
    """Name the areas that the slice misses; a click moves it through one."""
    fitted = scene.fitted
    missed = [number for number in scene.missed if fitted.ranges[number] is not None and len(fitted.columns) > 2]
    if missed:
        aside("Move it through what it misses:", width="content")
    for number in missed:
        point = fitted.X[central_row(fitted, number)]
        st.button(area_name(number), on_click=queued(move_through, fitted, scene.viewpoint, point))


def _choose_axes(fitted: Fitted, axes: tuple[int, ...]) -> None:
    for choice, j in zip((choices.ACROSS, choices.UP), axes, strict=False):
        state.put(choice, fitted.inputs[j].column.name)


def _slider(fitted: Fitted, viewpoint: Viewpoint, j: int) -> None:
    predictor = fitted.inputs[j]
    low = float(fitted.low[j])
    high = float(fitted.high[j])
    transform = predictor.transform
    is_date = predictor.column.kind == "date"
    values = transform.inverse(fitted.X[fitted.sample, j]).round(9)
    step = 10.0 ** np.floor(np.log10((transform.inverse(high) - transform.inverse(low)) / 50))
    step = float(max(step, 1) if (values == values.round()).all() else step)

    def shown(value: float) -> Any:
        return EPOCH + timedelta(days=value) if is_date else transform.edge_in_units(value)

    def stored(value: Any) -> float:
        return float(np.clip((value - EPOCH) / timedelta(days=1) if is_date else transform.forward(value), low, high))

    binding = state.driven(
        f"at.{j}", shown(viewpoint.at[j]), lambda value: state.put(choices.HELD_AT[j], stored(value))
    )
    form = ("YYYY-MM-DD" if step >= 1 else "YYYY-MM-DD HH:mm") if is_date else "%.6g"
    stride: Any = timedelta(days=step) if is_date else step
    st.slider(
        literal(predictor.name), shown(low), shown(high), step=stride, format=form, width=CONTROL_WIDTH, **binding
    )


def _level_control(fitted: Fitted, viewpoint: Viewpoint, j: int) -> None:
    column = fitted.inputs[j].column
    own: dict[int, Predictor] = {k: other for k, other in enumerate(fitted.inputs) if other.column == column}
    level = next((other.level for k, other in own.items() if viewpoint.at[k] > 0.5), column.levels[0])

    def change(chosen: str) -> None:
        for k, other in own.items():
            state.put(choices.HELD_AT[k], float(other.level == chosen))

    binding = state.driven(f"level.{min(own)}", level, change)
    st.selectbox(literal(column.name), column.levels, width=CONTROL_WIDTH, **binding.among(column.levels))
