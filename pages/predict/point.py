"""Type a point, and see its area, its prediction and its place on the map."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.guidance.doubts import range_doubts
from calr_core.arrays import Array
from calr_core.export.markup import number_label
from calr_core.figures.areas import flat_figure
from calr_core.figures.scene import Scene
from calr_core.figures.viewpoint import central_row, is_exact
from calr_core.model import CALF
from calr_core.model.calf import columns_of, family_of, far_beyond_text, is_far_beyond, on_own_scale, predictors_of
from calr_core.model.columns import Column, Predictor
from calr_core.model.seasons import part_of
from calr_core.numerals import number_text
from calr_core.text.names import predicted_name
from calr_core.text.slopes import prediction_text
from pages.visitor import choices, state
from pages.widgets import text, view
from pages.widgets.chart import chart
from pages.widgets.explanation import show_explanation

LARGEST = 1e100


def show(model: CALF, fitted: Fitted | None) -> None:
    """``model`` takes the user's units. Without rows to lay it over, there is no picture."""
    inputs, outputs = st.columns([2, 3], gap="medium")
    with inputs:
        point = _typed_point(model, fitted)
    if np.isnan(point).any():
        return
    with outputs:
        _show_prediction(model, point)
        if fitted is None:
            text.aside("Choose a table with the model's columns, and the point is drawn among its rows.")
            return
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


def _show_prediction(model: CALF, point: Array) -> None:
    """``point`` is on the model's own scale."""
    own = on_own_scale(model)

    def shown(value: float) -> str:
        return prediction_text(model, float(model.target_transform.inverse(value)))

    number = int(own.apply(point[None])[0])
    about = "for a new row" if family_of(model).is_additive else "of that figure"
    if model.spread is None:
        interval = ("95% interval", "none", "this model file has no intervals")
    else:
        interval = ("95% interval", " to ".join(map(shown, own.predict_interval(point[None])[0])), about)
    value = own.predict(point[None])[0]
    tiles = [
        ("Area", number_label(number), ""),
        (f"Predicted {predicted_name(model)}", shown(value), "the median" if model.log_target else ""),
        interval,
    ]
    st.html(text.tiles_html(tiles))
    if is_far_beyond(model.target_transform.inverse(value), model.largest_target):
        st.warning(text.literal(f"No fitted row bears this out: {far_beyond_text(model)}."))


def _typed_point(model: CALF, fitted: Fitted | None) -> Array:
    if fitted is None:
        ranges = np.array(model.ranges or [(0.0, 1.0)] * len(model.default.coef))
        usual = np.where([predictor.level is None for predictor in predictors_of(model)], ranges.mean(axis=1), 0)
    else:
        ranges = np.column_stack([fitted.low, fitted.high])
        usual = fitted.X[central_row(fitted, int(np.bincount(fitted.labels).argmax()))]
    columns = columns_of(model)
    across = 1 if len(columns) < 5 else 2
    places = [place for _ in range(0, len(columns), across) for place in st.columns(across)]
    values: list[float] = []
    days: dict[str | None, float] = {}
    for column, place in zip(columns, places, strict=False):
        j = len(values)
        with place:
            if column.part is not None and column.of in days:
                values += _season_of(column, part_of(np.array([days[column.of]]), column.part)[0])
            elif column.levels:
                values += _level_input(column, j, usual)
            elif column.kind == "date":
                with_time = bool((np.append(ranges[j], () if fitted is None else fitted.X[fitted.sample, j]) % 1).any())
                day = usual[j] if with_time else round(usual[j])
                values.append(_date_input(text.literal(column.name), choices.POINT[j], float(day), with_time))
                days[column.name] = values[-1]
            else:
                values.append(_number_input(predictors_of(model)[j], j, float(usual[j]), ranges[j]))
    return np.array(values)


def _season_of(column: Column, level: str) -> list[float]:
    """The indicators of the typed date's month or weekday."""
    if level not in column.levels:
        st.error(text.literal(f"No fitted row has {level} as its {column.name}. Choose another date."))
        return [np.nan] * len(column.indicated)
    text.aside(f"The {column.name} is {level}.")
    return [float(level == each) for each in column.indicated]


def _level_input(column: Column, j: int, usual: Array) -> list[float]:
    """The column's indicators, which start at position ``j``."""
    level = next((level for k, level in enumerate(column.indicated, j) if usual[k] > 0.5), column.levels[0])
    levels = {level: level for level in column.levels}
    chosen = state.choose(text.literal(column.name), choices.POINT[j].or_else(level), levels)
    return [float(level == chosen) for level in column.indicated]


def _number_input(predictor: Predictor, j: int, usual: float, ends: Array) -> float:
    label = text.literal(predictor.name)
    transform = predictor.transform
    low, middle, high = map(transform.edge_in_units, (ends[0], usual, ends[1]))
    step = 10.0 ** np.floor(np.log10((transform.inverse(usual + np.ptp(ends) / 4) - middle) / 3 or 1.0))
    binding = state.bound(choices.POINT[j].or_else(float(middle)), to_widget=float)
    about = f"The data runs from {number_text(low, 6)} to {number_text(high, 6)}."
    typed = st.number_input(label, step=float(step), format="%g", help=about, **binding)
    value = float(np.clip(typed, -LARGEST, LARGEST))
    if not transform.allows(np.array(value)):
        st.error(f"{label} enters as its logarithm, so it must be above 0.")
        return np.nan
    return float(transform.forward(value))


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
