"""A model without a slice: where each area's rows lie on every predictor, and how its slopes differ."""

import numpy as np
import plotly.graph_objects as go

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.viewpoint import facet_use
from calr_core.figures.style import GRID_COLOUR, area_colour, figure, label
from calr_core.text.describe import area_name, number_text, value_text

MOST_PREDICTORS = 30


def shown_predictors(fitted: Fitted) -> list[int]:
    """Those that the areas depend on first, then those with the steepest slopes."""
    slopes = np.abs([function.coef for function in fitted.model.functions]).max(axis=0) * fitted.spread
    return np.lexsort((-slopes, -facet_use(fitted).round(1)))[:MOST_PREDICTORS].tolist()


def overview_height(fitted: Fitted) -> int:
    return 90 + len(shown_predictors(fitted)) * (14 + 4 * len(fitted.model.functions))


def overview_figure(fitted: Fitted, highlight: int | None) -> go.Figure:
    order, count = shown_predictors(fitted), len(fitted.model.functions)
    size = np.where(fitted.high > fitted.low, fitted.high - fitted.low, 1)
    traces: list[dict[str, object]] = []
    for place, number in enumerate([*range(1, count), 0]):
        if (ends := fitted.ranges[number]) is None:
            continue
        low, high = ends
        coef, name = fitted.model.functions[number].coef, area_name(number)
        shared: dict[str, object] = {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "y": (np.arange(len(order)) + 0.8 * ((place + 0.5) / count - 0.5)).tolist(),
            "width": 0.7 / count,
            "marker": {"color": area_colour(number), "line": {"width": 0}},
            "opacity": 1 if highlight in (None, number) else 0.2,
            "hoverinfo": "text",
            "meta": {"area": number},
        }
        spans = [
            f"{name}: {label(fitted.inputs[j].name)} from {value_text(fitted.inputs[j], low[j])} "
            f"to {value_text(fitted.inputs[j], high[j])}"
            for j in order
        ]
        slopes = [
            f"{name}: {number_text(coef[j])} per unit of {label(fitted.inputs[j].name)} "
            f"(default: {number_text(fitted.model.default.coef[j])})"
            for j in order
        ]
        start, length = ((low - fitted.low) / size)[order], ((high - low) / size)[order].clip(min=0.01)
        traces.append(shared | {"base": start.tolist(), "x": length.tolist(), "hovertext": spans})
        effects = (coef * fitted.spread)[order].tolist()
        traces.append(shared | {"x": effects, "hovertext": slopes, "xaxis": "x2", "showlegend": False})
    names = [
        f"{label(fitted.inputs[j].name, 28)} ({value_text(fitted.inputs[j], fitted.low[j], 3)} to "
        f"{value_text(fitted.inputs[j], fitted.high[j], 3)})"
        for j in order
    ]
    stripes = [
        {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": k - 0.5, "y1": k + 0.5}
        | {"fillcolor": GRID_COLOUR, "opacity": 0.35, "line": {"width": 0}, "layer": "below"}
        for k in range(0, len(order), 2)
    ]
    return figure(
        traces,
        barmode="overlay",
        shapes=stripes,
        dragmode=False,
        yaxis={
            "tickvals": list(range(len(order))),
            "ticktext": names,
            "range": [len(order) - 0.5, -0.5],
            "showgrid": False,
        },
        xaxis={"domain": [0, 0.47], "range": [-0.01, 1.02], "tickvals": [0, 1], "ticktext": ["least", "most"]}
        | {"title": {"text": "Range of each area's rows"}},
        xaxis2={"domain": [0.53, 1], "zeroline": True, "zerolinecolor": "#888"}
        | {"title": {"text": "Slope: change in the target for one deviation"}},
    )
