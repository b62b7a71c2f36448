"""The grades of tables with a known truth."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from benchmarks.planted import boxes, drifting, land, one_edge, one_plane, panel, polytopes, smooth, visits
from benchmarks.report import show
from calr_core import CALRegressor, assess
from calr_core.analysis.verdict.grading import GRADES
from calr_core.arrays import Array

GRADED_SEEDS = 60
PLANTED = [(1, 2, 300), (2, 1, 500), (2, 2, 1000), (2, 3, 2000), (3, 2, 1500), (5, 2, 2000)]
NOISES = ("normal", "heavy-tailed", "uneven")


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


def _panel(seed: int, step: float) -> str:
    X, y, country = panel(seed, step)
    return assess(CALRegressor(), X, y, groups=country, time=X[:, -1]).grade


TABLES: dict[str, Callable[[int], str]] = {
    "Planted slanted areas": _planted,
    "Six planted boxes, heavy noise": lambda seed: _grade((case := boxes(seed)).X, case.y),
    "A step": lambda seed: _grade(*one_edge(seed, 100, 4, 0)[:2]),
    "A kink": lambda seed: _grade(*one_edge(seed, 200, 0, 2, 1 + seed % 2)[:2]),
    "A step of 4 in drifting noise": lambda seed: _grade(*drifting(seed, 200, 0.8, 4)),
    "A step within patients": _step_within_patients,
    "A step of 8 in a panel": lambda seed: _panel(seed, 8),
    "A step of 6 on land": lambda seed: _grade(*land(seed, 6)),
    "A panel that shares a random walk": lambda seed: _panel(seed, 0),
    "Land whose neighbours share noise": lambda seed: _grade(*land(seed)),
    "A smooth surface": lambda seed: _grade(*smooth(seed)),
    "One plane": lambda seed: _grade(*one_plane(NOISES[seed % 3], seed)),
    "One plane, two areas forced": lambda seed: _grade(*one_plane(NOISES[seed % 3], seed), n_areas=2, tau=1, delta=0),
    "One plane, drifting noise": lambda seed: _grade(*drifting(seed, 200, 0.8)),
    "One plane, patients as groups": _patients,
    "One plane within patients": lambda seed: _grade(*(table := visits(seed, 0))[:2], table[3]),
}


def main() -> None:
    rows = []
    for name, graded in TABLES.items():
        counts = Counter(Parallel(-1)(delayed(graded)(seed) for seed in range(GRADED_SEEDS)))
        rows.append((name, *(counts[grade] for grade in GRADES[:3])))
    show(f"Grades of {GRADED_SEEDS} seeds", ("Truth", *GRADES[:3]), rows)


if __name__ == "__main__":
    main()
