"""Whether the general solver finds planted areas, and leaves alone tables that have none."""

import numpy as np
from joblib import Parallel, delayed
from sklearn.linear_model import LinearRegression

from benchmarks.planted import boxes, one_plane, polytopes, skewed
from benchmarks.report import show
from calr_core import CALRegressor

GRID = [(1, 2, 500), (2, 1, 1000), (2, 3, 2000), (2, 5, 4000), (3, 2, 3000), (5, 3, 4000), (10, 2, 5000)]
VARIANTS = ("Plain", "Unbounded", "Correlated", "Units 1e-3 to 1e8")
SEEDS, NULL_SEEDS, SKEWED_SEEDS = 6, 100, 60


def _planted(cell: tuple[int, int, int], variant: str, seed: int) -> tuple[float, bool]:
    d, case = cell[0], polytopes(*cell, seed, unbounded=variant == "Unbounded")
    if variant == "Correlated":
        case = case.mapped(lambda X: X @ np.linalg.cholesky(0.2 * np.eye(d) + 0.8).T)
    elif variant.startswith("Units"):
        case = case.mapped(lambda X: (X + 5) * np.geomspace(1e8, 1e-3, d))
    model = CALRegressor().fit(case.X, case.y).model_
    return case.recovery(model), len(model.areas) == cell[1]


def _boxes(seed: int) -> tuple[float, float, float]:
    case = boxes(seed)
    model = CALRegressor().fit(case.X, case.y).model_
    widths = np.concatenate([np.count_nonzero(area.region.A, axis=1) for area in model.areas])
    return case.mse(model), case.mse(LinearRegression().fit(case.X, case.y)), float(np.mean(widths == 1))


def _false_area(kind: str, seed: int) -> bool:
    return bool(CALRegressor().fit(*one_plane(kind, seed)).model_.areas)


def _against_one_plane(seed: int) -> float:
    X, y, *fresh = skewed(seed)
    return CALRegressor(max_areas=7).fit(X, y).score(*fresh) - LinearRegression().fit(X, y).score(*fresh)


def main() -> None:
    run = Parallel(-1)
    jobs = (delayed(_planted)(cell, variant, seed) for cell in GRID for variant in VARIANTS for seed in range(SEEDS))
    results = np.reshape(run(jobs), (len(GRID), len(VARIANTS), SEEDS, 2)).mean(axis=2)
    rows = [
        (", ".join(map(str, cell)), *(f"{value:.3f}" for value in row))
        for cell, row in zip(GRID, results[..., 0], strict=True)
    ]
    rows.append(("Right number of areas", *(f"{value:.0%}" for value in results[..., 1].mean(axis=0))))
    show(f"Recovery, mean of {SEEDS} seeds", ("Predictors, areas, rows", *VARIANTS), rows)

    mse, linear, simple = np.mean(run(delayed(_boxes)(seed) for seed in range(SEEDS)), axis=0)
    others = [
        ("TBI-style boxes: fresh MSE (floor 12.25)", f"{mse:.1f}; OLS {linear:.1f}"),
        ("TBI-style boxes: facets on one predictor", f"{simple:.0%}"),
    ]
    for kind in ("normal", "heavy-tailed", "uneven"):
        count = sum(run(delayed(_false_area)(kind, seed) for seed in range(NULL_SEEDS)))
        others.append((f"One plane, {kind} noise: seeds with a false area", f"{count} of {NULL_SEEDS}"))
    gaps = np.array(run(delayed(_against_one_plane)(seed) for seed in range(SKEWED_SEEDS)))
    summary = f"mean {gaps.mean():+.3f}, worst {gaps.min():+.3f}; {np.sum(gaps < -0.01)} of {len(gaps)} below -0.01"
    show("Other planted cases", ("Case", "Result"), [*others, ("Small skewed tables: R² less OLS's", summary)])


if __name__ == "__main__":
    main()
