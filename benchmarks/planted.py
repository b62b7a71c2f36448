"""Synthetic tables with a known truth, for the benchmarks and the tests."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

from calr_core.arrays import Array
from calr_core.model import CALF

FRESH = 5000


@dataclass(frozen=True)
class Case:
    """Training rows, and fresh points with their noise-free values. ``planes`` has the default first."""

    X: Array
    y: Array
    labels: Array
    fresh: Array
    truth: Array
    planes: Array
    noise: float

    def recovery(self, model: Any) -> float:
        """The share of fresh points predicted within two noise deviations."""
        return float(np.mean(np.abs(model.predict(self.fresh) - self.truth) < 2 * self.noise))

    def mse(self, model: Any) -> float:
        """The expected MSE on new rows."""
        return float(np.mean((model.predict(self.fresh) - self.truth) ** 2)) + self.noise**2

    def mapped(self, change: Callable[[Array], Array]) -> "Case":
        return replace(self, X=change(self.X), fresh=change(self.fresh))


def has_planes(model: CALF, planes: ArrayLike, X: Array, tolerance: float) -> bool:
    """Whether the model's functions are the planted planes, given intercept first."""
    heights = np.c_[np.ones(len(X)), X] @ np.transpose(planes)
    gaps = [np.sqrt(np.mean((heights - function(X)[:, None]) ** 2, axis=0)) for function in model.functions]
    return len(model.functions) == heights.shape[1] and bool((np.min(gaps, axis=0) < tolerance).all())


def _case_from(points: Array, labels: Array, planes: Array, noise: float, rng: np.random.Generator) -> Case:
    """The first FRESH points are kept back."""
    values = planes[labels, 0] + np.einsum("ij,ij->i", points, planes[labels, 1:])
    y = values[FRESH:] + rng.normal(0, noise, len(points) - FRESH)
    return Case(points[FRESH:], y, labels[FRESH:], points[:FRESH], values[:FRESH], planes, noise)


def polytopes(d: int, areas: int, n: int, seed: int, unbounded: bool = False, noise: float = 0.1) -> Case:
    """Oblique areas, each inside its own Voronoi cell, in a random subspace of at most three dimensions."""
    rng, span = np.random.default_rng([seed, d, areas]), d if d <= 3 else 2
    points = rng.uniform(-1, 1, (FRESH + n, d))
    flat = points @ np.linalg.svd(rng.normal(size=(d, span)), full_matrices=False)[0]
    while True:
        sites = rng.uniform(-0.7, 0.7, (areas, span))
        shares = np.bincount(
            _labels(flat[:FRESH], sites, walls := [_walls(span, rng, unbounded) for _ in sites]), minlength=areas + 1
        )
        if shares.min() > 0.05 * FRESH and shares[0] > 0.3 * FRESH:
            planes = rng.normal(size=(areas + 1, d + 1)) * np.r_[2, np.ones(d)]
            return _case_from(points, _labels(flat, sites, walls), planes, noise, rng)


def boxes(seed: int, n: int = 2159) -> Case:
    """Like the TBI table: 16 predictors, and six boxes on three of them, under heavy noise."""
    rng = np.random.default_rng([seed, 16])
    points = rng.uniform(-0.5, 0.5, (FRESH + n, 16))
    lead, second, third = points[:, rng.permutation(16)[:3]].T
    column = np.select([lead < -0.2, np.abs(lead) < 0.15, lead > 0.2], [1, 3, 5], 0)
    across = np.where(column == 3, third, second)
    labels = np.where((column > 0) & (np.abs(across) > 0.15), column + (across > 0), 0)
    changes = np.zeros((7, 17))
    changes[1:, 0] = rng.uniform(6, 14, 6) * np.sign(rng.normal(size=6))
    changes[1:, 1:] = rng.normal(0, 12, (6, 16)) * rng.permuted(np.tile(np.arange(16) < 4, (6, 1)), axis=1)
    return _case_from(points, labels, rng.normal(0, 5, 17) + changes, 3.5, rng)


def separable(d: int, areas: int, n: int, seed: int) -> Case:
    """Small noise, with one flat plane, and one that crosses the default inside its own area."""
    case, rng = polytopes(d, areas, n, seed), np.random.default_rng([seed, 1])
    planes = case.planes.copy()
    planes[rng.integers(len(planes)) if areas > 1 else 0, 1:] = 0
    crossing = 1 + int(np.argmax([np.linalg.norm(plane[1:] - planes[0, 1:]) for plane in planes[1:]]))
    tilt = planes[crossing, 1:] - planes[0, 1:]
    tilt *= max(1, 2 / np.linalg.norm(tilt))
    planes[crossing] = planes[0] + np.r_[-tilt @ case.X[case.labels == crossing].mean(axis=0), tilt]
    return _case_from(
        np.vstack([case.X[np.arange(FRESH) % n], case.X]),
        np.r_[case.labels[np.arange(FRESH) % n], case.labels],
        planes,
        0.01,
        rng,
    )


def one_plane(kind: str, seed: int) -> tuple[Array, Array]:
    """No area at all, under "normal", "heavy-tailed" or "uneven" noise, at a size that varies with the seed."""
    rng = np.random.default_rng([seed, 2])
    X = rng.normal(size=(rng.choice([60, 200, 500, 1500]), rng.choice([1, 2, 3, 6])))
    noise = rng.standard_t(2.5, len(X)) if kind == "heavy-tailed" else rng.normal(size=len(X))
    return X, X @ rng.normal(size=X.shape[1]) + noise * (np.exp(0.7 * X[:, 0]) if kind == "uneven" else 1)


