"""The time to read a synthetic CSV file, over that of ``pandas.read_csv``."""

import tempfile
import timeit
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.report import show
from calr_core import read_table

ROWS, COLUMNS = 500_000, 11


def _tables() -> dict[str, tuple[pd.DataFrame, dict[str, Any]]]:
    rng = np.random.default_rng(0)
    numbers = pd.DataFrame(rng.normal(0, 100, (ROWS, COLUMNS)).round(4)).add_prefix("x")
    days = (np.datetime64("2020-01-01") + rng.integers(0, 999, ROWS)).astype(str)
    mixed = numbers.assign(x0=days, x1=rng.choice(["north", "south", "west"], ROWS), x2=rng.integers(0, 99, ROWS))
    odd = numbers.astype({"x5": object})
    odd.loc[ROWS // 2, "x5"] = "pending"
    return {
        "Numbers": (numbers, {}),
        "With a date, a category and whole numbers": (mixed, {}),
        "The same with decimal commas": (mixed, {"sep": ";", "decimal": ","}),
        "Numbers, with one word in the middle": (odd, {}),
    }


def main() -> None:
    lines = []
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        path = Path(scratch) / "table.csv"
        for name, (table, dialect) in _tables().items():
            table.to_csv(path, index=False, **dialect)
            readers = partial(read_table, path), partial(pd.read_csv, path, **dialect)
            ours, theirs = (min(timeit.repeat(reader, number=1, repeat=7)) for reader in readers)
            lines.append((name, f"{ours:.2f}", f"{ours / theirs:.2f}"))
    show(f"Reading {ROWS:,} rows of {COLUMNS} columns", ("File", "Seconds", "Time over pandas'"), lines)


if __name__ == "__main__":
    main()
