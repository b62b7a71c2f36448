"""The paper's idea made robust: find the planes without their areas, then enclose each one's rows."""

from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array, sample_rows
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.space import LEAST_MSE, Space
from calr_core.solvers.common.trial_planes import TrialRows, best_component, normal_density
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.slanted.enclose import enclose, separated

# Each plane is sought among so many rows, from the neighbourhoods of so many of them.
POOL_ROWS = 1500
ANCHORS = 60
# Planes can be told apart without their areas only when their noise is below this share of one plane's error.
SHARP = 0.5
# In units of the noise variance: a row four deviations off is simply on another plane.
COST_CAP = 16.0
LEAST_NOISE = LEAST_MSE**0.5
EM_ROUNDS = 4
# The density of a row on no plane, as if such rows spread evenly over two deviations of the target.
BACKGROUND_DENSITY = 0.5
# A plane's share of the rows is kept above this, so that it can win rows back.
LEAST_SHARE = 1e-4


class _Enclosure(NamedTuple):
    """A convex area around one plane's rows.

    ``extra_cost`` is each row's cost under that plane, less its cost under the best of the others.
    ``shortfall`` is how much less the area gains than one of any shape could.
    """

    cuts: Array
    extra_cost: Array
    shortfall: float


def sharp_planes(
    space: Space, most: int, given_noise: float | None, rng: np.random.Generator, monitor: Monitor
) -> tuple[Array, float]:
    """Up to ``most`` planes that each gather many rows within their noise, and that noise. There may be none."""
    planes = np.zeros((0, space.p))
    unexplained = np.arange(space.n)
    noise = given_noise
    while len(planes) < most and len(unexplained) >= space.min_rows and not monitor.out_of_time():
        monitor.report(0.03, "Looking for planes")
        pool = unexplained[sample_rows(len(unexplained), POOL_ROWS, rng)]
        rows = TrialRows(space.Z[pool] * space.sloping, space.t[pool])

        # The background is one plane for all these rows.
        residuals = rows.residuals(rows.fit_weighted(np.ones((1, rows.n))))[0]
        rmse = max(float(np.sqrt(np.mean(residuals**2))), LEAST_NOISE)
        # Once the noise is known, rows that one plane fits must not count as background.
        background = normal_density(residuals, max(rmse, 4 * (noise or 0)))
        found = best_component(rows, background, sample_rows(rows.n, ANCHORS, rng), noise, LEAST_NOISE)

        passes_the_bic = found.gain >= (space.p + 2) * np.log(rows.n) / 2
        is_too_noisy = not len(planes) and found.noise > SHARP * rmse
        if is_too_noisy or not passes_the_bic:
            break
        planes, estimate = _refitted(space, np.vstack([planes, found.plane]), noise or found.noise)
        noise = estimate if given_noise is None else given_noise
        unexplained = np.flatnonzero(np.abs(space.residuals(planes)).min(axis=0) > 3 * noise)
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
    enclosures = []
    failures = 0
    for k in range(count):
        monitor.report(0.05 + 0.1 * k / count, "Enclosing each plane's rows")
        if monitor.out_of_time():
            return None
        extra_cost = cost[k] - np.delete(cost, k, axis=0).min(axis=0)
        cuts, total = enclose(space, extra_cost)
        # An area that held just the rows which prefer this plane would gain this much.
        ideal_gain = -extra_cost.clip(max=0).sum()
        # Among planes whose rows are all convex, the one with most rows becomes the default.
        shortfall = total + ideal_gain + 1e-3 * np.sum(extra_cost < 0)
        enclosures.append(_Enclosure(cuts, extra_cost, shortfall))

        # Only the default's rows may be far from convex, so a table with several such planes is not of this kind.
        if -total < ideal_gain / 2:
            failures += 1
        if failures > max(2, count / 2):
            return None

    default = int(np.argmax([each.shortfall for each in enclosures]))
    kept = [k for k, each in enumerate(enclosures) if k != default and _is_an_area(space, each)]
    if not kept:
        return None
    return separated(space, Layout.of([enclosures[k].cuts for k in kept]), cost[[default, *kept]])


def _is_an_area(space: Space, enclosure: _Enclosure) -> bool:
    """Whether it has a facet and enough rows, and these fit its plane better than they would fit the others."""
    inside = (enclosure.cuts @ space.columns <= 0).all(axis=0)
    return len(enclosure.cuts) > 0 and inside.sum() >= space.min_rows and enclosure.extra_cost @ inside < 0


def capped_cost(space: Space, planes: Array, noise: float) -> Array:
    """Shape (planes, rows): the squared residuals, in noise variances, up to ``COST_CAP``."""
    return np.minimum((space.residuals(planes) / noise) ** 2, COST_CAP)


def _refitted(space: Space, planes: Array, noise: float) -> tuple[Array, float]:
    """A few rounds of EM for a mixture of regressions, with a flat background for the rows that lie on no plane.

    ``noise`` is the standard deviation that all planes share. Returns the new planes, and the new noise.
    """
    shares = np.full(len(planes) + 1, 1 / (len(planes) + 1))
    background = np.full(space.n, BACKGROUND_DENSITY)
    for _ in range(EM_ROUNDS):
        densities = np.vstack([normal_density(space.residuals(planes), noise), background])
        joint = shares[:, None] * densities
        responsibilities = joint / joint.sum(axis=0)
        shares = responsibilities.mean(axis=1).clip(min=LEAST_SHARE)

        # Each plane is a weighted least-squares fit, from the weighted sum of the rows' outer products.
        weights = responsibilities[:-1]
        planes = space.planes(weights @ space.products)
        variance = (weights * space.residuals(planes) ** 2).sum() / max(weights.sum() - planes.size, 1)
        noise = max(float(np.sqrt(variance)), LEAST_NOISE)
    return planes, noise
