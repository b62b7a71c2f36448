"""The TBI-style chart: the error of one plane against CALR's, in training and held out, overall and by area."""

import numpy as np
import plotly.graph_objects as go

from calr_core.analysis.comparison import Comparison, Errors
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording.contrasts import most_telling_first
from calr_core.figures.style import CLEAR, DEFAULT_COLOUR, WHOLE_COLOUR, Trace, area_colour, figure, short_number
from calr_core.text.names import area_name, capitalised, loss_name

MOST_AREAS = 4
OTHERS = -1
HOLLOW = {"color": CLEAR, "line": {"color": DEFAULT_COLOUR, "width": 1.3}}
BAR = {"type": "bar", "orientation": "h", "textposition": "outside", "cliponaxis": False, "constraintext": "none"}
HIDDEN = {"visible": False, "fixedrange": True}
NAMES = {"showgrid": False, "fixedrange": True, "ticklabelstandoff": 5}


def errors_figure(
    fitted: Fitted, heldout: Comparison | None, highlight: int | None = None, by_area: bool = True
) -> go.Figure:
    """Without ``heldout``, its places stay empty. Of many areas, the one to ``highlight`` is sure to get bars."""
    kinds = {"Training": fitted.training, "Held-out": heldout}
    known = {rows: comparison for rows, comparison in kinds.items() if comparison is not None}
    numbers = _listed_areas(fitted, highlight) if by_area else []
    others = f"{len(fitted.areas) - len(numbers) + 1} others"
    names = [others if number == OTHERS else area_name(number) for number in numbers]

    overall_bars = _overall_bars(known, loss_name(fitted.model), bool(fitted.model.areas))
    area_bars = _area_bars(fitted, known, numbers, names)
    traces = overall_bars + area_bars
    longest = _largest_value(overall_bars)
    widest = _largest_value(area_bars)

    # The overall bars stand above this height, and each area's below it.
    split = min(0.24 + 0.085 * len(numbers), 0.68) if numbers else 0.3
    note = {"xref": "paper", "yref": "paper", "showarrow": False, "xanchor": "left", "yanchor": "bottom"}
    annotations = []
    if numbers:
        annotations += [
            note | {"x": x, "y": split - 0.07, "text": rows} for x, rows in zip((0, 0.52), kinds, strict=True)
        ]
    if heldout is None:
        annotations.append(note | {"x": 0, "yref": "y", "y": 1, "yanchor": "middle", "text": "–"})
    return figure(
        traces,
        barmode="overlay",
        dragmode=False,
        margin={"l": 62, "r": 4, "t": 44, "b": 4},
        title={
            "text": f"<b>{capitalised(loss_name(fitted.model))}</b>"
            + ("<br>of the log" if fitted.model.log_target else ""),
            "x": 0,
            "xref": "container",
            "y": 1,
            "pad": {"t": 9, "l": 2},
            "font": {"size": 14},
        },
        meta={"measure": capitalised(loss_name(fitted.model)) + " of the logarithm" * fitted.model.log_target},
        legend={"x": 0, "itemclick": False, "itemdoubleclick": False, "itemwidth": 30},
        xaxis=HIDDEN | {"range": [0, 1.35 * longest]},
        yaxis=NAMES | {"domain": [split + 0.02, 1], "range": [1.5, -0.5], "tickvals": [0, 1], "ticktext": list(kinds)},
        xaxis2=HIDDEN | {"domain": [0, 0.48], "range": [0, 1.7 * widest], "anchor": "y2"},
        xaxis3=HIDDEN | {"domain": [0.52, 1], "range": [0, 1.7 * widest], "anchor": "y2"},
        yaxis2=NAMES
        | {"domain": [0, split - 0.07], "range": [len(numbers) - 0.5, -0.5], "anchor": "x2", "visible": bool(numbers)}
        | {"tickvals": list(range(len(numbers))), "ticktext": names},
        annotations=annotations,
    )


def _overall_bars(comparisons: dict[str, Comparison], loss: str, has_areas: bool) -> list[Trace]:
    """For each model, a bar for each kind of rows. With no area, one plane stands beside the plain mean."""
    kinds = list(comparisons)
    errors = [
        each.errors() if has_areas else (each.errors_of_the_mean(), each.errors()[0]) for each in comparisons.values()
    ]
    models = ("One plane", "CALR") if has_areas else ("No predictors", "One plane")
    traces = []
    for k, (model, marker) in enumerate(zip(models, (HOLLOW, {"color": WHOLE_COLOUR}), strict=True)):
        bars = _bars(model, loss, [pair[k] for pair in errors], k, kinds)
        traces.append(bars | {"marker": marker, "meta": {"role": "overall", "model": model}})
    return traces


def _area_bars(fitted: Fitted, comparisons: dict[str, Comparison], numbers: list[int], names: list[str]) -> list[Trace]:
    """A panel for each kind of rows, with the two models' bars for each of these regions."""
    if not numbers:
        return []
    is_unlisted = ~np.isin(fitted.labels, numbers)
    parts = [is_unlisted if number == OTHERS else fitted.labels == number for number in numbers]
    colours = [WHOLE_COLOUR if number == OTHERS else area_colour(number) for number in numbers]
    markers: dict[str, Trace] = {"One plane": HOLLOW, "CALR": {"color": colours}}
    traces = []
    for panel, (rows, comparison) in enumerate(comparisons.items(), 2):
        errors = [comparison.errors(part) for part in parts]
        for k, (model, marker) in enumerate(markers.items()):
            places = [f"{rows}, {name}" for name in names]
            bars = _bars(model, loss_name(fitted.model), [pair[k] for pair in errors], k, places)
            bars |= {
                "marker": marker,
                "xaxis": f"x{panel}",
                "yaxis": "y2",
                "showlegend": False,
                "customdata": [[number] for number in numbers],
                "textfont": {"size": 11},
                "meta": {"role": "areas", "rows": rows, "model": model, "fades": True},
            }
            traces.append(bars)
    return traces


def _largest_value(bars: list[Trace]) -> float:
    """It sets the scale of an axis, and so is 1 where there is nothing to show."""
    values = [value for trace in bars for value in trace["x"]]
    return float(np.nanmax([0.0, *values])) or 1.0


def _listed_areas(fitted: Fitted, highlight: int | None) -> list[int]:
    """The numbers of the regions that get bars of their own. Of many, the rest share those of ``OTHERS``."""
    numbers = list(range(1, len(fitted.model.functions)))
    if len(numbers) <= MOST_AREAS + 1:
        return [*numbers, 0] if numbers else []
    kept = list(dict.fromkeys([*filter(None, [highlight]), *most_telling_first(fitted)]))[:MOST_AREAS]
    return [*sorted(kept), OTHERS, 0]


def _bars(model: str, loss: str, errors: list[Errors], second: int, names: list[str]) -> Trace:
    values = [each.deviance for each in errors]
    return BAR | {
        "name": model,
        "x": values,
        "y": [place + (0.2 if second else -0.2) for place in range(len(values))],
        "width": 0.36,
        "text": [short_number(value) for value in values],
        "hovertext": [
            f"{name}<br>{model}: {loss} {each.deviance:.4g}" + ("" if loss == "MSE" else f", MSE {each.mse:.4g}")
            for name, each in zip(names, errors, strict=True)
        ],
        "hoverinfo": "text",
    }
