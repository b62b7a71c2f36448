"""Held-out R², the rules' length and steadiness, and time on real tables, beside the peers.

``python -m benchmarks.real FOLDER PEERS_PYTHON [PEER ...]``; each CSV file in the folder has its target last.
Naming peers leaves out the others, except for Cubist.
"""

import sys
import tempfile
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks.contestant import EDGES, measure, save
from benchmarks.report import show
from calr_core.arrays import Array

EIGHT_PIECES = ("PARC", "linear-tree", "Cubist")
MODELS = ("OLS", *EIGHT_PIECES, "LightGBM", *EDGES)
MOST_ROWS, FOLDS, SPLITS = 6000, 5, 3


def splits(table: pd.DataFrame) -> list[tuple[Array, Array, Array, Array]]:
    """Three 80/20 splits of at most 6,000 distinct rows, in a fixed shuffled order."""
    rows = np.random.default_rng(0).permutation(table.drop_duplicates().to_numpy(float))[:MOST_ROWS]
    X, y = rows[:, :-1], rows[:, -1]
    tests = (np.s_[k::FOLDS] for k in range(SPLITS))
    return [(np.delete(X, test, axis=0), np.delete(y, test), X[test], y[test]) for test in tests]


def _figures(runs: list[dict[str, Any]]) -> dict[str, float]:
    """Means over the splits. Agreement is the adjusted Rand index between two splits' areas, on all rows."""
    pairs = combinations([run["labels"] for run in runs], 2)
    means = {key: float(np.mean([run[key] for run in runs])) for key in ("r2", "fit", "terms")}
    return means | {"agreement": float(np.mean([adjusted_rand_score(*pair) for pair in pairs]))}


def main(folder: str, peers_python: str, *only: str) -> None:
    results: dict[tuple[str, str], dict[str, float]] = {}
    models = [name for name in MODELS if not only or name in (*only, *EDGES, "OLS", "Cubist")]
    with tempfile.TemporaryDirectory() as scratch:
        for path in sorted(Path(folder).glob("*.csv")):
            print(path.stem, file=sys.stderr)
            rows = save(Path(scratch) / "rows.npz", splits(pd.read_csv(path)))
            results |= {(path.stem, name): _figures(measure(name, rows, peers_python)) for name in models}
    r2, seconds, terms, agreement = (cells.unstack()[models] for _, cells in pd.DataFrame(results).iterrows())
    over_cubist = seconds.div(seconds["Cubist"], axis=0)
    own = pd.concat([terms["CALR"], agreement["CALR"], over_cubist["CALR"]], axis=1)
    lines = [
        (name, *(f"{value:.3f}" for value in r2.loc[name]), *map(format, own.loc[name], (".0f", ".2f", ".2g")))
        for name in r2.index
    ]
    lines.append(("**Mean**", *(f"{value:.4f}" for value in r2.mean()), "", "", ""))
    show("Held-out R²", ("Table", *models, "Terms", "Agreement", "Time over Cubist's"), lines)
    peers = r2[[name for name in EIGHT_PIECES if name in r2]].max(axis=1)
    measures = {
        "Mean R²": r2.mean().map("{:.4f}".format),
        "Median terms": terms.median().map("{:.1f}".format),
        "Mean agreement": agreement.mean().map("{:.2f}".format),
        "Median time over Cubist's": over_cubist.median().map("{:.2f}".format),
        "Tables within 0.01 of the best 8-piece peer": r2.ge(peers - 0.01, axis=0).sum(),
        "Tables over 0.02 below OLS": r2.lt(r2["OLS"] - 0.02, axis=0).sum(),
        "Median R² less Cubist's": r2.sub(r2["Cubist"], axis=0).median().map("{:+.3f}".format),
    }
    rows_shown = [(name, *values[list(EDGES)]) for name, values in measures.items()]
    title = f"CALR on {len(r2)} tables, where Cubist's rules have a median of {terms['Cubist'].median():.1f} terms"
    show(title, ("Measure", *(f'`edges="{edges}"`' for edges in EDGES.values())), rows_shown)


if __name__ == "__main__":
    main(*sys.argv[1:])
