"""How long visitors wait on the served app, in fits of LightGBM. Run with california_housing.csv and the peers' Python.

Visitors speak to the server as a browser does, but draw nothing: thirty browsers would take both cores themselves.
"""

import resource
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from benchmarks.contestant import measure, save
from benchmarks.driver import APP, served
from benchmarks.report import show
from calr_core import prepare_table, read_table

VISITORS = 30


def waits(address: str, query: str) -> tuple[float, float]:
    """The seconds until the map and the planes have arrived, and until the verdict has."""
    request, pictures, verdict, started = BackMsg(), np.nan, np.nan, time.perf_counter()
    request.rerun_script.query_string = query
    with connect(
        address.replace("http", "ws") + "/_stcore/stream", max_size=None, open_timeout=300, proxy=None
    ) as line:
        line.send(request.SerializeToString())
        while not _is_last(message := line.recv(decode=False)):
            if b"chart-planes" in message and np.isnan(pictures):
                pictures = time.perf_counter() - started
            if b"<b>Verdict:" in message and np.isnan(verdict):
                verdict = time.perf_counter() - started
    return pictures, verdict


def _is_last(message: bytes) -> bool:
    """A page that has learnt which areas are doubtful ends early, and draws itself again."""
    parsed = ForwardMsg.FromString(message)
    return parsed.HasField("script_finished") and parsed.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN


def _median_wait(address: str, queries: Sequence[str]) -> float:
    with ThreadPoolExecutor(len(queries)) as visitors:
        return float(
            np.median([pictures for pictures, _ in visitors.map(lambda query: waits(address, query), queries)])
        )


def main(table: str, peers_python: str) -> None:
    design = prepare_table(read_table(table))
    with tempfile.TemporaryDirectory() as scratch:
        rows = save(Path(scratch) / "rows.npz", [(design.X, design.y, design.X[:9], design.y[:9])] * 3)
        unit = float(np.median([run["fit"] for run in measure("LightGBM", rows, peers_python)]))
    with served([*APP[:-1], str(Path(table).resolve()), "--port"]) as address:
        # The first visit also waits for imports and for the compiled kernels.
        waits(address, "table=sea_temperature")
        results = dict(zip(("To the pictures", "To the verdict"), waits(address, ""), strict=True))
        for demo in ("paper_example", "tbi_synthetic"):
            results[f"Thirty open one new link to {demo}"] = _median_wait(address, [f"table={demo}&seed=99"] * VISITORS)
        own = [f"table=paper_example&seed={seed + 1}" for seed in range(VISITORS)]
        results["Thirty, each with a seed of their own"] = _median_wait(address, own)
    lines = [(name, f"{seconds:.1f}", f"{seconds / unit:.1f}") for name, seconds in results.items()]
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    show(
        f"Waits, where LightGBM takes {unit:.2f} s; the server's peak is {peak:.0f} MB",
        ("Wait", "Seconds", "Fits"),
        lines,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
