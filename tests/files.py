"""Small synthetic files, and ways to write and read them."""

import io
import warnings

import numpy as np
import openpyxl
import pandas as pd

from calr_core import read_table

K = np.arange(30)
TANK = pd.DataFrame({"depth": K * 7 % 30 + 0.5, "flow": K * 11 % 30 * 1.25 + 4})


def csv(table, **options):
    return pd.DataFrame(table).to_csv(index=False, lineterminator="\n", **options).encode()


def xlsx(table, change=lambda sheet: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [list(table), *table.to_numpy(object).tolist()]:
        book.active.append(row)
    change(book.active)
    book.save(file)
    return file.getvalue()


def as_percent(sheet):
    for cell in sheet["A"][1:]:
        cell.number_format = "0.0%"


def read(data, **options):
    """The table, and all that was said about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return read_table(data, **options), " ".join(str(warning.message) for warning in caught)


def assert_same(table, expected):
    pd.testing.assert_frame_equal(table, read(csv(expected))[0], check_dtype=False)
