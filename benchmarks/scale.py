"""A million rows beside LightGBM. ``python -m benchmarks.scale PEERS_PYTHON``; both may use every core."""

import sys
import tempfile
from operator import itemgetter
from pathlib import Path

import numpy as np

from benchmarks.contestant import measure, save
from benchmarks.planted import polytopes
from benchmarks.report import show
from calr_core.arrays import Array

SIZES, PREDICTORS, RUNS = (100_000, 1_000_000), 8, 3


def _planted(n: int) -> tuple[Array, Array]:
    case = polytopes(PREDICTORS, 3, n, 0)
    return case.X, case.y


def _smooth(n: int) -> tuple[Array, Array]:
    """No few areas are right here, so the search uses all that it may."""
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (n, PREDICTORS))
    return X, np.sin(3 * X[:, 0] * X[:, 1]) + X[:, 2] ** 2 + np.abs(X[:, 3] + X[:, 4]) + rng.normal(0, 0.1, n)


def main(peers_python: str) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, make in (("Three planted areas", _planted), ("A smooth surface", _smooth)):
            paths = []
            for n in SIZES:
                X, y = make(2 * n)
                paths.append(save(Path(scratch) / f"{n}.npz", [(X[:n], y[:n], X[n:], y[n:])]))
            turns = [("CALR", paths[0]), ("CALR", paths[1]), ("LightGBM", paths[1])]
            # Taking turns lets a slow spell of the machine fall on both.
            runs = [measure(*turn, peers_python, one_thread=False)[0] for turn in turns * RUNS]
            small, large, peer = (min(runs[k :: len(turns)], key=itemgetter("fit")) for k in range(len(turns)))
            ratios = (large["fit"] / peer["fit"], large["fit"] / small["fit"], peer["predict"] / large["predict"])
            scores = f"{large['r2']:.3f}; {peer['r2']:.3f}"
            rows.append(
                (
                    name,
                    f"{large['fit']:.1f}",
                    *(f"{ratio:.2f}" for ratio in ratios),
                    f"{large['megabytes']:.0f}",
                    scores,
                )
            )
    header = (
        "Table",
        "Seconds",
        "Time over LightGBM's",
        "Time over 100,000 rows'",
        "Prediction, times faster",
        "Peak MB",
        "R²; LightGBM's",
    )
    show(f"{SIZES[-1]:,} rows of {PREDICTORS} predictors", header, rows)


if __name__ == "__main__":
    main(sys.argv[1])
