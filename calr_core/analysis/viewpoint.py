"""Where to slice a model of many predictors: the two axes, and the values at which the others are held."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.geometry.slices import lift
from calr_core.text.describe import value_text

AXES_TRIED = 5
ROWS_TRIED = 600
# Rows further than this from the slice, in deviations of the predictors that facets use, are drawn faded.
NEAR = 1.0


@dataclass(frozen=True)
class Viewpoint:
    """``at`` has a value for every predictor; those of the ``axes`` are not used."""

    axes: tuple[int, ...]
    at: tuple[float, ...]


def best_viewpoint(fitted: Fitted, axes: tuple[int, ...] | None = None) -> Viewpoint:
    """The slice that shows the most areas with their own rows in them, along ``axes`` if they are given."""
    d = fitted.X.shape[1]
    rows = fitted.drawn[:: max(1, len(fitted.drawn) // ROWS_TRIED)]
    X, labels = fitted.X[rows], fitted.labels[rows]
    middle = np.quantile(X, 0.5, axis=0, method="nearest")
    if d <= 2:
        return Viewpoint(axes or tuple(range(d)), tuple(middle))
    anchors = [_with_categories_of(fitted, middle, X[_most_central(X / fitted.spread)])]
    anchors += [fitted.X[central_row(fitted, number)] for number in np.unique(fitted.labels)]
    anchors += list(X[:: max(1, len(X) // 8)])
    # Predictors that no edge uses stay at their middle, whichever row the slice goes through.
    deciding = {fitted.inputs[j].column for j in np.flatnonzero(facet_use(fitted))}
    anchors = [
        np.where([predictor.column in deciding for predictor in fitted.inputs], at, anchors[0]) for at in anchors
    ]
    has_many_values = np.array([len(np.unique(column)) > 3 for column in X.T])
    slopes = np.abs([function.coef for function in fitted.model.functions]).mean(axis=0) * fitted.spread
    interest = (facet_use(fitted) + 0.01 * slopes / max(slopes.max(), 1e-300)) * np.where(has_many_values, 1, 0.5)
    leading = np.argsort(-interest, kind="stable")[:AXES_TRIED].tolist()
    counts = np.bincount(labels, minlength=len(fitted.model.functions))
    best, highest = Viewpoint(axes or tuple(leading[:2]), tuple(anchors[0])), -np.inf
    for pair in [axes] if axes else combinations(leading, 2):
        points = np.vstack([lift(X[:, pair], pair, at) for at in anchors])
        seen = fitted.model.apply(points).reshape(len(anchors), -1)
        for at, projected in zip(anchors, seen, strict=True):
            at_home = np.bincount(labels[projected == labels], minlength=len(counts))
            score = np.sqrt(at_home / counts.clip(min=1)).sum() * 0.75 ** np.sum(~has_many_values[list(pair)])
            if score > highest + 0.02:
                best, highest = Viewpoint(axes or tuple(sorted(pair)), tuple(at)), score
    return best


def central_row(fitted: Fitted, number: int) -> int:
    """A typical row of one area, so that a slice through it meets the area."""
    rows = fitted.drawn[fitted.labels[fitted.drawn] == number]
    return int(rows[_most_central(fitted.X[rows] / fitted.spread)])


def facet_use(fitted: Fitted) -> Array:
    """How many facets lean on each predictor, with an oblique facet shared among its own."""
    weights = np.vstack([np.zeros((0, fitted.X.shape[1])), *(area.region.A for area in fitted.model.areas)])
    weights = (weights * fitted.spread) ** 2
    return (weights / weights.sum(axis=1, keepdims=True)).sum(axis=0)


def near_slice(fitted: Fitted, viewpoint: Viewpoint, rows: Array) -> Array:
    """Which rows are close to the slice, and would stay in their own area if moved onto it."""
    X = fitted.X[rows]
    moved = lift(X[:, viewpoint.axes], viewpoint.axes, np.array(viewpoint.at))
    use = facet_use(fitted)
    use[list(viewpoint.axes)] = 0
    distance = np.sqrt(((X - moved) / fitted.spread) ** 2 @ use / max(use.sum(), 1.0))
    return (fitted.model.apply(moved) == fitted.labels[rows]) & (distance <= NEAR)


def slice_text(fitted: Fitted, viewpoint: Viewpoint) -> str:
    """The slice's label, or "" where there is nothing to hold."""
    held = []
    for j, predictor in enumerate(fitted.inputs):
        column, value = predictor.column, viewpoint.at[j]
        if j in viewpoint.axes:
            continue
        if predictor.level is None:
            held.append(f"{predictor.name} = {value_text(predictor, value)}")
        elif value > 0.5 or len(column.levels) == 2:
            held.append(predictor.name if value > 0.5 else f"{column.name} is {column.levels[0]}")
    return f"An exact slice, held at {', '.join(held)}." if held else ""


def _most_central(points: Array) -> int:
    return int(((points - np.median(points, axis=0)) ** 2).sum(axis=1).argmin())


def _with_categories_of(fitted: Fitted, values: Array, row: Array) -> Array:
    """The medians of a category's indicators need not be any of its levels."""
    return np.where([predictor.level is not None for predictor in fitted.inputs], row, values)
