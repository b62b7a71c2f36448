"""How long a new process takes to its first small fit, with the compiled kernels on disk and without."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.report import show

IMPORTS = "import pandas, sklearn.linear_model"
FIRST_FIT = """
import numpy as np
from calr_core import CALRegressor
X = np.random.default_rng(0).uniform(-1, 1, (300, {d}))
CALRegressor().fit(X, X[:, 0] + 3 * ({area}) + np.random.default_rng(1).normal(0, 0.1, 300))
"""
CASES = {"A box": (4, "X[:, 1] > 0.2"), "A slanted area": (2, "X.sum(axis=1) > 0.2")}
RUNS = 5


def _seconds(code: str, cache: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
    return time.perf_counter() - started


def main() -> None:
    rows = []
    for name, (d, area) in CASES.items():
        with tempfile.TemporaryDirectory() as cache:
            code = FIRST_FIT.format(d=d, area=area)
            first = _seconds(code, cache)
            times = [(_seconds(IMPORTS, cache), _seconds(code, cache)) for _ in range(RUNS)]
        imports, later = (min(column) for column in zip(*times, strict=True))
        rows.append((name, f"{later / imports:.2f}", f"{first / imports:.1f}", f"{imports:.2f}"))
    header = ("Table", "With the kernels on disk", "The first time ever", "Seconds for the imports")
    show("A new process's first fit, over importing pandas and sklearn.linear_model", header, rows)


if __name__ == "__main__":
    main()