def skewed(seed: int) -> tuple[Array, Array, Array, Array]:
    """A small table with log-normal predictors, a mild bend and a few wild rows; and fresh rows like them."""
    rng = np.random.default_rng([seed, 3])
    n, d = rng.choice([150, 300, 600, 1200]), rng.choice([3, 6, 10])
    X = np.exp(0.8 * rng.normal(size=(n + FRESH, d)) + 0.4 * rng.normal(size=(n + FRESH, 1)))
    signal = X @ rng.normal(size=d) + rng.uniform(0, 2) * np.log(X[:, 0])
    noise = rng.standard_t(4, len(X)) * np.where(rng.random(len(X)) < 0.01, 5, 1)
    y = signal + rng.uniform(0.3, 0.8) * signal.std() * noise
    return X[:n], y[:n], X[n:], y[n:]


def _walls(span: int, rng: np.random.Generator, unbounded: bool) -> Array:
    """Normals, scaled so that an area is where each one's product with the offset from its site is at most 1."""
    if span == 2:
        turns = rng.random() + (np.arange(sides := rng.integers(3, 6)) + rng.normal(0, 0.1, sides)) / sides
        normals = np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
    else:
        normals = np.array([[2.0], [-2.0]]) if span == 1 else np.linalg.qr(rng.normal(size=(4, 4)))[0][:, :3] * 1.15
    normals /= rng.uniform(0.2, 0.4, (len(normals), 1))
    return normals[: min(2, span)] if unbounded else normals


def _labels(flat: Array, sites: Array, walls: list[Array]) -> Array:
    cell = np.argmax(flat @ sites.T - (sites**2).sum(axis=1) / 2, axis=1)
    inside = np.array(
        [((flat - site) @ normals.T).max(axis=1) <= 1 for site, normals in zip(sites, walls, strict=True)]
    )
    return np.where(inside[cell, np.arange(len(flat))], cell + 1, 0)


def visits(seed: int, jump: float, turn: float = 0, slopes: float = 0) -> tuple[Array, Array, float, Array]:
    """X, y, the edge's place on a dose, and the patients: forty, with two traits, a level and a slope of their own."""
    rng, patient = np.random.default_rng([seed, 11]), np.repeat(np.arange(40), 8)
    dose, traits, place = rng.uniform(0, 10, 320), rng.normal(size=(40, 2))[patient], rng.uniform(3, 7)
    own = 3 * rng.normal(size=40)[patient] + slopes * rng.normal(size=40)[patient] * (dose - 5)
    y = 2 * traits[:, 0] + (dose > place) * (jump + turn * (dose - place)) + own + rng.normal(size=320)
    return np.column_stack([dose, traits]), y, place, patient


def drifting(seed: int, n: int, correlation: float, step: float = 0.0) -> tuple[Array, Array]:
    """A trend under AR(1) noise with a deviation of 1, and a step of this height somewhere in its middle half."""
    rng, time = np.random.default_rng([seed, n, 4]), np.arange(float(n))
    shocks = rng.normal(size=n) * np.r_[1, np.full(n - 1, np.sqrt(1 - correlation**2))]
    noise = lfilter([1], [1, -correlation], shocks)
    return time[:, None], 10 * time / n + noise + step * (time >= n * rng.uniform(0.25, 0.75))


def smooth(seed: int) -> tuple[Array, Array]:
    """A surface with no edge: a bowl, a saddle, a wave, a logarithm or a bump, by turns."""
    rng = np.random.default_rng([seed, 5])
    X = rng.uniform(-1, 1, (rng.choice([300, 800, 2000]), rng.choice([1, 2, 2, 4])))
    a, b = X[:, 0], X[:, min(1, X.shape[1] - 1)]
    shapes = (a**2 + b**2, a * b, np.sin(3 * a) + b, np.log(1.1 + a) * (2 + b), np.exp(-3 * (a**2 + b**2)))
    return X, shapes[seed % 5] + rng.normal(0, rng.choice([0.05, 0.15, 0.3]) * shapes[seed % 5].std(), len(X))


def one_edge(seed: int, n: int, jump: float, turn: float, d: int = 1) -> tuple[Array, Array, float]:
    """A plane that jumps and turns at one place along its first predictor, under noise of 1; and that place."""
    rng = np.random.default_rng([seed, n, 6])
    X, place = rng.uniform(0, 10, (n, d)), rng.uniform(3, 7)
    y = X @ rng.normal(0, 0.5, d) + (X[:, 0] > place) * (jump + turn * (X[:, 0] - place))
    return X, y + rng.normal(size=n), place


def panel(seed: int, step: float = 0.0, years: int = 50) -> tuple[Array, Array, Array]:
    """X, y and each row's country. Six countries share a random walk over the years, which are X's last column."""
    rng = np.random.default_rng([seed, 51])
    country = np.repeat(np.arange(6), years)
    year = np.tile(np.arange(years), 6)
    shared = 0.5 * rng.standard_normal(years).cumsum() + step * (np.arange(years) >= 0.6 * years)
    X = np.column_stack([rng.standard_normal((len(year), 2)), year])
    return X, X[:, 0] + shared[year] + rng.standard_normal(len(year)), country


def land(seed: int, step: float = 0.0, n: int = 300) -> tuple[Array, Array]:
    """Places on a map, whose noise is the more alike the nearer they are. A border runs from west to east."""
    rng = np.random.default_rng([seed, 52])
    places = 10 * rng.random((n, 2))
    field = rng.multivariate_normal(np.zeros(n), np.exp(-cdist(places, places) / 2), method="cholesky")
    X = np.column_stack([places, rng.standard_normal(n)])
    return X, X[:, 2] + field + step * (places[:, 1] > 6) + 0.5 * rng.standard_normal(n)
