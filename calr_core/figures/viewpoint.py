"""Where to look at a model of many predictors: the two axes, and the values at which the others are held."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.text.describe import value_text

AXES_TRIED = 5
ROWS_TRIED = 600
# Rows further than this from the slice, in deviations of the predictors that facets use, are drawn faded.
NEAR = 1.0


@dataclass(frozen=True)
class Viewpoint:
    """``at`` has a value for every predictor; those of the ``axes`` are not used.

    An axis is a column, named by its first predictor. ``logs`` says which are logarithmic.
    """

    axes: tuple[int, ...]
    at: tuple[float, ...]
    logs: tuple[bool | None, ...] = (None, None)


def best_viewpoint(fitted: Fitted, axes: tuple[int, ...] | None = None) -> Viewpoint:
    """An exact map if there is one, or else the slice that shows the most areas with their own rows in them."""
    rows = fitted.sample[:: max(1, len(fitted.sample) // ROWS_TRIED)]
    X, labels, firsts = fitted.X[rows], fitted.labels[rows], [own[0] for own in fitted.columns.values()]
    middle = _with_categories_of(fitted, np.quantile(X, 0.5, axis=0, method="nearest"), X[_most_central(fitted, X)])
    if len(firsts) <= 2:
        return Viewpoint(axes or tuple(firsts), tuple(middle))
    deciding, ranked = edge_columns(fitted), _by_interest(fitted, X)
    if axes is None and len(deciding) <= 2:
        axes = (*sorted(deciding, key=ranked.index), *(j for j in ranked if j not in deciding))[:2]
    # Predictors that no edge uses stay at their middle, whichever row the slice goes through.
    through = [middle, *(fitted.X[central_row(fitted, k)] for k in np.unique(fitted.labels)), *X[:: len(X) // 8 or 1]]
    anchors = np.where(on_axes(fitted, deciding), through, middle)
    counts = np.bincount(labels, minlength=len(fitted.model.functions))
    best, highest = Viewpoint((), ()), -np.inf
    for pair in [axes] if axes else combinations(ranked[:AXES_TRIED], 2):
        points = np.where(on_axes(fitted, pair), X, anchors[:, None]).reshape(-1, X.shape[1])
        coarse = sum(len(np.unique(X[:, j])) <= 3 for j in pair)
        for at, projected in zip(anchors, fitted.model.apply(points).reshape(len(anchors), -1), strict=True):
            at_home = np.bincount(labels[projected == labels], minlength=len(counts))
            if (score := np.sqrt(at_home / counts.clip(min=1)).sum() * 0.75**coarse) > highest + 0.02:
                best, highest = Viewpoint(axes or tuple(sorted(pair)), tuple(at)), score
    return best


def edge_columns(fitted: Fitted) -> tuple[int, ...]:
    """The columns that some edge uses, each named by its first predictor."""
    use = fitted.facet_use
    return tuple(own[0] for own in fitted.columns.values() if use[own].any())


def is_exact(fitted: Fitted, viewpoint: Viewpoint) -> bool:
    """Whether the map holds for every row, since the edges use no other column."""
    return set(edge_columns(fitted)) <= set(viewpoint.axes)


def on_axes(fitted: Fitted, axes: tuple[int, ...]) -> Array:
    """Marks the predictors of these columns."""
    columns = {fitted.inputs[j].column for j in axes}
    return np.array([predictor.column in columns for predictor in fitted.inputs])


def central_row(fitted: Fitted, number: int) -> int:
    """A typical row of one area, so that a slice through it meets the area."""
    rows = fitted.sample[fitted.labels[fitted.sample] == number]
    return int(rows[_most_central(fitted, fitted.X[rows])])


def near_slice(fitted: Fitted, viewpoint: Viewpoint, rows: Array) -> Array:
    """Which rows are close to the slice, and would stay in their own area if moved onto it."""
    X, shown = fitted.X[rows], on_axes(fitted, viewpoint.axes)
    moved, use = np.where(shown, X, viewpoint.at), fitted.facet_use * ~shown
    distance = np.sqrt(((X - moved) / fitted.spread) ** 2 @ use / max(use.sum(), 1.0))
    return (fitted.model.apply(moved) == fitted.labels[rows]) & (distance <= NEAR)


def view_text(fitted: Fitted, viewpoint: Viewpoint) -> str:
    """What the pictures hold fixed, or "" where there is nothing to hold."""
    hidden, exact = ~on_axes(fitted, viewpoint.axes), is_exact(fitted, viewpoint)
    if not hidden.any():
        return ""
    if exact:
        return "The map is exact. In 3-D the other predictors are held fixed, and each row keeps its residual."
    held = []
    for j in np.flatnonzero(hidden & on_axes(fitted, edge_columns(fitted))):
        predictor, value = fitted.inputs[j], viewpoint.at[j]
        if predictor.level is None:
            held.append(f"{predictor.name} = {value_text(predictor, value, 4)}")
        elif value > 0.5 or len(predictor.column.levels) == 2:
            held.append(predictor.name if value > 0.5 else f"{predictor.column.name} is {predictor.column.levels[0]}")
    return f"A slice, held at {', '.join(held)}. Rows far from it are faded; in 3-D each row keeps its residual."


def _by_interest(fitted: Fitted, X: Array) -> list[int]:
    """The columns that edges use most, and then those whose slopes differ most between areas, or are steepest."""
    slopes = np.array([function.coef for function in fitted.model.functions]) * fitted.spread
    slopes = np.ptp(slopes, axis=0) + 0.3 * np.abs(slopes).mean(axis=0)
    interest = fitted.facet_use + 0.01 * slopes / max(slopes.max(), 1e-300)
    interest *= [1 if len(np.unique(column)) > 3 else 0.5 for column in X.T]
    return [own[0] for own in sorted(fitted.columns.values(), key=lambda own: -interest[own].sum())]


def _most_central(fitted: Fitted, X: Array) -> int:
    return int((((X - np.median(X, axis=0)) / fitted.spread) ** 2).sum(axis=1).argmin())


def _with_categories_of(fitted: Fitted, values: Array, row: Array) -> Array:
    """The medians of a category's indicators need not be any of its levels."""
    return np.where([predictor.level is not None for predictor in fitted.inputs], row, values)
