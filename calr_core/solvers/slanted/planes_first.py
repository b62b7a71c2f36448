"""The paper's idea made robust: find the planes without their areas, then enclose each one's rows."""

import numpy as np

from calr_core.arrays import Array, sample_rows
from calr_core.solvers.layout import Layout
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.planes import Rows, best_component, normal_density
from calr_core.solvers.slanted.enclose import enclose, separated
from calr_core.solvers.slanted.space import LEAST_MSE, Space

POOL_ROWS = 1500
ANCHORS = 60
# Planes can be told apart without their areas only when their noise is below this share of one plane's error.
SHARP = 0.5
# In units of the noise variance: a row four deviations off is simply on another plane.
COST_CAP = 16.0
LEAST_NOISE = LEAST_MSE**0.5


def sharp_planes(
    space: Space, most: int, noise: float | None, rng: np.random.Generator, monitor: Monitor
) -> tuple[Array, float]:
    """Up to ``most`` planes that each gather many rows within their noise, and that noise. There may be none."""
    planes, left = np.zeros((0, space.p)), np.arange(space.n)
    known = noise is not None
    while len(planes) < most and len(left) >= space.min_rows and not monitor.out_of_time():
        monitor.report(0.03, "Looking for planes")
        pool = left[sample_rows(len(left), POOL_ROWS, rng)]
        rows = Rows(space.Z[pool] * space.sloping, space.t[pool])
        residuals = rows.residuals(rows.fit_weighted(np.ones((1, rows.n))))[0]
        overall = max(float(np.sqrt(np.mean(residuals**2))), LEAST_NOISE)
        # Once the noise is known, rows that one plane fits must not count as background.
        background = normal_density(residuals, max(overall, 4 * (noise or 0)))
        found = best_component(rows, background, sample_rows(rows.n, ANCHORS, rng), noise, LEAST_NOISE)
        if found.gain < (space.p + 2) * np.log(rows.n) / 2 or (not len(planes) and found.noise > SHARP * overall):
            break
        planes, estimate = _refitted(space, np.vstack([planes, found.plane]), noise or found.noise)
        noise = noise if known else estimate
        left = np.flatnonzero(np.abs(space.residuals(planes)).min(axis=0) > 3 * (noise or 0))
    return planes, noise or 0.0


def distinct_planes(space: Space, planes: Array, noise: float) -> Array:
    """Without the planes whose rows the others fit as well, or that only a handful of rows need."""
    while len(planes) > 2:
        cost = capped_cost(space, planes, noise)
        least, second = np.sort(cost, axis=0)[:2]
        # Of two near copies, each is by chance a little better on half of their rows.
        needed = np.bincount(cost.argmin(axis=0), second - least > COST_CAP / 2, len(planes))
        if needed.min() >= 2 * space.min_rows:
            break
        planes = _refitted(space, np.delete(planes, needed.argmin(), axis=0), noise)[0]
    return planes


def enclosing_layout(space: Space, cost: Array, monitor: Monitor) -> Layout | None:
    """An area for each plane but the one whose rows are least convex, which becomes the default.

    ``cost`` has shape (planes, rows).
    """
    count = len(cost)
    areas, shortfalls, pulls, failures = [], [], [], 0
    for k in range(count):
        monitor.report(0.05 + 0.1 * k / count, "Enclosing each plane's rows")
        if monitor.out_of_time():
            return None
        pulls.append(cost[k] - np.delete(cost, k, axis=0).min(axis=0))
        cuts, total = enclose(space, pulls[k])
        areas.append(cuts)
        stake = -pulls[k].clip(max=0).sum()
        shortfalls.append(total + stake + 1e-3 * np.sum(pulls[k] < 0))
        # Only the default's rows may be far from convex, so a table with several such planes is not of this kind.
        if (failures := failures + (total > -stake / 2)) > max(2, count / 2):
            return None
    default = int(np.argmax(shortfalls))
    inside = [(cuts @ space.columns <= 0).all(axis=0) for cuts in areas]
    kept = [
        k
        for k in range(count)
        if k != default and len(areas[k]) and inside[k].sum() >= space.min_rows and pulls[k] @ inside[k] < 0
    ]
    if not kept:
        return None
    return separated(space, Layout.of([areas[k] for k in kept]), cost[[default, *kept]])


def capped_cost(space: Space, planes: Array, noise: float) -> Array:
    return np.minimum((space.residuals(planes) / noise) ** 2, COST_CAP)


def _refitted(space: Space, planes: Array, noise: float) -> tuple[Array, float]:
    """A few rounds of EM on all rows, with one noise for all planes and a flat background for the other rows."""
    shares = np.full(len(planes) + 1, 1 / (len(planes) + 1))
    for _ in range(4):
        residuals = space.residuals(planes)
        density = shares[:, None] * np.vstack([normal_density(residuals, noise), np.full(space.n, 0.5)])
        density /= density.sum(axis=0)
        shares, weights = density.mean(axis=1).clip(min=1e-4), density[:-1]
        planes = space.planes(weights @ space.products)
        variance = (weights * space.residuals(planes) ** 2).sum() / max(weights.sum() - planes.size, 1)
        noise = max(float(np.sqrt(variance)), LEAST_NOISE)
    return planes, noise
