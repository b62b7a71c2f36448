"""One sheet of an xlsx, xls or ods workbook, as a grid of text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

import pandas as pd
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from calr_core.errors import CALRError
from calr_core.model.columns import find_column
from calr_core.tables.formats.xls import OldWorkbook
from calr_core.tables.formats.xlsx import Survey, check_ods, survey
from calr_core.tables.layout.grid import Grid, grid_from
from calr_core.tables.options import Account, ReadOptions
from calr_core.tables.values.numbers import CLOCK, TWO_FACED, matches

TITLES = {"xlsx": "Excel workbook", "xls": "Excel 97 workbook", "ods": "OpenDocument spreadsheet"}
Book = CalamineWorkbook | OldWorkbook
_TWO_FACED = re.compile(TWO_FACED)
STORED_MOMENT = r"[0-9]{4}-[01][0-9]-[0-3][0-9](T[0-9:.]+)?"
_ISO_DURATION = re.compile(r"PT[0-9]{1,6}H[0-9]{1,2}M[0-9.]{1,12}S")
# For each of Excel's two date systems: its day 0, and its first days as text.
FIRST_DAYS = {
    datetime.datetime(1899, 12, 31): "(1899-12|1900-0[12])-.*",
    datetime.datetime(1904, 1, 1): "1904-0[12]-.*",
}


def read_workbook(kind: str, data: bytes, options: ReadOptions, account: Account) -> Grid:
    with _damage_named():
        if kind == "ods":
            check_ods(zipfile.ZipFile(io.BytesIO(data)))
        book, names, visible = _book(kind, data)
        is_member = options.sheet is not None and options.sheet == account.facts.get("File")
        account.sheets = account.sheets if is_member else names
        shown = visible or account.sheets
        name = _chosen_sheet(kind, data, book, None if is_member else options.sheet, shown, account)
        account.facts |= {"Format": TITLES[kind], "Sheet": name}
        found, rows = _opened(kind, data, book, name)
        try:
            grid = grid_from(_texts(rows))
        except BaseException as error:
            # calamine fails on a date or a duration out of range, and openpyxl only skips that cell.
            if kind != "xlsx" or isinstance(error, CALRError) or not _is_failure(error):
                raise
            grid = grid_from(_texts(_patient_rows(data, name, found)))
    if found.strays:
        account.notes.append(f"Cells left out because they lie far from the table: {found.strays}.")
    if found.uncalculated:
        account.notes.append(
            f"{found.uncalculated:,} formulas have no stored value, so their cells are empty. "
            "Open the workbook in a spreadsheet, and save it again."
        )
    account.percent_columns = set(found.percents)
    if kind != "ods":
        _restore_durations(grid)
    return _with_merged_labels(grid, found.merged)


def _book(kind: str, data: bytes) -> tuple[Book, list[str], list[str]]:
    """The workbook, the names of its sheets of cells, and those of the visible ones."""
    if kind == "xls":
        old = OldWorkbook(data)
        return old, old.names, old.visible
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    return book, [sheet.name for sheet in sheets], visible


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if isinstance(error, CALRError) or not _is_failure(error):
            raise
        raise CALRError(
            f"The workbook is damaged, or has a password ({error}). Open it in a spreadsheet and save it again."
        ) from error


def _is_failure(error: BaseException) -> bool:
    """A panic in calamine's Rust is no Exception."""
    return (isinstance(error, Exception) and not isinstance(error, MemoryError)) or type(
        error
    ).__name__ == "PanicException"


def _opened(kind: str, data: bytes, book: Book, name: str) -> tuple[Survey, Iterable[Any]]:
    """The rows begin at the sheet's first row and column."""
    if isinstance(book, OldWorkbook):
        return book.opened(name)
    found = survey(zipfile.ZipFile(io.BytesIO(data)), name) if kind == "xlsx" else Survey()
    if found.strays:
        return found, _patient_rows(data, name, found)
    sheet = book.get_sheet_by_name(name)
    margin = [""] * (sheet.start[1] if sheet.start else 0)
    return found, ([*margin, *row] for row in (sheet.iter_rows() if sheet.height else ()))


def _patient_rows(data: bytes, name: str, found: Survey) -> Iterator[Any]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)[name]
        yield from list(sheet.iter_rows(1, found.rows, 1, found.columns, values_only=True))


def _chosen_sheet(kind: str, data: bytes, book: Book, wanted: str | None, shown: list[str], account: Account) -> str:
    if wanted is not None:
        name = find_column(account.sheets, wanted)
        if name is None:
            raise CALRError(
                f"The workbook has no sheet {wanted!r}. Choose from {', '.join(map(repr, account.sheets))}."
            )
        return str(name)
    if not shown:
        raise CALRError("The workbook has no sheet of cells. Choose another file.")
    if len(shown) == 1:
        return shown[0]

    def holds_a_table(name: str) -> bool:
        with suppress(CALRError), _damage_named():
            rows = islice(_opened(kind, data, book, name)[1], 60)
            return sum(len(row) > 1 and any(isinstance(value, int | float) for value in row) for row in rows) > 2
        return False

    name = next(filter(holds_a_table, shown), shown[0])
    account.notes.append(f"The workbook has {len(shown)} sheets, and {name!r} was read. Set the sheet to read another.")
    return name


def _restore_durations(grid: Grid) -> None:
    """Excel stores 26:00 as a moment on its calendar's first days. So it is in a column of times with no other date."""
    for column in grid.cells:
        cells = grid.cells[column]
        for day_zero, first_days in FIRST_DAYS.items():
            is_early = matches(cells, first_days)
            if not is_early.any():
                continue
            is_early &= matches(cells, STORED_MOMENT)
            has_times = matches(cells, f"{CLOCK}|.{{10}}T.*").any()
            if has_times and (is_early == matches(cells, STORED_MOMENT)).all():
                moments = pd.to_datetime(cells[is_early], format="ISO8601", errors="coerce").dropna()
                grid.cells.loc[moments.index, column] = [_text((each - day_zero).to_pytimedelta()) for each in moments]


def _with_merged_labels(grid: Grid, merged: list[tuple[int, int, int]]) -> Grid:
    """A cell that is merged downward fills each of its rows that has anything else."""
    downward = [
        (column, top, end)
        for column, top, end in merged
        if top < end and column in grid.cells and top < len(grid.cells)
    ]
    if not downward:
        return grid
    in_use = (grid.cells != "").any(axis=1).to_numpy(bool)
    for column in {column for column, _, _ in downward}:
        cells = grid.cells[column].to_numpy(object, copy=True)
        for _, top, end in (span for span in downward if span[0] == column):
            cells[top : end + 1][in_use[top : end + 1]] = cells[top]
        grid.cells[column] = pd.array(cells, dtype=grid.cells[column].dtype)
    return grid


def _texts(rows: Iterable[Any]) -> Iterator[list[str]]:
    return ([_text(value) for value in row] for row in rows)


def _text(value: object) -> str:
    if isinstance(value, str) and value.startswith("PT") and _ISO_DURATION.fullmatch(value):
        value = pd.Timedelta(value).to_pytimedelta()
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A stored number is never ambiguous, so 1.234 must not look like a thousand and more.
        return text + "0" if _TWO_FACED.fullmatch(text) else text
    if isinstance(value, datetime.timedelta):
        return "-" + str(-value) if value < datetime.timedelta() else str(value)
    return (
        value.isoformat() if isinstance(value, datetime.date | datetime.time) else "" if value is None else str(value)
    )
