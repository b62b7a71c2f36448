"""Whether predicted chances and rates can be taken at their word, and how well chances tell yes from no."""

import numpy as np
import plotly.graph_objects as go
from sklearn.metrics import roc_auc_score, roc_curve

from calr_core.analysis.comparison import Comparison
from calr_core.arrays import Array
from calr_core.figures.checks import diagonal
from calr_core.figures.style import DEFAULT_COLOUR, WHOLE_COLOUR, Trace, figure, label

BINS = 10
CURVE_POINTS = 200
LINES = {"One plane": {"color": DEFAULT_COLOUR, "dash": "dot"}, "CALR": {"color": WHOLE_COLOUR}}


def calibration_figure(comparison: Comparison, predicted_name: str) -> go.Figure:
    """The rows in tenths by their prediction: each tenth's mean target against its mean prediction."""
    traces: list[Trace] = []
    for name, predicted in _predictions(comparison).items():
        cuts = np.quantile(predicted, np.arange(1, BINS) / BINS)
        bins = np.unique(cuts.searchsorted(predicted), return_inverse=True)[1]
        totals = np.bincount(bins, comparison.weights)
        x, y = (np.bincount(bins, comparison.weights * values) / totals for values in (predicted, comparison.y))
        traces.append({"type": "scatter", "mode": "lines+markers", "name": name, "line": LINES[name], "x": x, "y": y})
    reach = np.concatenate([[0], *(trace[axis] for trace in traces for axis in "xy")])
    titles = {"xaxis": {"title": {"text": label(f"Predicted {predicted_name}", 60)}}}
    return figure(traces, shapes=[diagonal(reach)], yaxis={"title": {"text": "Observed"}}, showlegend=True, **titles)


def roc_figure(comparison: Comparison) -> go.Figure:
    """Each model's ROC curve, with its AUC. A share counts as so many yeses and so many noes."""
    answers = np.repeat([1, 0], len(comparison.y))
    weights = np.concatenate([comparison.weights * comparison.y, comparison.weights * (1 - comparison.y)])
    traces = []
    for name, predicted in _predictions(comparison).items():
        scores = np.tile(predicted, 2)
        false, true, _ = roc_curve(answers, scores, sample_weight=weights)
        kept = np.unique(np.linspace(0, len(false) - 1, CURVE_POINTS).round().astype(int))
        title = f"{name}: AUC {roc_auc_score(answers, scores, sample_weight=weights):.3f}"
        curve = {"type": "scatter", "mode": "lines", "name": title, "line": LINES[name]}
        traces.append(curve | {"x": false[kept], "y": true[kept]})
    return figure(
        traces,
        shapes=[diagonal(np.array([0, 1]))],
        xaxis={"title": {"text": "Share of the noes taken for a yes"}},
        yaxis={"title": {"text": "Share of the yeses found"}},
        showlegend=True,
    )


def _predictions(comparison: Comparison) -> dict[str, Array]:
    """Of several repeats of the folds, the first. A mean over repeats would be a better model than either."""
    return {"One plane": np.atleast_2d(comparison.linear)[0], "CALR": np.atleast_2d(comparison.calr)[0]}
