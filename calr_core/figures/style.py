"""Colours, safe text and the layout that all figures share."""

import math
from functools import cache
from typing import Any

import plotly.graph_objects as go

from calr_core.numerals import number_text

Trace = dict[str, Any]

# Okabe and Ito's palette, then Paul Tol's: both were made for colour-blind readers.
AREA_COLOURS = [
    *("#E69F00", "#0072B2", "#009E73", "#CC79A7", "#D55E00", "#56B4E9"),
    *("#999933", "#AA4499", "#44AA99", "#8866DD", "#EE3377", "#A6761D"),
]
# For a column that colours the rows. They are unlike the first areas', which they are seen against.
LEVEL_COLOURS = ["#7B3FBF", "#1B9E77", "#E7298A", "#3BB8D8", "#A6761D", "#66A61E", "#D95F02", "#4455CC"]
WHOLE_COLOUR = "#5B6C9E"
DEFAULT_COLOUR = "#8A8F98"
ALERT_COLOUR = "#E4322B"
ABOVE_COLOUR = "#B2182B"
BELOW_COLOUR = "#2166AC"
GRID_COLOUR = "rgba(128,128,128,0.22)"
CLEAR = "rgba(0,0,0,0)"
LONGEST_LABEL = 40
# The last two would send a chart, with its rows, to another site.
UNWANTED_BUTTONS = [
    *("select2d", "autoScale2d", "zoomIn2d", "zoomOut2d", "resetCameraLastSave3d"),
    *("sendChartToCloud", "editInChartStudio"),
]


def area_colour(number: int) -> str:
    return AREA_COLOURS[(number - 1) % len(AREA_COLOURS)] if number else DEFAULT_COLOUR


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity:g})"


def darker(colour: str) -> str:
    """For a line that must stand out from dots of the same colour."""
    return "#" + bytes(round(0.78 * part) for part in bytes.fromhex(colour[1:])).hex()


def label(text: str, longest: int = LONGEST_LABEL) -> str:
    """A user's text, safe from Plotly's tags, templates and TeX."""
    short = text if len(text) <= longest else text[: longest - 1] + "…"
    return "".join(f"&#{ord(letter)};" if letter in "<>&$%{}" else letter for letter in short)


def short_number(value: float, digits: int = 3) -> str:
    """For a narrow place: 12.3k, 4.5M and 6.7B stand for thousands, millions and billions."""
    for size, mark in ((1e9, "B"), (1e6, "M"), (1e3, "k")):
        if max(size, 1e4) <= abs(value) < 1e12:
            return number_text(value / size, digits) + mark
    if math.isnan(value):
        return "–"
    if 0 < abs(value) < 1e-3:
        return f"{value:.{digits - 1}g}"
    return number_text(value, digits)


@cache
def unchecked() -> dict[str, bool]:
    """The private argument that spares Plotly's slow checks of a figure, as long as Plotly takes it."""
    try:
        go.Figure(_validate=False)
    except (TypeError, ValueError):
        return {}
    return {"_validate": False}


def figure(traces: list[dict[str, Any]], **layout: Any) -> go.Figure:
    lines = {"gridcolor": GRID_COLOUR, "zeroline": False, "automargin": True, "title": {"standoff": 6}}
    # WebGL blends a translucent grid into nothing.
    solid = {"gridcolor": "#D4D6DA", "zeroline": False, "showbackground": False, "showspikes": False}
    top_left = {"x": 0, "yref": "container", "y": 1, "yanchor": "top"}
    template = {
        "paper_bgcolor": CLEAR,
        "plot_bgcolor": CLEAR,
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "xaxis": lines,
        "yaxis": lines,
        "scene": {"xaxis": solid, "yaxis": solid, "zaxis": solid},
        "legend": {"orientation": "h", "itemsizing": "constant", "bgcolor": CLEAR} | top_left,
        "modebar": {"remove": UNWANTED_BUTTONS},
        "hovermode": "closest",
        "font": {"size": 12},
    }
    return go.Figure(traces, {"template": {"layout": template}} | layout, **unchecked())
