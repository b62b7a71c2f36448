"""Held-out R² and time on real tables, beside the peers.

``python -m benchmarks.real FOLDER PEERS_PYTHON``; each CSV file in the folder has its target last.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.contestant import measure, save
from benchmarks.report import show
from calr_core.arrays import Array

EIGHT_PIECES = ("PARC", "linear-tree", "Cubist")
MODELS = ("OLS", *EIGHT_PIECES, "CALR", "LightGBM")
MOST_ROWS, FOLDS, SPLITS = 6000, 5, 3


def splits(table: pd.DataFrame) -> list[tuple[Array, Array, Array, Array]]:
    """Three 80/20 splits of at most 6,000 distinct rows, in a fixed shuffled order."""
    rows = np.random.default_rng(0).permutation(table.drop_duplicates().to_numpy(float))[:MOST_ROWS]
    X, y = rows[:, :-1], rows[:, -1]
    tests = (np.s_[k::FOLDS] for k in range(SPLITS))
    return [(np.delete(X, test, axis=0), np.delete(y, test), X[test], y[test]) for test in tests]


def main(folder: str, peers_python: str) -> None:
    r2, seconds, widths = pd.DataFrame(columns=MODELS), pd.DataFrame(columns=MODELS), []
    with tempfile.TemporaryDirectory() as scratch:
        for path in sorted(Path(folder).glob("*.csv")):
            rows = save(Path(scratch) / "rows.npz", splits(pd.read_csv(path)))
            for name in MODELS:
                runs = measure(name, rows, peers_python)
                r2.loc[path.stem, name], seconds.loc[path.stem, name] = np.mean(
                    [[run["r2"], run["fit"]] for run in runs], axis=0
                )
                widths += [width for run in runs for width in run["widths"]]
            print(
                path.stem, *(f"{value:.3f}" for value in [*r2.loc[path.stem], *seconds.loc[path.stem]]), file=sys.stderr
            )
    scores = [(name, *(f"{value:.3f}" for value in row)) for name, *row in r2.itertuples()]
    scores.append(("**Mean**", *(f"{value:.4f}" for value in r2.mean())))
    scores.append(("Median seconds", *(f"{value:.2g}" for value in seconds.median())))
    show("Held-out R²", ("Table", *MODELS), scores)
    ours = r2["CALR"]
    targets = [
        (
            "Tables within 0.01 of the best 8-piece peer",
            f"{(ours >= r2[list(EIGHT_PIECES)].max(axis=1) - 0.01).sum()} of {len(r2)}",
        ),
        ("Worst R² less OLS's", f"{(ours - r2['OLS']).min():+.3f}"),
        (
            "Predictors in the median facet",
            f"{np.median(widths):g} ({np.mean(np.array(widths) <= 2):.0%} have at most two)",
        ),
        *(
            (f"Median time, over {name}'s", f"{seconds['CALR'].median() / seconds[name].median():.2g}")
            for name in EIGHT_PIECES
        ),
    ]
    show("CALR", ("Measure", "Result"), targets)


if __name__ == "__main__":
    main(*sys.argv[1:])
