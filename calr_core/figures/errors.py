"""The TBI-style chart: the MSE of one plane against CALR's, in training and held out, overall and area by area."""

import numpy as np
import plotly.graph_objects as go

from calr_core.analysis.comparison import Comparison
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording.contrasts import most_telling_first
from calr_core.figures.style import CLEAR, DEFAULT_COLOUR, WHOLE_COLOUR, Trace, area_colour, figure, short_number
from calr_core.text.describe import area_name

MOST_AREAS, OTHERS = 4, -1
HOLLOW = {"color": CLEAR, "line": {"color": DEFAULT_COLOUR, "width": 1.3}}
BAR = {"type": "bar", "orientation": "h", "textposition": "outside", "cliponaxis": False, "constraintext": "none"}
HIDDEN = {"visible": False, "fixedrange": True}
NAMES = {"showgrid": False, "fixedrange": True, "ticklabelstandoff": 5}


def errors_figure(fitted: Fitted, heldout: Comparison | None, highlight: int | None = None) -> go.Figure:
    """Without ``heldout``, its places stay empty."""
    kinds, traces = {"Training": fitted.training, "Held-out": heldout}, []
    numbers = _listed_areas(fitted, highlight)
    parts = [fitted.labels == number if number >= 0 else ~np.isin(fitted.labels, numbers) for number in numbers]
    names = [area_name(k) if k >= 0 else f"{len(fitted.areas) - len(numbers) + 1} others" for k in numbers]
    split = min(0.24 + 0.085 * len(numbers), 0.68) if numbers else 0.45
    overall = {rows: [errors.mse for errors in both.errors()] for rows, both in kinds.items() if both}
    for k, (model, marker) in enumerate((("One plane", HOLLOW), ("CALR", {"color": WHOLE_COLOUR}))):
        bars = _bars(model, [both[k] for both in overall.values()], list(overall), k, list(overall))
        traces.append(bars | {"marker": marker, "meta": {"role": "overall", "model": model}})
    within = [0.0]
    for panel, (rows, both) in enumerate(kinds.items(), 2):
        errors = [both.errors(part) for part in parts] if both else []
        faded = [1 if highlight in (None, number) else 0.25 for number in numbers]
        for k, model in enumerate(("One plane", "CALR") if errors else ()):
            within += (values := [pair[k].mse for pair in errors])
            marker = {"color": [area_colour(n) if n >= 0 else WHOLE_COLOUR for n in numbers]} if k else HOLLOW
            traces.append(
                _bars(model, values, numbers, k, [f"{rows}, {name}" for name in names])
                | {"marker": marker | {"opacity": faded}, "xaxis": f"x{panel}", "yaxis": "y2", "showlegend": False}
                | {"customdata": [[number] for number in numbers], "textfont": {"size": 11}}
                | {"meta": {"role": "areas", "rows": rows, "model": model}}
            )
    longest, widest = max(max(both) for both in overall.values()) or 1.0, float(np.nanmax(within)) or 1.0
    note = {"xref": "paper", "yref": "paper", "showarrow": False, "xanchor": "left", "yanchor": "bottom"}
    notes = [note | {"x": x, "y": split - 0.07, "text": rows} for x, rows in zip((0, 0.52), kinds, strict=True)]
    waiting = {"x": 0, "yref": "y", "y": 1, "yanchor": "middle", "text": "–"}
    return figure(
        traces,
        barmode="overlay",
        dragmode=False,
        margin={"l": 62, "r": 4, "t": 44, "b": 4},
        title={
            "text": "<b>MSE</b>" + ("<br>of the log" if fitted.model.log_target else ""),
            "x": 0,
            "xref": "container",
            "y": 1,
            "pad": {"t": 9, "l": 2},
            "font": {"size": 14},
        },
        legend={"x": 0, "itemclick": False, "itemdoubleclick": False, "itemwidth": 30},
        xaxis=HIDDEN | {"range": [0, 1.35 * longest]},
        yaxis=NAMES | {"domain": [split + 0.02, 1], "range": [1.5, -0.5], "tickvals": [0, 1], "ticktext": list(kinds)},
        xaxis2=HIDDEN | {"domain": [0, 0.48], "range": [0, 1.7 * widest], "anchor": "y2"},
        xaxis3=HIDDEN | {"domain": [0.52, 1], "range": [0, 1.7 * widest], "anchor": "y2"},
        yaxis2=NAMES
        | {"domain": [0, split - 0.07], "range": [len(numbers) - 0.5, -0.5], "anchor": "x2", "visible": bool(numbers)}
        | {"tickvals": list(range(len(numbers))), "ticktext": names},
        annotations=notes * bool(numbers) + [note | waiting] * (heldout is None),
    )


def _listed_areas(fitted: Fitted, highlight: int | None) -> list[int]:
    """The numbers of the regions that get bars of their own. Of many, the rest share those of ``OTHERS``."""
    numbers = list(range(1, len(fitted.model.functions)))
    if len(numbers) <= MOST_AREAS + 1:
        return [*numbers, 0] if numbers else []
    kept = list(dict.fromkeys([*filter(None, [highlight]), *most_telling_first(fitted)]))[:MOST_AREAS]
    return [*sorted(kept), OTHERS, 0]


def _bars(model: str, values: list[float], rows: list, second: int, names: list[str]) -> Trace:
    return BAR | {
        "name": model,
        "x": values,
        "y": [place + (0.2 if second else -0.2) for place in range(len(rows))],
        "width": 0.36,
        "text": [short_number(value) for value in values],
        "hovertext": [f"{name}<br>{model}: MSE {value:.4g}" for name, value in zip(names, values, strict=True)],
        "hoverinfo": "text",
    }
