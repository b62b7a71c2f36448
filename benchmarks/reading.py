"""How the time and memory of reading grow, from a usual file to one ten times its size."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.contestant import peak_megabytes
from benchmarks.report import show
from calr_core import prepare_table, read_table

# Rows, columns and decimal mark of the usual size.
SHAPES = {"Long CSV": (200_000, 12, "."), "Long, decimal commas": (100_000, 12, ","), "Wide CSV": (3000, 500, ".")}


def _write(path: Path, rows: int, columns: int, decimal: str) -> None:
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(0, 100, (rows, columns - 2)).round(4)).add_prefix("x")
    table.insert(0, "group", rng.choice(["north", "south", "west"], rows))
    table.insert(0, "day", (np.datetime64("2020-01-01") + rng.integers(0, 999, rows)).astype(str))
    table.to_csv(path, index=False, sep="," if decimal == "." else ";", decimal=decimal)


def _read(path: str) -> None:
    before, started = peak_megabytes(), time.perf_counter()
    table = read_table(path)
    prepare_table(table, features=list(table.columns[:-1][:100]))
    print(json.dumps([time.perf_counter() - started, peak_megabytes() - before]))


def main() -> None:
    lines = []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "table.csv"
        for name, (rows, columns, decimal) in SHAPES.items():
            runs = []
            for factor in (1, 10):
                _write(path, factor * rows, columns, decimal)
                runs.append(
                    json.loads(subprocess.check_output([sys.executable, "-m", "benchmarks.reading", str(path)]))
                )
            (seconds, megabytes), size = runs[1], f"{10 * rows:,} × {columns}, {path.stat().st_size / 2**20:.0f} MB"
            lines.append(
                (
                    name,
                    size,
                    f"{seconds:.1f}",
                    f"{megabytes:.0f}",
                    *(f"{ratio:.1f}" for ratio in np.divide(runs[1], runs[0])),
                )
            )
    show(
        "Reading and encoding",
        ("File", "Size", "Seconds", "Extra MB", "Time over a tenth's", "Memory over a tenth's"),
        lines,
    )


if __name__ == "__main__":
    _read(sys.argv[1]) if sys.argv[1:] else main()
