"""Many trial planes at once: fits to weighted rows, neighbourhoods, and the noise estimate."""

from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array, sample_rows, with_ones
from calr_core.solvers.problem import NOISE_FLOOR

# Just enough to solve for collinear rows, and too little to show on exact data.
RIDGE = 1e-13
# The noise is estimated from at most so many rows.
NOISE_SAMPLE = 3000
EM_STEPS = 24
# At these steps only so many of the best trials go on.
SURVIVORS = {6: 3, 12: 1}


class Component(NamedTuple):
    """A plane with normal noise that explains a share of the rows, and the log-likelihood that it adds."""

    plane: Array
    noise: float
    share: float
    gain: float


class TrialRows:
    """Standardised rows, ready for fitting a batch of planes. A plane is an intercept followed by slopes."""

    def __init__(self, Z: Array, t: Array) -> None:
        self.Z = Z
        self.t = t
        self.design = with_ones(Z)
        self.n, self.p = self.design.shape

    def residuals(self, planes: Array) -> Array:
        """Shape (planes, rows)."""
        return self.t - planes @ self.design.T

    def fit_weighted(self, weights: Array) -> Array:
        """A least-squares plane for each row of ``weights``, shape (planes, rows)."""
        weighted = weights[:, None, :] * np.ascontiguousarray(self.design.T)
        return _solve(weighted @ self.design, weighted @ self.t)

    def fit_subsets(self, subsets: Array) -> Array:
        """A least-squares plane for each list of row positions in ``subsets``, shape (planes, size)."""
        design = self.design[subsets]
        return _solve(design.mT @ design, (design.mT @ self.t[subsets][..., None])[..., 0])

    def neighbours(self, anchors: Array, size: int, target_weight: float = 0.0) -> Array:
        """The ``size`` rows nearest each anchor row, in order of position."""
        points = np.column_stack([self.Z, target_weight * self.t])
        distance = (points**2).sum(axis=1) - 2 * points[anchors] @ points.T
        size = min(size, self.n)
        # Rounding keeps ties on a grid tied, whatever the columns' units were.
        return np.sort(np.argpartition(distance.round(6), size - 1, axis=1)[:, :size], axis=1)


def normal_density(residuals: Array, noise: Array | float) -> Array:
    """The normal density, less its constant factor, and never 0."""
    return np.exp(-0.5 * np.minimum((residuals / noise) ** 2, 200.0)) / noise


def best_component(
    rows: TrialRows, background: Array, anchors: Array, noise: float | None, floor: float, trials: int = 12
) -> Component:
    """The plane that adds most to a ``background`` density, by EM for a mixture of the two.

    The trials start from the flattest neighbourhoods of the ``anchors``, and run side by side.
    ``noise`` fixes the plane's noise deviation; None estimates it, down to ``floor``.
    """
    planes, local_noise = _flattest_planes(rows, anchors, floor, trials)
    # The flattest of many neighbourhoods understates the noise.
    deviations = 1.5 * local_noise if noise is None else np.full(len(planes), noise)
    shares = np.full(len(planes), 0.1)
    residuals = rows.residuals(planes)
    for step in range(EM_STEPS):
        # The E step: how likely each row is to lie on each trial's plane.
        own = shares[:, None] * normal_density(residuals, deviations[:, None])
        total = own + (1 - shares[:, None]) * background
        if step in SURVIVORS:
            best = np.argsort(-np.log(total).sum(axis=1), kind="stable")[: SURVIVORS[step]]
            own = own[best]
            total = total[best]
            deviations = deviations[best]
        memberships = own / total

        # The M step: each trial's plane, share and noise.
        planes = rows.fit_weighted(memberships)
        residuals = rows.residuals(planes)
        members = memberships.sum(axis=1)
        shares = (members / rows.n).clip(1e-6, 1 - 1e-6)
        if noise is None:
            variances = (memberships * residuals**2).sum(axis=1) / np.maximum(members - rows.p, 0.5)
            deviations = np.sqrt(variances).clip(min=floor)
            # A plane passes through any d + 1 rows, so a few more than that say nothing about the noise.
            has_too_few = members < 2 * rows.p + 1
            deviations = np.where(has_too_few, np.maximum(deviations, 1 / background.max()), deviations)
    total = shares[0] * normal_density(residuals[0], deviations[0]) + (1 - shares[0]) * background
    return Component(planes[0], float(deviations[0]), float(shares[0]), gain=float(np.log(total / background).sum()))


def _flattest_planes(rows: TrialRows, anchors: Array, floor: float, count: int) -> tuple[Array, Array]:
    """The planes of the ``count`` anchors' neighbourhoods that one fits best, and the noise about each."""
    subsets = rows.neighbours(anchors, 3 * rows.p + 2, target_weight=1.0)
    planes = rows.fit_subsets(subsets)
    residuals = rows.t[subsets] - (rows.design[subsets] @ planes[..., None])[..., 0]
    freedom = max(subsets.shape[1] - rows.p, 1)
    deviations = np.sqrt((residuals**2).sum(axis=1) / freedom).clip(min=floor)
    flattest = np.argsort(deviations, kind="stable")[:count]
    return planes[flattest], deviations[flattest]


def estimate_noise(Z: Array, t: Array, rng: np.random.Generator) -> float:
    """The noise deviation around the best-supported plane, or around one overall plane if none stands out."""
    chosen = sample_rows(len(t), NOISE_SAMPLE, rng)
    rows = TrialRows(Z[chosen], t[chosen])
    residuals = rows.residuals(rows.fit_weighted(np.ones((1, rows.n))))[0]
    overall = max(float(np.sqrt(residuals @ residuals / max(rows.n - rows.p, 1))), NOISE_FLOOR)
    anchors = sample_rows(rows.n, 150, rng)
    found = best_component(rows, normal_density(residuals, overall), anchors, None, NOISE_FLOOR, trials=24)
    return found.noise if found.gain > (rows.p + 2) * np.log(rows.n) / 2 else overall


def _solve(gram: Array, moment: Array) -> Array:
    ridge = RIDGE * np.trace(gram, axis1=1, axis2=2) + 1e-200
    return np.linalg.solve(gram + ridge[:, None, None] * np.eye(gram.shape[1]), moment[..., None])[..., 0]
