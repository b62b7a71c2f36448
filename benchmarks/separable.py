"""casCALR and cas2 on separable rows: how often they find every plane, and how casCALR's time grows."""

import time

import numpy as np
from joblib import Parallel, delayed

from benchmarks.planted import has_planes, separable
from benchmarks.report import show
from calr_core import CALRegressor, CALRError

CASES = [("cas", 1, 2), ("cas", 2, 4), ("cas", 3, 3), ("cas", 5, 4), ("cas2", 1, 1), ("cas2", 2, 1), ("cas2", 5, 1)]
ROWS, SEEDS, TIMED_SEEDS = 2000, 100, 5


def _recovered(solver: str, d: int, areas: int, seed: int) -> bool:
    case = separable(d, areas, ROWS, seed)
    try:
        model = CALRegressor(areas, solver=solver, random_state=seed).fit(case.X, case.y).model_
    except CALRError:
        return False
    return has_planes(model, case.planes, case.X, 10 * case.noise)


def _timed(n: int, seed: int) -> tuple[float, int]:
    case, started = separable(2, 3, n, seed), time.perf_counter()
    model = CALRegressor(3, solver="cas").fit(case.X, case.y).model_
    return time.perf_counter() - started, max(len(area.region.b) for area in model.areas)


def main() -> None:
    rows = [(*case, sum(Parallel(-1)(delayed(_recovered)(*case, seed) for seed in range(SEEDS)))) for case in CASES]
    show(f"Seeds, of {SEEDS}, with every plane recovered", ("Solver", "Predictors", "Areas", "Recovered"), rows)
    small, large = (np.array([_timed(n, seed) for seed in range(TIMED_SEEDS)]) for n in (10_000, 100_000))
    timings = [
        (f"{n:,}", f"{runs[:, 0].mean():.2f}", f"{runs[:, 0].mean() / small[:, 0].mean():.1f}", int(runs[:, 1].max()))
        for n, runs in ((10_000, small), (100_000, large))
    ]
    show("casCALR, d = 2, M = 3", ("Rows", "Seconds", "Ratio", "Most facets on an area"), timings)


if __name__ == "__main__":
    main()
