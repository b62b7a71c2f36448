"""The largest tables that we take. Each limit is checked before the memory for more is spent."""

from calr_core.errors import CALRError

MOST_BYTES = 250 * 2**20
MOST_UNPACKED_BYTES = 1024 * 2**20
MOST_ROWS = 5_000_000
MOST_COLUMNS = 1000
MOST_CELLS = 150_000_000
MOST_SHEET_CELLS = 30_000_000
MOST_SHEET_ROWS = 1_048_576
MOST_JSON_CELLS = 10_000_000
MOST_PREDICTORS = 200
MOST_MATRIX_CELLS = 250_000_000


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise CALRError(f"The file is over the limit of {MOST_BYTES // 2**20} MB. Save fewer rows or columns.")


def check_unpacked(size: int) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise CALRError(
            f"The file unpacks to {size // 2**20:,} MB or more, and the limit is {MOST_UNPACKED_BYTES // 2**20:,} MB. "
            "Save only the rows and columns that you need."
        )


def check_shape(rows: int, columns: int, most_cells: int | None = None) -> None:
    check_count(rows, MOST_ROWS, "rows")
    check_count(columns, MOST_COLUMNS, "columns")
    check_count(rows * columns, most_cells or MOST_CELLS, "cells")


def check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise CALRError(f"The table is over the limit of {limit:,} {what}. Save a part of it.")


def check_matrix(rows: int, predictors: int) -> None:
    if predictors > MOST_PREDICTORS:
        raise CALRError(
            f"The chosen columns make {predictors:,} predictors, counting each category's indicators, and the limit "
            f"is {MOST_PREDICTORS}. Choose fewer predictors."
        )
    if rows * predictors > MOST_MATRIX_CELLS:
        raise CALRError(
            f"{rows:,} rows of {predictors} predictors are over the limit of {MOST_MATRIX_CELLS:,} values. "
            "Choose fewer predictors, or save fewer rows."
        )
