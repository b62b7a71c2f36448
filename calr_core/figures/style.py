"""Colours, safe text and the layout that all figures share."""

from typing import Any

import plotly.graph_objects as go

from calr_core.arrays import Array
from calr_core.model.columns import Predictor, as_dates

# Okabe and Ito's palette, then Paul Tol's: both were made for colour-blind readers.
AREA_COLOURS = [
    *("#E69F00", "#0072B2", "#009E73", "#CC79A7", "#D55E00", "#56B4E9"),
    *("#999933", "#AA4499", "#44AA99", "#8866DD", "#EE3377", "#A6761D"),
]
DEFAULT_COLOUR = "#8A8F98"
ALERT_COLOUR = "#E4322B"
GRID_COLOUR = "rgba(128,128,128,0.22)"
CLEAR = "rgba(0,0,0,0)"
LONGEST_LABEL = 40


def area_colour(number: int) -> str:
    return AREA_COLOURS[(number - 1) % len(AREA_COLOURS)] if number else DEFAULT_COLOUR


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity:g})"


def label(text: str, longest: int = LONGEST_LABEL) -> str:
    """A user's text, safe from Plotly's tags, templates and TeX."""
    short = text if len(text) <= longest else text[: longest - 1] + "…"
    return "".join(f"&#{ord(letter)};" if letter in "<>&$%{}" else letter for letter in short)


def shown(predictor: Predictor, values: Array) -> Array:
    """Values as an axis shows them: days become dates."""
    return as_dates(values).astype(str) if predictor.column.kind == "date" else values


def axis(predictor: Predictor, span: Array | None = None) -> dict[str, Any]:
    settings: dict[str, Any] = {"title": {"text": label(predictor.name)}}
    if predictor.column.kind == "date":
        settings["type"] = "date"
    if predictor.level is not None:
        settings |= {"tickvals": [0, 1], "ticktext": ["no", "yes"]}
    return settings if span is None else settings | {"range": shown(predictor, span).tolist()}


def figure(traces: list[dict[str, Any]], **layout: Any) -> go.Figure:
    lines = {"gridcolor": GRID_COLOUR, "zeroline": False, "automargin": True, "title": {"standoff": 6}}
    solid = {"gridcolor": GRID_COLOUR, "zeroline": False, "showbackground": False, "showspikes": False}
    template = {
        "paper_bgcolor": CLEAR,
        "plot_bgcolor": CLEAR,
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "xaxis": lines,
        "yaxis": lines,
        "scene": {"xaxis": solid, "yaxis": solid, "zaxis": solid},
        "legend": {"orientation": "h", "x": 0, "yref": "container", "y": 1, "yanchor": "top", "itemsizing": "constant"},
        "hovermode": "closest",
        "font": {"size": 12},
    }
    return go.Figure(traces, {"template": {"layout": template}} | layout, _validate=False)
