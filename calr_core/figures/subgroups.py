"""A forest plot: the treatment's effect in each region, and in all rows."""

import textwrap

import numpy as np
import plotly.graph_objects as go

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.effects import effect_in, effect_table, overall_effect
from calr_core.analysis.wording.effects import figure_text, increment_of_treatment, interval_text
from calr_core.figures.axes import Axis
from calr_core.figures.style import DEFAULT_COLOUR, WHOLE_COLOUR, area_colour, darker, figure, label
from calr_core.model.columns import Column
from calr_core.text.names import capitalised, ratio_name, target_name

RULE_LETTERS = 30
RULE_LINES = 3


def subgroups_figure(fitted: Fitted, doubtful: frozenset[int] = frozenset()) -> go.Figure:
    """An effect is that of one round increment of the treatment. A ratio is drawn on a log axis."""
    regions = effect_table(fitted)
    entries = []
    for area, rule, rows in regions[["area", "rule", "rows"]].itertuples(index=False) if fitted.model.areas else ():
        name = rule if area else "elsewhere"
        entries.append((name, rows, effect_in(fitted, area), darker(area_colour(area)), area))
    entries.append(("All rows", len(fitted.y), overall_effect(fitted), WHOLE_COLOUR, None))

    places = _on_the_axis(fitted, np.array([effect for _, _, effect, _, _ in entries]))
    traces = []
    for line, ((_, _, effect, colour, area), (value, low, high)) in enumerate(zip(entries, places, strict=True)):
        bar = {"type": "data", "array": [high - value], "arrayminus": [value - low], "thickness": 2.5, "color": colour}
        trace = {
            "type": "scatter",
            "mode": "markers+text",
            "x": [value],
            "y": [line],
            "error_x": bar,
            "marker": {"symbol": "diamond" if area is None else "square", "size": 14, "color": colour},
            "text": [label(f"{figure_text(fitted, effect.value)} ({interval_text(fitted, effect)})", 60)],
            "textposition": "top center",
            "cliponaxis": False,
            "opacity": 0.5 if area in doubtful else 1,
            "hoverinfo": "skip",
        }
        traces.append(trace | {"meta": {"role": "effect", "area": area}})

    none = float(_on_the_axis(fitted, np.zeros(1))[0])
    post = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    shapes = [
        post | {"x0": none, "x1": none, "line": {"color": DEFAULT_COLOUR, "width": 1.5}},
        post | {"x0": places[-1, 0], "x1": places[-1, 0], "line": {"color": WHOLE_COLOUR, "width": 1, "dash": "dot"}},
    ]
    names = [_row_name(name, rows) for name, rows, *_ in entries]
    up = {"tickvals": list(range(len(names))), "ticktext": names, "range": [len(names) - 0.5, -0.7], "showgrid": False}
    return figure(traces, xaxis=_axis(fitted, np.append(places, none)), yaxis=up, shapes=shapes, showlegend=False)


def _on_the_axis(fitted: Fitted, slopes: np.ndarray) -> np.ndarray:
    changes = slopes * increment_of_treatment(fitted).size
    if ratio_name(fitted.model):
        return np.exp(changes.clip(-30, 30))
    return 100 * np.expm1(changes.clip(max=30)) if fitted.model.log_target else changes


def _axis(fitted: Fitted, shown: np.ndarray) -> dict:
    is_ratio = bool(ratio_name(fitted.model))
    ends = np.array([np.nanmin(shown), np.nanmax(shown)])
    ends = np.log(ends) if is_ratio else ends
    ends = ends + np.array([-0.15, 0.15]) * (np.ptp(ends) or 1.0)
    layout = Axis(Column("effect"), [], tuple(np.exp(ends) if is_ratio else ends), log=is_ratio).layout()
    what = f"{ratio_name(fitted.model)} ratio" if is_ratio else f"change in {target_name(fitted.model)}"
    unit = ", in percent" if fitted.model.log_target else ""
    title = f"{capitalised(what)} {increment_of_treatment(fitted).words}{unit}"
    return layout | {"title": {"text": f"{label(title, 70)} (95% interval)"}}


def _row_name(rule: str, rows: int) -> str:
    lines = textwrap.wrap(rule, RULE_LETTERS, max_lines=RULE_LINES, placeholder=" …")
    return "<br>".join([*(f"<b>{label(line, 2 * RULE_LETTERS)}</b>" for line in lines), f"{rows:,} rows"])
