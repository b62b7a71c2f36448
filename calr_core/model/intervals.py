"""The interval of each prediction, on the planes' scale."""

from collections.abc import Sequence

import numpy as np

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model.linear import LinearFunction
from calr_core.model.polyhedron import Polyhedron, assign
from calr_core.model.spread import Spread


def intervals_of(
    functions: Sequence[LinearFunction], regions: Sequence[Polyhedron], spread: Spread, X: Array, level: float
) -> Array:
    """Shape (rows, 2). Near an edge whose place is unsure, an interval reaches toward the plane across it."""
    if isinstance(level, bool) or not isinstance(level, int | float | np.floating) or not 0 < level < 1:
        raise CALRError(f"An interval's level must be above 0 and below 1, such as 0.95; got {level!r}.")
    tail = (1 - level) / 2

    def ends(points: Array, labels: Array, share: Array | float) -> tuple[Array, Array]:
        heights = np.empty(len(points))
        for number in np.unique(labels).tolist():
            heights[labels == number] = functions[number](points[labels == number])
        return spread.quantiles(points, labels, heights, share), spread.quantiles(points, labels, heights, 1 - share)

    labels = assign(regions, X)
    low, high = ends(X, labels, tail)
    facets = [(number, facet) for number, region in enumerate(regions, 1) for facet in range(len(region.b))]
    for (number, facet), width in zip(facets, spread.edge_widths.tolist(), strict=True):
        normal = regions[number - 1].A[facet]
        beyond = X @ normal - regions[number - 1].b[facet]
        # The chance that the true edge lies past a row falls off exponentially, as the error of a step's place does.
        chances = 0.5 * np.exp(-np.abs(beyond) / max(width, 1e-300))
        near = np.flatnonzero(chances > tail)
        moves = beyond[near] + np.where(beyond[near] > 0, 1e-3, -1e-3) * width
        across = assign(regions, X[near] - np.outer(moves, normal / (normal @ normal)))
        crosses = (across == number) != (labels[near] == number)
        near = near[crosses]
        other_low, other_high = ends(X[near], across[crosses], tail / chances[near])
        low[near] = np.minimum(low[near], other_low)
        high[near] = np.maximum(high[near], other_high)
    return np.column_stack([low, high])
