"""An Excel 97 workbook. xlrd keeps only the cells that are there, so one far-off cell costs next to nothing."""

import datetime
import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from calr_core.tables.formats.xlsx import COLUMN_GAP, ROW_GAP, Survey, extent

# A display format such as [h]:mm or [s] counts elapsed time.
ELAPSED = re.compile(r"\[(h+|m+|s+)\]")


class OldWorkbook:
    def __init__(self, data: bytes) -> None:
        import xlrd

        self.xlrd = xlrd
        self.book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.names = self.book.sheet_names()
        self.visible = [sheet.name for sheet in self.book.sheets() if not sheet.visibility]

    def opened(self, name: str) -> tuple[Survey, Iterator[list[Any]]]:
        sheet = self.book.sheet_by_name(name)
        empty = (self.xlrd.XL_CELL_EMPTY, self.xlrd.XL_CELL_BLANK)
        rows: Counter[int] = Counter()
        columns: Counter[int] = Counter()
        for row in range(sheet.nrows):
            filled = [column for column, kind in enumerate(sheet.row_types(row)) if kind not in empty]
            if filled:
                rows[row] = len(filled)
                columns.update(filled)
        height, below = extent(rows, ROW_GAP)
        width, beside = extent(columns, COLUMN_GAP)
        merged = [(left, top, bottom - 1) for top, bottom, left, _ in sheet.merged_cells]
        found = Survey(height, width, max(below, beside), merged=merged)
        return found, (self._row(sheet.row(row)[:width], width) for row in range(height))

    def _row(self, cells: list[Any], width: int) -> list[Any]:
        return [*map(self._value, cells), *[""] * (width - len(cells))]

    def _value(self, cell: Any) -> Any:
        if cell.ctype == self.xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == self.xlrd.XL_CELL_ERROR:
            return ""
        if cell.ctype not in (self.xlrd.XL_CELL_DATE, self.xlrd.XL_CELL_NUMBER):
            return cell.value
        shown_as = self.book.format_map[self.book.xf_list[cell.xf_index].format_key].format_str.lower()
        is_elapsed = ELAPSED.search(shown_as) is not None
        if cell.ctype == self.xlrd.XL_CELL_NUMBER and not is_elapsed:
            return cell.value
        if is_elapsed or cell.value < 1:
            return datetime.timedelta(milliseconds=round(cell.value * 86_400_000))
        try:
            moment = self.xlrd.xldate_as_datetime(cell.value, self.book.datemode)
        except OverflowError:
            return ""
        return moment if cell.value % 1 else moment.date()
