"""How often the honest 95% intervals hold the planted coefficients."""

import numpy as np
from joblib import Parallel, delayed

from benchmarks.planted import polytopes
from benchmarks.report import show
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.honest import honest_tables
from calr_core.arrays import Array
from calr_core.model import CALF, LinearFunction

CASES = [(1, 2, 500, 0.1), (2, 3, 2000, 0.1), (2, 2, 2000, 0.5), (5, 2, 3000, 0.1)]
SEEDS = 100
RECOVERED = 0.8


def scaled_errors(d: int, areas: int, n: int, noise: float, seed: int) -> Array:
    """For each recovered area's coefficients, the truth's distance from the interval's middle, in half-widths."""
    case = polytopes(d, areas, n, seed, noise=noise)
    rows = Fitted.over(CALF(LinearFunction(0, np.zeros(d))), case.X, case.y)
    honest = honest_tables(rows, seed)
    labels, found = honest.model.apply(case.X), []
    for number, table in enumerate(honest.tables):
        own = labels == number
        true = np.bincount(case.labels[own]).argmax()
        if table is not None and (own & (case.labels == true)).sum() >= RECOVERED * (own | (case.labels == true)).sum():
            low, high = table.terms["low"], table.terms["high"]
            found += list(np.abs(2 * case.planes[true] - low - high) / (high - low))
    return np.array(found)


def main() -> None:
    rows = []
    for case in CASES:
        hits = np.concatenate(Parallel(-1)(delayed(scaled_errors)(*case, seed) for seed in range(SEEDS))) <= 1
        rows.append((*case, len(hits), f"{hits.mean():.3f}"))
    show(
        "Coverage of the honest 95% intervals",
        ("Predictors", "Areas", "Rows", "Noise", "Coefficients", "Covered"),
        rows,
    )


if __name__ == "__main__":
    main()
