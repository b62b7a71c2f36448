"""Wild rows: a few that stand far from all the others, as a typing error does."""

import numpy as np

from calr_core.arrays import Array, with_ones
from calr_core.model import CALF
from calr_core.observations import Observations

# A value is far out when it lies beyond the other rows by this many times their range.
FAR = 3.0
# In RMSEs of the other rows: a miss that earns a second search without the row, and one that then makes it wild.
SUSPECT, WILD = 4.0, 6.0
# Wild rows miss by this many times as much as any other row. Heavy tails alone thin out more slowly.
APART = 2.0
# Among more rows than this, one that is not far out has too little leverage to hide its miss.
LEVERED_ROWS = 2000
NEIGHBOURS = 10
# Below this share of the target's deviation, a miss is rounding.
DUST = 1e-6


def far_out(data: Observations, most: int) -> Array:
    """The rows, at most so many, with a value far beyond the rest of its column. It takes no model to see them."""
    if most < 1:
        return np.zeros(0, dtype=int)
    wild = np.zeros(len(data), dtype=bool)
    for values in (data.X, data.y[:, None]):
        ordered = np.sort(values, axis=0)
        # Bounds from the inside out: a value belongs to the rest unless a wide gap lies before it.
        low, high = ordered[most], ordered[-1 - most]
        for lower, higher in zip(ordered[most - 1 :: -1], ordered[-most:], strict=True):
            reach = np.where(high > low, FAR * (high - low), np.inf)
            low, high = np.where(low - lower <= reach, lower, low), np.where(higher - high <= reach, higher, high)
        for j in np.flatnonzero((ordered[0] < low) | (ordered[-1] > high)):
            beyond = (values[:, j] < low[j]) | (values[:, j] > high[j])
            wild |= beyond & (beyond.sum() <= most)
    return np.flatnonzero(wild & (wild.sum() <= 2 * most))


def misfitted(
    model: CALF, data: Observations, known: Array, most: int, least: float, unseen: Array | None = None
) -> Array:
    """Rows, beside the ``known``, that the model misses by ``least`` RMSEs and by far more than any other.

    Each is judged as if its plane had not seen it, which is so already for the ``unseen``.
    """
    none = np.zeros(0, dtype=int)
    if most < 1:
        return none
    labels, scale = model.apply(data.X), 1.0 if data.weights is None else np.sqrt(data.weights / data.weights.mean())
    labels[known], misses = -1, np.zeros(len(data))
    for number, function in enumerate(model.functions):
        rows = np.flatnonzero(labels == number)
        misses[rows] = np.abs(data.y[rows] - function(X := data.X[rows]))
        seen = np.ones(len(rows), dtype=bool) if unseen is None else ~np.isin(rows, unseen)
        if 0 < seen.sum() <= LEVERED_ROWS:
            misses[rows[seen]] /= 1 - _leverages(X[seen][:, function.coef != 0])
    misses *= scale
    worst = np.argpartition(-misses, 2 * most)[: 2 * most + 1]
    rest = np.sqrt((misses @ misses - misses[worst] @ misses[worst]).clip(min=0) / len(data))
    if misses.max() < least * rest:
        return none
    for row in worst[misses[worst] > least * rest] if model.areas else ():
        misses[row] = min(
            misses[row], _miss_next_door(model, data, labels, row) * np.broadcast_to(scale, len(data))[row]
        )
    order = np.argsort(-misses, kind="stable")
    for count in range(most, 0, -1):
        others = misses[order[count:]]
        floor = max(least * np.sqrt(others @ others / (len(others) - len(known))), DUST * data.y[labels >= 0].std())
        if misses[order[count - 1]] > max(floor, APART * others[0]):
            return np.sort(order[:count])
    return none


def _leverages(X: Array) -> Array:
    """A row that alone fixes a slope, such as a level's only row, cannot be judged, and counts as having none."""
    centred = X - X.mean(axis=0)
    design = with_ones(centred / np.abs(centred).max(axis=0, initial=1e-300))
    gram = design.T @ design + 1e-12 * np.eye(design.shape[1])
    leverages = (design * np.linalg.solve(gram, design.T).T).sum(axis=1)
    return np.where(leverages < 1 - 1e-8, leverages, 0.0)


def _miss_next_door(model: CALF, data: Observations, labels: Array, row: int) -> float:
    """The least miss under a neighbour's plane: a row on the wrong side of a jump is not wild."""
    X = data.X[:, np.any([area.region.A.any(axis=0) for area in model.areas], axis=0)]
    distances = ((X - X[row]) ** 2) @ (1 / X[labels >= 0].var(axis=0).clip(min=1e-300))
    near = np.argpartition(distances, min(NEIGHBOURS, len(X) - 1))[:NEIGHBOURS]
    others = set(labels[near].tolist()) - {labels[row], -1}
    return min((abs(data.y[row] - model.functions[k](data.X[row, None])[0]) for k in others), default=np.inf)
