"""Where to look at a model of many predictors: the two axes, and the values at which the others are held."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording.contrasts import columns_by_effect, most_telling_first
from calr_core.arrays import Array
from calr_core.text.names import value_text

AXES_TRIED = 5
ROWS_TRIED = 600
LONGITUDE = re.compile(r"(?i)(.*[\W_])?(lo?ng?|longitude)([\W_].*)?")
LATITUDE = re.compile(r"(?i)(.*[\W_])?lat(itude)?([\W_].*)?")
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
    X = fitted.X[rows]
    medians = np.quantile(X, 0.5, axis=0, method="nearest")
    middle = _with_categories_of(fitted, medians, X[_most_central(fitted, X)])
    if len(fitted.columns) <= 2:
        return Viewpoint(
            axes or _as_on_a_globe(fitted, tuple(own[0] for own in fitted.columns.values())), tuple(middle)
        )

    on_edges = edge_columns(fitted)
    are_chosen = axes is not None
    ranked = _by_interest(fitted, X)
    wanted = _columns_to_show(fitted)
    if axes is None and len(wanted) <= 2:
        others = [j for j in ranked if j not in wanted]
        axes = (*sorted(wanted, key=ranked.index), *others)[:2]

    # A slice goes through the middle, a typical row of an area, or one of a few other rows.
    typical_rows = [fitted.X[central_row(fitted, number)] for number in np.unique(fitted.labels)]
    through = [middle, *typical_rows, *X[:: len(X) // 8 or 1]]
    # Predictors that no edge uses stay at their middle.
    anchors = np.where(on_axes(fitted, on_edges), through, middle)

    best = Viewpoint((), ())
    highest = -np.inf
    for pair in [axes] if axes else combinations(ranked[:AXES_TRIED], 2):
        for at, score in zip(anchors, _scores_of_slices(fitted, rows, pair, anchors), strict=True):
            # A later view must be clearly better, since the earlier ones are the more natural.
            if score > highest + 0.02:
                best = Viewpoint(axes or tuple(sorted(pair)), tuple(at))
                highest = score
    return best if are_chosen else replace(best, axes=_as_on_a_globe(fitted, best.axes))


def _columns_to_show(fitted: Fitted) -> tuple[int, ...]:
    """The two that the edges were kept to; or the two of the first change; or else all that the edges use."""
    choices: list[Sequence[int]] = [fitted.recipe.settings.edge_features or ()]
    if len(edge_columns(fitted)) > 2:
        choices += [[j for side in each.told[0].where for j in side.cut.predictors] for each in fitted.changes[:1]]
    for predictors in choices:
        columns = tuple(dict.fromkeys(fitted.columns[fitted.inputs[j].column][0] for j in predictors))
        if len(columns) == 2:
            return columns
    return edge_columns(fitted)


def view_of_planes(fitted: Fitted, viewpoint: Viewpoint) -> Viewpoint | None:
    """The same view if both of its axes are numbers; or else the two numbers that matter most, if there are two."""
    by_effect = [fitted.columns[column][0] for column in columns_by_effect(fitted)]
    ranked = dict.fromkeys([*viewpoint.axes, *edge_columns(fitted), *by_effect])
    numbers = tuple(j for j in ranked if not (fitted.inputs[j].column.levels or fitted.is_two_valued(j)))[:2]
    if len(numbers) < 2:
        return None
    return viewpoint if numbers == viewpoint.axes else best_viewpoint(fitted, numbers)


def are_longitude_and_latitude(fitted: Fitted, axes: tuple[int, ...]) -> bool:
    names = [fitted.inputs[j].name for j in axes]
    are_so_named = len(axes) == 2 and LONGITUDE.fullmatch(names[0]) and LATITUDE.fullmatch(names[1])
    return bool(are_so_named) and -90 <= fitted.low[axes[1]] <= fitted.high[axes[1]] <= 90


def _as_on_a_globe(fitted: Fitted, axes: tuple[int, ...]) -> tuple[int, ...]:
    return axes[::-1] if are_longitude_and_latitude(fitted, axes[::-1]) else axes


def _scores_of_slices(fitted: Fitted, rows: Array, axes: tuple[int, ...], anchors: Array) -> list[float]:
    """For the slice through each anchor: how well it shows each region, added over the regions.

    A region is well shown if its rows stay in it when they are moved onto the slice.
    """
    X = fitted.X[rows]
    labels = fitted.labels[rows]
    counts = np.bincount(labels, minlength=len(fitted.model.functions)).clip(min=1)
    moved = np.where(on_axes(fitted, axes), X, anchors[:, None]).reshape(-1, X.shape[1])
    # An axis with only a few values makes a poor map.
    discount = 0.75 ** sum(len(np.unique(X[:, j])) <= 3 for j in axes)
    # The headline's area counts as much as all the others.
    importance = np.ones(len(counts))
    importance[most_telling_first(fitted)[:1]] = len(counts)
    scores = []
    for labels_on_slice in fitted.model.apply(moved).reshape(len(anchors), -1):
        staying = np.bincount(labels[labels_on_slice == labels], minlength=len(counts))
        scores.append(np.sqrt(staying / counts) @ importance * discount)
    return scores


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
    X = fitted.X[rows]
    shown = on_axes(fitted, viewpoint.axes)
    moved = np.where(shown, X, viewpoint.at)
    use = fitted.facet_use * ~shown
    distance = np.sqrt(((X - moved) / fitted.spread) ** 2 @ use / max(use.sum(), 1.0))
    return (fitted.model.apply(moved) == fitted.labels[rows]) & (distance <= NEAR)


def view_text(fitted: Fitted, viewpoint: Viewpoint) -> str:
    """What the pictures hold fixed, or "" where there is nothing to hold."""
    hidden = ~on_axes(fitted, viewpoint.axes)
    exact = is_exact(fitted, viewpoint)
    if not hidden.any():
        return ""
    if exact:
        return "The map is exact. In 3-D the other predictors are held fixed, and each row keeps its residual."
    held = []
    for j in np.flatnonzero(hidden & on_axes(fitted, edge_columns(fitted))):
        predictor = fitted.inputs[j]
        value = viewpoint.at[j]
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
