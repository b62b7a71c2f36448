"""Wild rows: a few that stand far from all the others, as a typing error does. docs/model.md gives the rule."""

import numpy as np

from calr_core.arrays import Array, with_ones
from calr_core.model import CALF
from calr_core.model.calf import heights_in, used_by_edges
from calr_core.observations import Observations

# A value is far out when it lies beyond the other rows by this many times their range.
FAR = 3.0
# In RMSEs of the other rows: a residual that earns a second search without the row.
SUSPECT = 4.0
# In the same unit: a residual that then makes the row wild.
WILD = 6.0
# A wild row's residual is this many times as large as any other row's. Heavy tails alone thin out more slowly.
APART = 2.0
# Among more rows than this, one that is not far out has too little leverage to hide its residual.
MOST_ROWS_FOR_LEVERAGE = 2000
# Among so few rows, every leverage is high.
HANDFUL = 10
# A row is not wild if it fits the plane of one of so many nearest rows.
NEIGHBOURS = 10
# Below this share of the target's deviation, a residual is rounding error.
ROUNDING = 1e-6

# Spikes may be this share of the rows, and so many at most. Few of them may have another as their nearest row.
SPIKE_SHARE = 0.08
MOST_SPIKES = 60
BESIDE_A_SPIKE = 0.3

# The ends of a longer column are found with the help of a sample of about this size.
SORTED_ROWS = 4000

NO_ROWS = np.zeros(0, dtype=int)


def far_out(data: Observations, most: int) -> Array:
    """The rows with a value far beyond the rest of its column. It takes no model to see them.

    A column may have ``most`` of them, and the table twice as many. If there are more, none counts.
    """
    if most < 1:
        return NO_ROWS
    is_wild = np.zeros(len(data), dtype=bool)
    # A share has no far value. A rate has many where the exposure is small, so it is judged as the count that it was.
    counts = data.y if data.family.has_free_dispersion or data.weights is None else data.y * data.weights
    for values in [data.X] if data.family.gives_shares else [data.X, counts[:, None]]:
        ordered = _outermost(values, most + 1)
        low, high = _range_of_the_rest(ordered, most)
        for j in np.flatnonzero((ordered[0] < low) | (ordered[-1] > high)):
            is_beyond = (values[:, j] < low[j]) | (values[:, j] > high[j])
            if is_beyond.sum() <= most:
                is_wild |= is_beyond
    return np.flatnonzero(is_wild) if is_wild.sum() <= 2 * most else NO_ROWS


