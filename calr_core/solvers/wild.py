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
NEIGHBOURS = HANDFUL = 10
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
            spare = 1 - _leverages(X[seen][:, function.coef != 0])
            # In a handful of rows every leverage is high, and so is the noise of a left-out row's miss.
            misses[rows[seen]] /= spare if seen.sum() > HANDFUL else np.sqrt(spare)
    misses *= scale
    # Only the worst rows' order matters. Up to 2 × most + 1 of them may fit next door, and the rest stand as they are.
    tail = min(3 * most + 2, len(data))
    worst = np.argpartition(-misses, tail - 1)[:tail]
    worst = worst[np.argsort(-misses[worst], kind="stable")]
    tried = worst[: 2 * most + 1]
    rest = np.sqrt((misses @ misses - misses[tried] @ misses[tried]).clip(min=0) / len(data))
    if misses[worst[0]] < max(least * rest, APART * misses[worst[-1]]):
        return none
    if model.areas:
        tried = tried[misses[tried] > least * rest]
        next_door = _misses_next_door(model, data, labels, tried) * np.broadcast_to(scale, len(data))[tried]
        misses[tried] = np.minimum(misses[tried], next_door)
    order, dust = worst[np.argsort(-misses[worst], kind="stable")], DUST * data.y[labels >= 0].std()
    for count in range(most, 0, -1):
        others = np.delete(misses, order[:count])
        floor = max(least * np.sqrt(others @ others / (len(others) - len(known))), dust)
        if misses[order[count - 1]] > max(floor, APART * misses[order[count]]):
            return np.sort(order[:count])
    return none


def _leverages(X: Array) -> Array:
    """A row that alone fixes a slope, such as a level's only row, cannot be judged, and counts as having none."""
    centred = X - X.mean(axis=0)
    design = with_ones(centred / np.abs(centred).max(axis=0, initial=1e-300))
    gram = design.T @ design + 1e-12 * np.eye(design.shape[1])
    leverages = (design * np.linalg.solve(gram, design.T).T).sum(axis=1)
    return np.where(leverages < 1 - 1e-8, leverages, 0.0)


def _misses_next_door(model: CALF, data: Observations, labels: Array, rows: Array) -> Array:
    """Each row's least miss under a neighbour's plane: a row on the wrong side of a jump is not wild."""
    X = data.X[:, np.any([area.region.A.any(axis=0) for area in model.areas], axis=0)]
    metric, least = 1 / X[labels >= 0].var(axis=0).clip(min=1e-300), []
    for row in rows:
        near = np.argpartition((X - X[row]) ** 2 @ metric, min(NEIGHBOURS, len(X) - 1))[:NEIGHBOURS]
        planes = [model.functions[k] for k in set(labels[near].tolist()) - {labels[row], -1}]
        least.append(min((abs(data.y[row] - plane(data.X[row, None])[0]) for plane in planes), default=np.inf))
    return np.array(least)
