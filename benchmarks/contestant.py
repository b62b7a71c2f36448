"""Fits one model in a process of its own, which may belong to the peers' environment.

``python -m benchmarks.contestant NAME ROWS.npz`` prints JSON. It imports only what that model needs.
"""

import contextlib
import json
import os
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

EDGES = {"CALR": "auto", "CALR boxes": "boxes", "CALR any": "any"}
OURS = (*EDGES, "OLS")
LABELLED_ROWS = 6000
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def measure(name: str, rows: Path, peers_python: str, one_thread: bool = True) -> list[dict[str, Any]]:
    """For each split in the file: held-out R², seconds to fit and to predict, peak memory, and the rules' length."""
    command = [sys.executable if name in OURS else peers_python, "-m", "benchmarks.contestant", name, str(rows)]
    environment = dict(os.environ) | (ONE_THREAD if one_thread else {})
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def save(path: Path, splits: list[tuple[Any, Any, Any, Any]]) -> Path:
    """Each split is X, y, and the held-out X and y."""
    np.savez(path, *(part for split in splits for part in split))
    return path


def _model(name: str) -> Any:
    from sklearn.linear_model import LinearRegression, Ridge

    if name in EDGES:
        from calr_core import CALRegressor

        return CALRegressor(max_areas=7, edges=EDGES[name])
    if name == "linear-tree":
        from lineartree import LinearTreeRegressor

        return LinearTreeRegressor(Ridge(0.03), max_depth=3, min_samples_leaf=0.03)
    if name == "PARC":
        from pyparc.parc import PARC

        return PARC(K=8, alpha=0.1, maxiter=15, verbose=0)
    if name == "Cubist":
        from cubist import Cubist

        return Cubist(n_rules=8)
    if name == "LightGBM":
        from lightgbm import LGBMRegressor

        return LGBMRegressor(
            n_estimators=300, learning_rate=0.05, verbose=-1, n_jobs=int(os.environ.get("OMP_NUM_THREADS", 0))
        )
    return LinearRegression()


def _run(name: str, X: Any, y: Any, X_test: Any, y_test: Any, labelled: Any) -> dict[str, Any]:
    if name not in OURS:
        centre, scale = X.mean(axis=0), np.where(X.std(axis=0) > 0, X.std(axis=0), 1)
        X, X_test = (X - centre) / scale, (X_test - centre) / scale
        y, y_test = (y - y.mean()) / y.std(), (y_test - y.mean()) / y.std()
    model, started = _model(name), time.perf_counter()
    model.fit(X, y, *([[False]] if name == "PARC" else []))
    fitted = time.perf_counter()
    predicted = model.predict(X_test)
    finished = time.perf_counter()
    errors = np.ravel(predicted[0] if name == "PARC" else predicted) - y_test
    areas = model.model_.areas if name in EDGES else ()
    return {
        "r2": 1 - float(np.mean(errors**2) / y_test.var()),
        "fit": fitted - started,
        "predict": finished - fitted,
        "megabytes": peak_megabytes(),
        "terms": len(model.splits_) if name == "Cubist" else sum(int(np.count_nonzero(a.region.A)) for a in areas),
        "labels": model.apply(labelled).tolist() if name in EDGES else [],
    }


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux the figure from getrusage is inherited from the parent.
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


if __name__ == "__main__":
    parts = list(np.load(sys.argv[2]).values())
    with contextlib.redirect_stdout(sys.stderr), warnings.catch_warnings(action="ignore"):
        rows = np.vstack([parts[0][:LABELLED_ROWS], parts[2][:LABELLED_ROWS]])
        if sys.argv[1] in EDGES or sys.argv[1] == "Cubist":
            # benchmarks.start measures what a process pays once, such as loading compiled code.
            X, y = parts[0][:LABELLED_ROWS], parts[1][:LABELLED_ROWS]
            _run(sys.argv[1], X, y, X, y, rows)
        results = [
            _run(sys.argv[1], parts[k], parts[k + 1], parts[k + 2], parts[k + 3], rows) for k in range(0, len(parts), 4)
        ]
    print(json.dumps(results))
