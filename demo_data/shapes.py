"""Synthetic surfaces over the square [0, 12]², for the demos and the sandbox."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull

from calr_core.arrays import Array
from calr_core.model import CALF, Area, LinearFunction, Polyhedron

SIDE = 12.0
Surface = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Sample:
    """``truth`` is the planted model, or None where no CALF gives the surface."""

    table: pd.DataFrame
    surface: Surface
    truth: CALF | None
    noise: float

    def recovery(self, model: CALF) -> float:
        """The share of the square on which the model is within two noise deviations of the truth."""
        ticks = (np.arange(80) + 0.5) * SIDE / 80
        points = np.column_stack([np.repeat(ticks, 80), np.tile(ticks, 80)]) + np.array([1e-3, 2.3e-3])
        return float(np.mean(np.abs(model.predict(points) - self.surface(points)) < max(2 * self.noise, 1e-6)))


def area(plane: Sequence[float], *facets: Sequence[float]) -> Area:
    """An intercept and slopes; then each facet's weights and limit."""
    rows = np.array(facets, dtype=float)
    return Area(LinearFunction(plane[0], np.array(plane[1:])), Polyhedron(rows[:, :-1], rows[:, -1]))


def polygon(plane: Sequence[float], *corners: tuple[float, float]) -> Area:
    return area(plane, *(ConvexHull(corners).equations * [1, 1, -1]))


def planted(default: Sequence[float], *areas: Area) -> CALF:
    return CALF(LinearFunction(default[0], np.array(default[1:])), areas)


def _ring(X: Array) -> Array:
    radius = np.hypot(*(X - SIDE / 2).T)
    return np.where((radius > 2.2) & (radius < 4.4), 5.0, 0.0) + 0.1 * X[:, 0]


def _hill(X: Array) -> Array:
    return 8 * np.exp(-((X - SIDE / 2) ** 2).sum(axis=1) / 18)


PAPER = planted(
    [0, 0, 0], area([0, 1, 1], (0, 1, 4), (2, 1, 12)), area([6, 0, 0], (-2, 1, -6), (-1, -1, -12), (0.5, -1, 0))
)
ISLANDS = planted(
    [0, 0.15, 0.1],
    polygon([3, 0.8, 0], (1, 1), (5.5, 1.5), (4.5, 5), (1.5, 4.5)),
    polygon([-3, 0, -0.5], (7, 1), (11.5, 2), (9.5, 6.5)),
    polygon([12, -0.5, -0.3], (3, 7.5), (7, 6.8), (9, 9), (6.5, 11.3), (3.3, 10.5)),
)
FAINT = planted([0, 0, 0], area([5, 0, 0], (1, 0, 4), (0, 1, 6)), area([0.9, 0, 0], (-1, 0, -7), (0, -1, -6)))
WEDGES = planted(
    [0, 0.1, 0], area([3, 0.4, 0], (-0.6, 1, 2), (-0.6, -1, -10)), area([-2, 0, -0.4], (1, 0.2, 6.5), (0.3, -1, -5.5))
)
CHECKERBOARD = planted(
    [0, 0.1, 0.1],
    area([4, 0.3, 0], (-1, 0, -4), (1, 0, 8), (0, 1, 4)),
    area([6, 0, -0.2], (1, 0, 4), (0, -1, -4), (0, 1, 8)),
    area([-3, 0, 0.1], (-1, 0, -8), (0, -1, -4), (0, 1, 8)),
    area([-1, -0.3, 0], (-1, 0, -4), (1, 0, 8), (0, -1, -8)),
)
SHAPES: dict[str, tuple[str, CALF | Surface]] = {
    "paper": ("The paper's example", PAPER),
    "islands": ("Islands", ISLANDS),
    "island": ("One island", CALF(ISLANDS.default, ISLANDS.areas[2:])),
    "wedges": ("Wedges", WEDGES),
    "checkerboard": ("A checkerboard", CHECKERBOARD),
    "ring": ("A ring (not convex)", _ring),
    "hill": ("A smooth hill", _hill),
    "plane": ("One plane", planted([1, 0.4, -0.25])),
}


def ramp(jump: float) -> CALF:
    """Flat, then rising from a slanted line, with a jump of this height along it."""
    return planted([0, 0, 0], area([jump - 6, 0.6, 0.4], (-0.6, -0.4, -6)))


def sample(shape: str, rows: int = 1500, noise: float = 0.1, outliers: float = 0.0, seed: int = 0) -> Sample:
    return sample_of(SHAPES[shape][1], rows, noise, outliers, seed)


def sample_of(truth: CALF | Surface, rows: int, noise: float, outliers: float = 0.0, seed: int = 0) -> Sample:
    """Rows spread evenly over the square. A share of them, ``outliers``, gets a target drawn at random."""
    rng = np.random.default_rng(seed)
    surface = truth.predict if isinstance(truth, CALF) else truth
    X = rng.uniform(0, SIDE, (rows, 2)).round(4)
    y = surface(X) + noise * rng.normal(size=rows)
    y = np.where(rng.random(rows) < outliers, rng.uniform(y.min() - 2, y.max() + 2, rows), y)
    table = pd.DataFrame({"x1": X[:, 0], "x2": X[:, 1], "y": y.round(4) if noise >= 0.01 else y})
    return Sample(table, surface, truth if isinstance(truth, CALF) else None, noise)
