"""Figures for doubting a fit: its edges under resampling, its error against M, and its residuals."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from scipy import stats

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.verdict.sizes import Size
from calr_core.analysis.verdict.stability import overlaps
from calr_core.arrays import Array
from calr_core.figures.areas import flat_figure, line_trace
from calr_core.figures.dots import MARK
from calr_core.figures.scene import Scene, broken_line, outline
from calr_core.figures.style import AREA_COLOURS, DEFAULT_COLOUR, Trace, area_colour, figure, label, translucent
from calr_core.model import CALF
from calr_core.text.names import area_name, capitalised, modelled_name

GUIDE = {"color": DEFAULT_COLOUR, "width": 1.5, "dash": "dash"}


def stability_figure(scene: Scene, refits: Sequence[CALF]) -> go.Figure:
    """The fit, with each refit's edges in the colour of the area that they match best."""
    picture = flat_figure(scene)
    for refit in refits:
        nearest = overlaps(scene.fitted, refit).argmax(axis=0).tolist()
        for number in range(1, len(refit.functions)):
            if len(scene.axes) == 2:
                edges = scene.coordinates(scene.curved(outline(scene.polygons_of(refit)[number])))
            else:
                ends = [end for span in scene.intervals_of(refit)[number] for end in span]
                posts = broken_line([np.column_stack([[end, end], scene.height_span]) for end in ends], 2)
                edges = scene.with_posts(posts)
            line = {
                "color": translucent(area_colour(nearest[number]), 0.65),
                "width": 1,
            }
            picture.add_trace(
                line_trace(edges, "Refit", line)
                | {"showlegend": False, "meta": {"role": "refit", "area": nearest[number]}}
            )
    return picture


def sizes_figure(sizes: Sequence[Size], chosen: int, loss: str = "MSE") -> go.Figure:
    counts = [size.n_areas for size in sizes]
    traces = []
    errors = {"Training": [size.training for size in sizes], "Held-out": [size.heldout for size in sizes]}
    for (name, values), colour in zip(errors.items(), (DEFAULT_COLOUR, AREA_COLOURS[1]), strict=True):
        traces.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": name,
                "x": counts,
                "y": values,
                "line": {"color": colour},
            }
            | {"marker": {"size": 12, "symbol": ["circle" if size.passes else "circle-open" for size in sizes]}}
            | {
                "customdata": [[count] for count in counts],
                "hovertemplate": f"M = %{{x}}<br>{name} {loss} %{{y:.4~g}}<extra></extra>",
            }
        )
    values = [value for series in errors.values() for value in series]
    wide = bool(values) and max(values) > 20 * min(values) > 0
    return figure(
        traces,
        xaxis={"title": {"text": "Number of areas (M)"}, "dtick": 1},
        yaxis={
            "title": {"text": capitalised(loss) + (" (log scale)" if wide else "")},
            "type": "log" if wide else "linear",
            "dtick": 1 if wide else None,
        },
        shapes=[
            {
                "type": "line",
                "x0": chosen,
                "x1": chosen,
                "yref": "paper",
                "y0": 0,
                "y1": 1,
                "line": GUIDE,
                "layer": "below",
            }
        ],
        annotations=[
            {
                "x": chosen,
                "yref": "paper",
                "y": 1,
                "text": f"This fit: M = {chosen}",
                "showarrow": False,
                "xanchor": "left",
            }
        ],
    )


def residual_figure(scene: Scene) -> go.Figure:
    fitted = scene.fitted
    predicted = fitted.training.calr[fitted.sample]
    residuals = fitted.residuals[fitted.sample]
    band = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": -fitted.epsilon, "y1": fitted.epsilon}
    band |= {"fillcolor": translucent(DEFAULT_COLOUR, 0.15), "line": {"width": 0}, "layer": "below"}
    kind = "Residual" if fitted.family.is_judged_by_mse else "Deviance residual"
    return _by_area(scene, predicted, residuals, _scaled(scene, "Predicted"), f"{kind} (the band is ±ε)", shapes=[band])


def actual_figure(scene: Scene) -> go.Figure:
    fitted = scene.fitted
    predicted = fitted.training.calr[fitted.sample]
    actual = fitted.y[fitted.sample]
    return _by_area(
        scene,
        actual,
        predicted,
        label(f"Actual {modelled_name(fitted.model)}"),
        _scaled(scene, "Predicted"),
        shapes=[diagonal(actual)],
    )


def quantile_figure(scene: Scene) -> go.Figure:
    """Each area's residuals, over their own deviation, against the quantiles of a normal distribution."""
    residuals = scene.fitted.residuals[scene.fitted.sample]
    expected = np.zeros(len(residuals))
    observed = np.zeros(len(residuals))
    for number in np.unique(scene.labels):
        own = scene.labels == number
        expected[own] = stats.norm.ppf((stats.rankdata(residuals[own], "ordinal") - 0.5) / own.sum())
        observed[own] = residuals[own] / (residuals[own].std() or 1.0)
    return _by_area(
        scene, expected, observed, "Normal quantile (Q-Q)", "Residual, in deviations", shapes=[diagonal(expected)]
    )


def agreement_figure(fitted: Fitted, predicted: Array, coloured: bool) -> go.Figure:
    """Any predictions of these rows against their targets, on axes that do not depend on the predictions."""
    colours = [area_colour(number * coloured) for number in fitted.labels.tolist()]
    dots = {
        "type": "scatter",
        "mode": "markers",
        "x": fitted.y,
        "y": predicted,
        "marker": {"color": colours, "size": 5},
    }
    span = {"range": [float(fitted.y.min()), float(fitted.y.max())]}
    titles = {"xaxis": span | {"title": {"text": "Actual"}}, "yaxis": span | {"title": {"text": "Predicted"}}}
    return figure([dots | {"hoverinfo": "skip"}], shapes=[diagonal(fitted.y)], **titles)


def diagonal(values: Array) -> Trace:
    low, high = float(values.min()), float(values.max())
    return {"type": "line", "x0": low, "y0": low, "x1": high, "y1": high, "line": GUIDE}


def _scaled(scene: Scene, title: str) -> str:
    return f"{title} logarithm" if scene.fitted.model.log_target else title


def _by_area(scene: Scene, x: Array, y: Array, x_title: str, y_title: str, shapes: list[Trace]) -> go.Figure:
    traces = []
    for number in np.unique(scene.labels).tolist():
        own = scene.labels == number
        marker = {"color": area_colour(number), "size": 4.5, "opacity": 0.8}
        trace = {
            "type": "scatter",
            "mode": "markers",
            "name": area_name(number),
            "x": x[own],
            "y": y[own],
            "marker": marker,
        }
        traces.append(trace | scene.row_details(own, number))
    chosen = np.isin(scene.fitted.sample, scene.selected)
    traces.append(
        {"type": "scatter", "mode": "markers", "x": x[chosen], "y": y[chosen], "marker": MARK, "hoverinfo": "skip"}
    )
    titles = {"xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}}}
    return figure(traces, shapes=shapes, showlegend=False, **titles)
