"""One sheet of an xlsx workbook, as a grid of text."""

import datetime
import io
import re
import zipfile
import zlib

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from calr_core.errors import CALRError
from calr_core.model.columns import find_column
from calr_core.tables import limits
from calr_core.tables.grid import Grid, grid_from
from calr_core.tables.numbers import TWO_FACED
from calr_core.tables.options import Account, ReadOptions

_TWO_FACED = re.compile(TWO_FACED)
_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]{1,3})([0-9]{1,9})["'][^>]*(?<!/)>""")


def read_workbook(data: bytes, options: ReadOptions, account: Account) -> Grid:
    try:
        _check_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        account.sheets = [sheet.name for sheet in sheets]
        shown = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        name = _chosen_sheet(book, options.sheet, shown or account.sheets, account)
        sheet = book.get_sheet_by_name(name)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise CALRError(f"The workbook is damaged ({error}). Open it in a spreadsheet and save it again.") from error
    account.facts |= {"Format": "Excel workbook", "Sheet": name}
    return grid_from([_text(value) for value in row] for row in (sheet.iter_rows() if sheet.height else ()))


def _chosen_sheet(book: CalamineWorkbook, wanted: str | None, shown: list[str], account: Account) -> str:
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
    name = next((name for name in shown if _holds_a_table(book, name)), shown[0])
    account.notes.append(f"The workbook has {len(shown)} sheets, and {name!r} was read. Set the sheet to read another.")
    return name


def _holds_a_table(book: CalamineWorkbook, name: str) -> bool:
    rows = book.get_sheet_by_name(name).to_python(nrows=60)
    return sum(len(row) > 1 and any(isinstance(value, int | float) for value in row) for row in rows) > 2


def _check_size(data: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell could take gigabytes."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if "xl/workbook.xml" not in archive.namelist():
            raise CALRError(
                "The file is a zip archive, but not an xlsx workbook. Unpack it, or save it as xlsx or CSV."
            )
        limits.check_unpacked(sum(part.file_size for part in parts))
        for part in parts:
            with archive.open(part) as stream:
                rows, columns, tail = 0, 0, b""
                while block := stream.read(2**22):
                    cells, tail = _CELL.findall(tail + block), block[-200:]
                    rows = max([rows, *map(int, {row for _, row in cells})])
                    columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
                    limits.check_shape(rows, columns, limits.MOST_SHEET_CELLS)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A stored number is never ambiguous, so 1.234 must not look like a thousand and more.
        return text + "0" if _TWO_FACED.fullmatch(text) else text
    if isinstance(value, datetime.timedelta):
        return str(value)
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)
