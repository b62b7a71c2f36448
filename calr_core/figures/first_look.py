"""The rows alone, for a visitor who must wait for the first fit."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from calr_core.arrays import sample_rows
from calr_core.figures.style import DEFAULT_COLOUR, figure, label

MOST_ROWS = 2000


def first_look_figure(X: pd.DataFrame, y: pd.Series) -> go.Figure:
    """The target against the predictor that it is most closely correlated with."""
    rows = sample_rows(len(y), MOST_ROWS, np.random.default_rng(0))
    X, y = X.iloc[rows], y.iloc[rows]
    with np.errstate(divide="ignore", invalid="ignore"):
        name = X.corrwith(y).abs().fillna(0).idxmax()
    marker = {"color": DEFAULT_COLOUR, "size": 6, "opacity": 0.6}
    dots = {"type": "scatter", "mode": "markers", "x": X[name].to_numpy(), "y": y.to_numpy(), "marker": marker}
    return figure([dots], xaxis={"title": {"text": label(str(name))}}, yaxis={"title": {"text": label(str(y.name))}})
