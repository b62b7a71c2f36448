"""How long a new process takes to its first small fit, with the kernels on disk and without; and a new app."""

import os
import subprocess
import sys
import tempfile
import time
from unittest.mock import patch

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ClientState_pb2 import ClientState
from websockets.sync.client import connect

from benchmarks.driver import served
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


def _first_visit() -> tuple[float, float]:
    """The seconds from the start of a server that has compiled nothing, to its first picture and its first finding."""
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        started = time.perf_counter()
        with (
            served() as address,
            connect(address.replace("http", "ws") + "/_stcore/stream", max_size=None, proxy=None) as line,
        ):
            line.send(BackMsg(rerun_script=ClientState(query_string="")).SerializeToString())
            seconds = []
            for mark in (b"chart-first-look", b'class="calr-headline'):
                while mark not in line.recv(timeout=300, decode=False):
                    pass
                seconds.append(time.perf_counter() - started)
    return seconds[0], seconds[1]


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

    waits = _first_visit()
    imports = min(_seconds(IMPORTS, "") for _ in range(RUNS))
    row = [*(f"{seconds / imports:.1f}" for seconds in waits), f"{imports:.2f}"]
    header_of_the_app = ("To the rows", "To the first finding", "Seconds for the imports")
    show("A fresh install of the app, from the server's start, in the same unit", header_of_the_app, [row])


if __name__ == "__main__":
    main()
