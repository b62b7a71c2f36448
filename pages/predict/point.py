"""Type a point, and see its area, its prediction and its place on the map."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.guidance.doubts import range_doubts
from calr_core.analysis.intervals.prediction import prediction_interval
from calr_core.arrays import Array
from calr_core.export.markup import area_label
from calr_core.figures.areas import flat_figure
from calr_core.figures.scene import Scene
from calr_core.figures.viewpoint import central_row, is_exact
from calr_core.model.calf import columns_of, scale_of_planes
from calr_core.model.columns import Column
from calr_core.numerals import number_text
from calr_core.text.names import predicted_name
from calr_core.text.slopes import prediction_text
from pages.visitor import choices, state
from pages.widgets import text, view
from pages.widgets.chart import chart
from pages.widgets.explanation import show_explanation

LARGEST = 1e100


def show(fitted: Fitted) -> None:
    inputs, outputs = st.columns([2, 3], gap="medium")
    with inputs:
        point = _typed_point(fitted)
    number = int(fitted.model.apply(point[None])[0])
    interval = prediction_interval(fitted, point)
    model = fitted.model

    def shown(height: float) -> str:
        return prediction_text(model, float(scale_of_planes(model).inverse(height)))

    with outputs:
        predicted = shown(model.functions[number](point[None])[0])
        span = "too few rows" if interval is None else " to ".join(map(shown, interval))
        tiles = [
            ("Area", area_label(fitted.areas[number]), ""),
            (f"Predicted {predicted_name(model)}", predicted, "the median" if model.log_target else ""),
            ("95% interval, if the area is right", span, ""),
        ]
        st.html(text.tiles_html(tiles))
        with st.container():
            for doubt in range_doubts(fitted, point):
                st.warning(text.literal(doubt))
        scene = Scene(fitted, replace(view.viewpoint_of(fitted), at=tuple(point)), marked=tuple(point))
        chart("point", flat_figure(scene), 400, scene.spans.tobytes())
        caption = "The star is your point. "
        if not is_exact(fitted, scene.viewpoint):
            caption += "This is the slice through it. "
        text.aside(caption + scene.sample_text)
    text.heading("Why")
    show_explanation(fitted, point)


def _typed_point(fitted: Fitted) -> Array:
    usual = fitted.X[central_row(fitted, int(np.bincount(fitted.labels).argmax()))]
    columns = columns_of(fitted.model)
    across = 1 if len(columns) < 5 else 2
    places = [place for _ in range(0, len(columns), across) for place in st.columns(across)]
    values: list[float] = []
    for column, place in zip(columns, places, strict=False):
        with place:
            values += _input(fitted, column, len(values), usual)
    return np.array(values)


def _input(fitted: Fitted, column: Column, j: int, usual: Array) -> list[float]:
    """The column's values in the design matrix, where it starts at position ``j``."""
    choice = choices.POINT[j]
    label = text.literal(column.name)
    if column.levels:
        level = next((level for k, level in enumerate(column.indicated, j) if usual[k] > 0.5), column.levels[0])
        chosen = state.choose(label, choice.or_else(level), {level: level for level in column.levels})
        return [float(level == chosen) for level in column.indicated]
    if column.kind == "date":
        return [_date_input(label, choice, float(usual[j]), bool((fitted.X[fitted.sample, j] % 1).any()))]
    transform = fitted.inputs[j].transform
    low, middle, high = map(transform.edge_in_units, (fitted.low[j], float(usual[j]), fitted.high[j]))
    step = 10.0 ** np.floor(np.log10((transform.inverse(usual[j] + fitted.spread[j]) - middle) / 3 or 1.0))
    binding = state.bound(choice.or_else(middle), to_widget=float)
    about = f"The data runs from {number_text(low, 6)} to {number_text(high, 6)}."
    value = float(
        np.clip(st.number_input(label, step=float(step), format="%g", help=about, **binding), -LARGEST, LARGEST)
    )
    if not transform.allows(np.array(value)):
        st.error(f"{label} enters as its logarithm, so it must be above 0. The usual value stands in.")
        value = middle
    return [float(transform.forward(value))]


def _date_input(label: str, choice: choices.Choice[Any], usual: float, with_time: bool) -> float:
    def shown(days: float) -> Any:
        moment = view.EPOCH + timedelta(days=days)
        return moment if with_time else moment.date()

    def stored(value: date | None) -> float:
        moment = value if isinstance(value, datetime) else datetime.combine(value or shown(usual), datetime.min.time())
        return (moment - view.EPOCH) / timedelta(days=1)

    binding = state.bound(
        choice.within(choices.between(-350_000, 370_000)).or_else(usual), to_widget=shown, from_widget=stored
    )
    widget: Any = st.datetime_input if with_time else st.date_input
    return stored(widget(label, min_value=shown(-350_000), max_value=shown(370_000), format="YYYY-MM-DD", **binding))