def _outermost(values: Array, count: int) -> Array:
    """Each column's ``count`` least values and then its ``count`` greatest, in order."""
    ordered = np.sort(values[:: 1 + len(values) // SORTED_ROWS], axis=0)
    if len(ordered) == len(values):
        return np.vstack([ordered[:count], ordered[-count:]])
    # Only the values beyond those of the sample can take their places.
    columns = []
    for column, low, high in zip(values.T, ordered[count - 1], ordered[-count], strict=True):
        column = np.ascontiguousarray(column)
        least = np.sort(np.append(column[column < low], [low] * count))[:count]
        greatest = np.sort(np.append(column[column > high], [high] * count))[-count:]
        columns.append(np.append(least, greatest))
    return np.column_stack(columns)


def _range_of_the_rest(ordered: Array, most: int) -> tuple[Array, Array]:
    """For each sorted column, its range without the far values.

    The range starts without the ``most`` outermost values at each end. It takes them in one by one, from the inside
    out, unless a wide gap lies before one.
    """
    low = ordered[most]
    high = ordered[-1 - most]
    for lower, higher in zip(ordered[most - 1 :: -1], ordered[-most:], strict=True):
        widest_gap = np.where(high > low, FAR * (high - low), np.inf)
        low = np.where(low - lower <= widest_gap, lower, low)
        high = np.where(higher - high <= widest_gap, higher, high)
    return low, high


def misfitted(
    model: CALF, data: Observations, known: Array, most: int, least: float, unseen: Array | None = None
) -> Array:
    """The rows that the model misses by ``least`` RMSEs, and by far more than any other row.

    More than ``most`` could be an area of their own, so they count only as spikes, which lie scattered.
    The rows in ``known`` are wild already, and are left out. Each other row is judged as if its plane had not seen it,
    which is so already for those in ``unseen``.
    """
    if most < 1 or not data.family.has_wild_rows:
        return NO_ROWS
    most_together = most
    most = max(most, min(int(SPIKE_SHARE * len(data)), MOST_SPIKES))
    labels = data.labels_in([area.region for area in model.areas])
    labels[known] = -1
    root_weights = np.ones(len(data)) if data.weights is None else np.sqrt(data.weights / data.weights.mean())
    sizes = _deleted_residual_sizes(model, data, labels, unseen) * root_weights

    # Only the largest residuals matter. The first of them may shrink below, so some more are kept in reserve.
    count = min(3 * most + 2, len(data))
    worst = _largest_first(sizes, np.argpartition(-sizes, count - 1)[:count])
    candidates = worst[: 2 * most + 1]
    rmse_of_the_rest = np.sqrt(max(sizes @ sizes - sizes[candidates] @ sizes[candidates], 0) / len(data))
    if sizes[worst[0]] < max(least * rmse_of_the_rest, APART * sizes[worst[-1]]):
        return NO_ROWS

    if not (sizes[worst[:-1]] > np.maximum(least * rmse_of_the_rest, APART * sizes[worst[1:]])).any():
        # Without a gap among the many, only a few can still stand apart, once those beside a jump are excused.
        most = most_together
        candidates = worst[: 2 * most + 1]

    if model.areas:
        # A row that is only on the wrong side of a jump is not wild.
        candidates = candidates[sizes[candidates] > least * rmse_of_the_rest]
        across_an_edge = _least_residuals_nearby(model, data, labels, candidates) * root_weights[candidates]
        sizes[candidates] = np.minimum(sizes[candidates], across_an_edge)
        worst = _largest_first(sizes, worst)

    rounding = ROUNDING * data.y[labels >= 0].std()
    for count in range(most, 0, -1):
        if sizes[worst[count - 1]] <= max(APART * sizes[worst[count]], rounding):
            continue
        others = np.delete(sizes, worst[:count])
        rmse_of_others = np.sqrt(others @ others / (len(others) - len(known)))
        is_far = sizes[worst[count - 1]] > least * rmse_of_others
        if is_far and (count <= most_together or _are_scattered(data.X, worst[:count])):
            return np.sort(worst[:count])
    return NO_ROWS


def _are_scattered(X: Array, rows: Array) -> bool:
    """Whether along no predictor, and not in all together, these rows are each other's neighbours."""
    is_one = np.isin(np.arange(len(X)), rows)
    for values in X.T:
        # Rows of one value come in a random order, since the table's own order may hold the rows together.
        in_order = is_one[np.lexsort([np.random.default_rng(0).random(len(X)), values])]
        if (in_order[1:] & in_order[:-1]).sum() > BESIDE_A_SPIKE * len(rows):
            return False
    precisions = 1 / X.var(axis=0).clip(min=1e-300)
    nearest = [np.argsort((X - X[row]) ** 2 @ precisions, kind="stable")[:2] for row in rows]
    return bool(np.mean([is_one[pair].all() for pair in nearest]) <= BESIDE_A_SPIKE)


def _largest_first(sizes: Array, rows: Array) -> Array:
    return rows[np.argsort(-sizes[rows], kind="stable")]


def _deleted_residual_sizes(model: CALF, data: Observations, labels: Array, unseen: Array | None) -> Array:
    """Each row's absolute residual had its plane been fitted without it; 0 for a row with the label -1."""
    sizes = np.abs(data.y - heights_in(model, data.X, labels.clip(min=0))) * (labels >= 0)
    for number, function in enumerate(model.functions):
        rows = np.flatnonzero(labels == number)
        seen = rows if unseen is None else rows[~np.isin(rows, unseen)]
        if not 0 < len(seen) <= MOST_ROWS_FOR_LEVERAGE:
            continue
        one_less_leverage = 1 - _leverages(data.X[seen][:, function.coef != 0])
        if len(seen) > HANDFUL:
            sizes[seen] /= one_less_leverage
        else:
            # Here a deleted residual is mostly noise, so the studentised one is used.
            sizes[seen] /= np.sqrt(one_less_leverage)
    return sizes


def _leverages(X: Array) -> Array:
    """A row that alone fixes a slope, such as a level's only row, cannot be judged, and counts as having none."""
    centred = X - X.mean(axis=0)
    design = with_ones(centred / np.abs(centred).max(axis=0, initial=1e-300))
    gram = design.T @ design + 1e-12 * np.eye(design.shape[1])
    leverages = (design * np.linalg.solve(gram, design.T).T).sum(axis=1)
    return np.where(leverages < 1 - 1e-8, leverages, 0.0)


def _least_residuals_nearby(model: CALF, data: Observations, labels: Array, rows: Array) -> Array:
    """Each row's least absolute residual under the plane of another region that one of its neighbours is in."""
    columns = np.ascontiguousarray(data.X.T[used_by_edges(model)])
    precisions = 1 / columns.compress(labels >= 0, axis=1).var(axis=1).clip(min=1e-300)
    least = []
    for row in rows:
        gaps = columns - columns[:, row, None]
        distances = precisions @ np.square(gaps, out=gaps)
        neighbours = np.argpartition(distances, min(NEIGHBOURS, len(data) - 1))[:NEIGHBOURS]
        other_regions = set(labels[neighbours].tolist()) - {labels[row], -1}
        predictions = np.array([model.functions[number](data.X[row, None])[0] for number in other_regions])
        least.append(np.abs(data.y[row] - predictions).min(initial=np.inf))
    return np.array(least)
