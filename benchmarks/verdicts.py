"""The grades of tables with a known truth, and the edges' intervals."""

import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from benchmarks.planted import boxes, drifting, one_edge, one_plane, polytopes, smooth, visits
from benchmarks.report import show
from calr_core import CALRegressor, assess
from calr_core.analysis.assess import fitted_to
from calr_core.analysis.edges import Edge
from calr_core.analysis.grading import GRADES
from calr_core.arrays import Array
from calr_core.grouping import Grouping

GRADED_SEEDS, SEEDS = 60, 200
PLANTED = [(1, 2, 300), (2, 1, 500), (2, 2, 1000), (2, 3, 2000), (3, 2, 1500), (5, 2, 2000)]
NOISES = ("normal", "heavy-tailed", "uneven")
EDGES = {
    "Step of 5": (200, 5, 0, 1),
    "Step of 2.5": (200, 2.5, 0, 1),
    "Step of 4, few rows": (50, 4, 0, 1),
    "Step of 1.5 with a turn of 1": (300, 1.5, 1, 1),
    "Step of 3, three predictors": (400, 3, 0, 3),
    "Kink of 1": (200, 0, 1, 1),
    "Kink of 3": (200, 0, 3, 1),
    "Kink of 3, few rows": (50, 0, 3, 1),
    "Kink of 2, many rows": (3000, 0, 2, 1),
    "Kink of 2, three predictors": (400, 0, 2, 3),
}
WITHIN_PATIENTS = {"Step of 7": (7,), "Kink of 3": (0, 3), "Kink of 3, slopes that differ": (0, 3, 0.7)}


def _grade(X: Array, y: Array, groups: Array | None = None, **settings: Any) -> str:
    return assess(CALRegressor(**settings), X, y, groups=groups).grade


def _planted(seed: int) -> str:
    case = polytopes(*PLANTED[seed % len(PLANTED)], seed)
    return _grade(case.X, case.y)


def _patients(seed: int) -> str:
    """Forty patients with ten visits each. Each has a level of their own, and predictors that hardly change."""
    rng, patient = np.random.default_rng([seed, 7]), np.repeat(np.arange(40), 10)
    X = rng.normal(size=(40, 2))[patient] + rng.normal(0, 0.02, (400, 2))
    return _grade(X, X[:, 0] + rng.normal(size=40)[patient] + rng.normal(0, 0.2, 400), patient)


def _step_within_patients(seed: int) -> str:
    X, y, _, patient = visits(seed, 7)
    return _grade(X, y, patient)


TABLES: dict[str, Callable[[int], str]] = {
    "Planted slanted areas": _planted,
    "Six planted boxes, heavy noise": lambda seed: _grade((case := boxes(seed)).X, case.y),
    "A step": lambda seed: _grade(*one_edge(seed, 100, 4, 0)[:2]),
    "A kink": lambda seed: _grade(*one_edge(seed, 200, 0, 2, 1 + seed % 2)[:2]),
    "A step of 4 in drifting noise": lambda seed: _grade(*drifting(seed, 200, 0.8, 4)),
    "A step within patients": _step_within_patients,
    "A smooth surface": lambda seed: _grade(*smooth(seed)),
    "One plane": lambda seed: _grade(*one_plane(NOISES[seed % 3], seed)),
    "One plane, two areas forced": lambda seed: _grade(*one_plane(NOISES[seed % 3], seed), n_areas=2, tau=1, delta=0),
    "One plane, drifting noise": lambda seed: _grade(*drifting(seed, 200, 0.8)),
    "One plane, patients as groups": _patients,
    "One plane within patients": lambda seed: _grade(*(table := visits(seed, 0))[:2], table[3]),
}


def edge_interval(seed: int, n: int, jump: float, turn: float, d: int, **settings: Any) -> tuple[float, ...]:
    """Whether the interval holds the true place, its width, and the edge's miss; NaN unless one edge was found."""
    X, y, place = one_edge(seed, n, jump, turn, d)
    return _scored(fitted_to(CALRegressor(**settings), X, y, None).edges, place)


def interval_within_patients(seed: int, *shape: float) -> tuple[float, ...]:
    X, y, place, patient = visits(seed, *shape)
    fitted = fitted_to(CALRegressor(1, edge_features=[0]), X, y, None)
    return _scored(replace(fitted, groups=Grouping("patient", patient)).edges, place)


def _scored(edges: list[Edge], place: float) -> tuple[float, ...]:
    if len(edges) != 1 or edges[0].feature:
        return (np.nan,) * 3
    return edges[0].low <= place <= edges[0].high, edges[0].high - edges[0].low, abs(edges[0].value - place)


def grades() -> None:
    rows = []
    for name, graded in TABLES.items():
        counts = Counter(Parallel(-1)(delayed(graded)(seed) for seed in range(GRADED_SEEDS)))
        rows.append((name, *(counts[grade] for grade in GRADES[:3])))
    show(f"Grades of {GRADED_SEEDS} seeds", ("Truth", *GRADES[:3]), rows)


def intervals() -> None:
    rows = []
    cases: dict[str, tuple[Callable[..., Any], Any]] = {name: (edge_interval, case) for name, case in EDGES.items()}
    cases["Kink of 1, continuous=True"] = partial(edge_interval, continuous=True), EDGES["Kink of 1"]
    cases |= {
        f"Within patients: {name.lower()}": (interval_within_patients, case) for name, case in WITHIN_PATIENTS.items()
    }
    for name, (interval, case) in cases.items():
        found = np.array(Parallel(-1)(delayed(interval)(seed, *case) for seed in range(SEEDS)))
        held, width, miss = found[~np.isnan(found[:, 0])].T
        rows.append((name, len(held), f"{held.mean():.3f}", f"{width.mean() / 2 / np.quantile(miss, 0.95):.2f}"))
    show("95% intervals for an edge", ("Edge", "Found", "Covered", "Width over the least fixed width"), rows)


if __name__ == "__main__":
    for part in (grades, intervals):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
