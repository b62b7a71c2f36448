"""The target against each predictor that matters, with a line for each area: partial residuals, as in R's visreg."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording.contrasts import columns_by_effect, most_telling_first
from calr_core.arrays import Array
from calr_core.figures.areas import line_figure
from calr_core.figures.scene import Scene
from calr_core.figures.style import figure
from calr_core.figures.viewpoint import Viewpoint, edge_columns, on_axes

MOST_PANELS = 4
# A column matters if it moves the predictions by this share of what the strongest does.
MATTERS = 0.1
PANEL_GAP = 0.03


def effect_columns(fitted: Fitted) -> list[int]:
    """The columns to plot, each named by its first predictor. Numbers that bound an area or differ in it lead."""
    effects = columns_by_effect(fitted)
    use = fitted.facet_use
    scores = {column: effect for column, effect in effects.items() if effect >= MATTERS * max(effects.values())}
    lead = max(effects.values()) or 1.0
    for change in fitted.changes[:1]:
        for column in (fitted.inputs[term.predictors[0]].column for term in change.told if term.kind == "slope"):
            scores[column] = effects[column] + lead
    for j in edge_columns(fitted):
        column = fitted.inputs[j].column
        if not column.levels:
            scores[column] = scores.get(column, 0.0) + lead * min(use[j], 1.0)
    ranked = sorted(scores, key=lambda column: -scores[column])
    return [fitted.columns[column][0] for column in ranked[:MOST_PANELS]]


def telling_column(fitted: Fitted) -> int | None:
    """The column whose plot says more than a map: the one number that the edges use, or the strongest if they use none.

    It is None if they use several.
    """
    numbers = [j for j in edge_columns(fitted) if not fitted.inputs[j].column.levels and not fitted.is_flag(j)]
    if len(numbers) > 1:
        return None
    return numbers[0] if numbers else effect_columns(fitted)[0]


def effect_figure(scene: Scene, j: int) -> go.Figure:
    """One column's plot, with the scene's highlight, colours and layers."""
    return line_figure(Partial.of(scene, j))


def effects_figure(scene: Scene) -> go.Figure:
    """The plots side by side, on one scale."""
    columns = effect_columns(scene.fitted)
    panels = [Partial.of(scene, j) for j in columns]
    span = min(panel.height_span[0] for panel in panels), max(panel.height_span[1] for panel in panels)
    traces = []
    layout = {"yaxis": panels[0].target_axis(span)}
    named = set()
    width = (1 - PANEL_GAP * (len(panels) - 1)) / len(panels)
    for k, panel in enumerate(panels):
        suffix = str(k + 1) if k else ""
        drawn = line_figure(panel)
        left = k * (width + PANEL_GAP)
        layout[f"xaxis{suffix}"] = panel.axis(0) | {"domain": [left, min(left + width, 1)], "anchor": "y"}
        for trace in (each.to_plotly_json() for each in drawn.data):
            is_listed = trace.get("showlegend", True) and trace.get("name") not in named
            traces.append(trace | {"xaxis": f"x{suffix}", "showlegend": is_listed})
            named |= {trace.get("name")} if is_listed else set()
    return figure(traces, showlegend=True, margin={"t": 30}, **layout)


class Partial(Scene):
    """A scene along one column, in which each area holds the other predictors at one point within its own range.

    That point is the same for all areas as far as their ranges allow, so that the lines can be compared.
    """

    @classmethod
    def of(cls, scene: Scene, j: int) -> "Partial":
        fitted = scene.fitted
        point = fitted.X[fitted.sample].mean(axis=0)
        for number in most_telling_first(fitted)[:1]:
            # The leading area is compared with rows that are like it.
            on_edges = on_axes(fitted, edge_columns(fitted))
            point[on_edges] = fitted.X[fitted.sample][fitted.labels[fitted.sample] == number].mean(axis=0)[on_edges]
        fields: dict[str, Any] = {name: getattr(scene, name) for name in scene.__dataclass_fields__}
        logs = dict(zip(scene.viewpoint.axes, scene.viewpoint.logs, strict=False))
        fields.update(viewpoint=Viewpoint((j,), tuple(point), (logs.get(j),)), truth=None)
        return cls(**fields)

    def held_for(self, number: int | None) -> Array:
        point = np.array(self.viewpoint.at)
        ends = None if number is None else self.fitted.ranges[number]
        return point if ends is None else point.clip(*ends)

    def intervals_of(self, model: Any) -> list[list[tuple[float, float]]]:
        """Where each region has rows, along this column; or its exact stretch, if no other column bounds it."""
        if self.holds_the_edges:
            return super().intervals_of(model)
        axis = self.axes[0]
        X = self.fitted.X[self.fitted.sample][~self.wild]
        places = axis.places(X)
        labels = model.apply(X)
        found = []
        for number in range(len(model.functions)):
            own = np.unique(places[labels == number])
            if axis.levels:
                found.append([axis.cells[int(level)] for level in own])
            else:
                found.append(_stretches(own, np.unique(places)))
        return found

    def are_near(self, rows: Array) -> Array:
        return np.ones(len(rows), dtype=bool)

    @property
    def is_partial(self) -> bool:
        return len(self.fitted.columns) > 1


def _stretches(own: Array, everyone: Array) -> list[tuple[float, float]]:
    """The range of a region's values, broken where a good part of all values lies in a gap of its own."""
    if not len(own):
        return []
    # A gap counts if it holds a fifth of all values, and is ten times as wide as the region's usual one.
    wide_gap = max(len(everyone) / 5, 10 * len(everyone) / len(own))
    breaks = np.flatnonzero(np.diff(everyone.searchsorted(own)) > wide_gap) + 1
    # A single value gets a short stretch, or its line would have no length.
    room = np.diff(everyone).min(initial=np.ptp(everyone) or 1.0) / 4
    stretches = []
    for part in np.split(own, breaks):
        stretches.append((part[0], part[-1]) if len(part) > 1 else (part[0] - room, part[0] + room))
    return stretches
