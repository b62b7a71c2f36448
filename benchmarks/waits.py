"""How long visitors wait on the served app, in fits of LightGBM. Run with california_housing.csv and the peers' Python.

Visitors speak to the server as a browser does, but draw nothing: thirty browsers would take both cores themselves.
"""

import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from benchmarks.contestant import measure, save
from benchmarks.driver import APP, served
from benchmarks.report import show
from calr_core import prepare_table, read_table

VISITORS = 30
RUNS = 3
FIRST_LOOK_SECONDS = 6


def waits(address: str, query: str, everyone_served: threading.Barrier | None = None) -> tuple[float, float]:
    """The seconds until the map and the planes have arrived, and until the verdict has.

    One of a class stays until ``everyone_served`` has pictures, so that their verdict competes with those.
    """
    request, pictures, verdict, started = BackMsg(), np.nan, np.nan, time.perf_counter()
    request.rerun_script.query_string = query
    stream = address.replace("http", "ws") + "/_stcore/stream"
    with connect(stream, max_size=None, max_queue=None, open_timeout=300, proxy=None) as line:
        line.send(request.SerializeToString())
        while not _is_last(message := line.recv(decode=False)):
            if b"chart-planes" in message and np.isnan(pictures):
                pictures = time.perf_counter() - started
                if everyone_served is not None:
                    everyone_served.wait()
                    break
            if b"<b>Verdict:" in message and np.isnan(verdict):
                verdict = time.perf_counter() - started
    return pictures, verdict


def _is_last(message: bytes) -> bool:
    """A page that has learnt which areas are doubtful ends early, and draws itself again."""
    parsed = ForwardMsg.FromString(message)
    return parsed.HasField("script_finished") and parsed.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN


def _median_wait(address: str, queries: Sequence[str]) -> float:
    everyone_served = threading.Barrier(len(queries), timeout=300)
    with ThreadPoolExecutor(len(queries)) as visitors:
        return float(np.median(list(visitors.map(lambda query: waits(address, query, everyone_served)[0], queries))))


@contextmanager
def _memory_watched(readings: list[float]) -> Iterator[None]:
    """Note the megabytes of the server and its workers, each second. Memory that they share counts once."""
    over = threading.Event()

    def watch() -> None:
        while not over.wait(1):
            with suppress(psutil.Error):
                sizes = [each.memory_full_info() for each in psutil.Process().children(recursive=True)]
                readings.append(sum(getattr(size, "pss", size.rss) for size in sizes) / 2**20)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()


def _tables_from(california: pd.DataFrame, folder: Path) -> dict[str, Path]:
    """The table itself, and the same with its target made into a yes/no and into a count."""
    target = california.columns[-1]
    prices = california[target]
    targets = {
        "california_housing": prices,
        "The same as a yes/no, above the median": np.where(prices > prices.median(), "yes", "no"),
        "The same as a count, drawn at random": np.random.default_rng(0).poisson(2 * prices / prices.mean()),
    }
    paths = {name: folder / f"{k}.csv" for k, name in enumerate(targets)}
    for name, values in targets.items():
        california.drop(columns=target).assign(outcome=values).to_csv(paths[name], index=False)
    return paths


def _first_look(address: str) -> None:
    """The first visit also waits for imports and for the compiled kernels, and starts the workers."""
    waits(address, "table=sea_temperature")
    time.sleep(FIRST_LOOK_SECONDS)


def _one_run(tables: dict[str, Path], megabytes: list[float]) -> dict[str, float]:
    seconds: dict[str, float] = {}
    for name, path in tables.items():
        with served([*APP[:-1], str(path), "--port"]) as address:
            _first_look(address)
            pictures, verdict = waits(address, "")
            seconds |= {f"{name}: to the pictures": pictures, f"{name}: to the whole verdict": verdict}
    with served() as address, _memory_watched(megabytes):
        _first_look(address)
        for demo in ("paper_example", "tbi_synthetic"):
            link = f"table={demo}&seed=99"
            seconds[f"Thirty open one new link to {demo}"] = _median_wait(address, [link] * VISITORS)
            waits(address, link)
        own = [f"table=paper_example&seed={seed + 1}" for seed in range(VISITORS)]
        seconds["Thirty on paper_example, each with a seed of their own"] = _median_wait(address, own)
    return seconds


def main(table: str, peers_python: str, runs: str = str(RUNS)) -> None:
    design = prepare_table(read_table(table))
    units = []
    results = []
    megabytes: list[float] = []
    with tempfile.TemporaryDirectory() as scratch:
        rows = save(Path(scratch) / "rows.npz", [(design.X, design.y, design.X[:9], design.y[:9])] * 3)
        tables = _tables_from(pd.read_csv(table), Path(scratch))
        for _ in range(int(runs)):
            units += [run["fit"] for run in measure("LightGBM", rows, peers_python)]
            results.append(_one_run(tables, megabytes))
    unit = float(np.median(units))
    lines = [(name, f"{wait:.1f}", f"{wait / unit:.1f}") for name, wait in pd.DataFrame(results).median().items()]
    title = f"LightGBM took {unit:.2f} s. With thirty, the server and its workers peaked at {max(megabytes):.0f} MB"
    show(title, ("Wait", "Seconds", "Fits of LightGBM"), lines)


if __name__ == "__main__":
    main(*sys.argv[1:])
