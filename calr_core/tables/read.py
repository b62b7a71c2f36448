"""Reading a table from a file, the same way for the library, the command and the app."""

import codecs
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import pandas as pd

from calr_core.errors import CALRError
from calr_core.model.columns import Column, find_column
from calr_core.tables import limits
from calr_core.tables.attached import attach_source_formats
from calr_core.tables.formats.decode import encoding_of
from calr_core.tables.formats.delimited import DECLARED, delimiter_of, note_written_names, read_delimited
from calr_core.tables.formats.detect import unpacked
from calr_core.tables.formats.quick import read_quickly
from calr_core.tables.formats.stored import read_stored
from calr_core.tables.formats.workbook import TITLES, read_workbook
from calr_core.tables.layout.grid import ends_of
from calr_core.tables.layout.locate import locate
from calr_core.tables.layout.summaries import rows_of_data, without_subtotals
from calr_core.tables.options import Account, ReadOptions
from calr_core.tables.values.amounts import Marks
from calr_core.tables.values.cells import typed

Source = str | os.PathLike[str] | bytes | IO[Any]
# What the output calls a column of the input that has the name of one that it adds.
RENAMED = "{} (input)"


class Reading(NamedTuple):
    """``table`` has typed columns; ``text`` has the same cells as they were written, if they were asked for."""

    table: pd.DataFrame
    account: Account
    text: pd.DataFrame | None = None


def read_table(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    header_row: int | None = None,
    kinds: Mapping[str, str] | None = None,
    first_row: int | None = None,
    last_row: int | None = None,
    table: int | None = None,
    missing: Sequence[str | float] | None = None,
) -> pd.DataFrame:
    """Read text, a workbook, Parquet, JSON, Stata, SPSS or SAS, packed or not, from a path, bytes or an open file.

    Whatever is left as None is detected. Each guess that could be wrong raises a UserWarning.

    Parameters
    ----------
    sheet : the name of a workbook's sheet, or of a file in a zip archive.
    encoding : a text encoding, such as "cp1250".
    delimiter : one character, or "comma", "semicolon", "tab", "bar" or "space".
    decimal : "." or ",", which settles cells such as 1,234.
    day_first : whether 03/04/2020 is the 3rd of April.
    header_row : the header's row, from 1, or 0 for none.
    kinds : "number", "date" or "category", by column name.
    first_row, last_row : the rows of the file, from 1, at which the data begins and ends.
    table : which of several tables in a text file or a sheet is meant, from 1.
    missing : the values that mean a gap in any column, such as [-200, "M"]. No code for a gap is then guessed.

    Examples
    --------
    >>> read_table(b"size;price\\n1,5;1.200,00 EUR\\n2;950,50 EUR\\n").to_dict("list")
    {'size': [1.5, 2.0], 'price': [1200.0, 950.5]}
    """
    options = ReadOptions(
        sheet, encoding, delimiter, decimal, day_first, header_row, kinds, first_row, last_row, table, missing
    )
    reading = read(source, options)
    for note in reading.account.notes:
        warnings.warn(note, stacklevel=2)
    return reading.table


def read(
    source: Source,
    options: ReadOptions,
    keep_text: bool = False,
    account: Account | None = None,
    for_columns: Sequence[Column] = (),
    is_a_batch: bool = False,
) -> Reading:
    """``account`` is filled in as the reading goes, so it tells what was learnt even if the reading fails.

    With a model's columns, their cells are read as the fitted file's were. A batch to predict keeps every row.
    """
    account = account or Account()
    expected = [column.name for column in for_columns] if is_a_batch else []
    kind, data = unpacked(bytes_of(source), options.sheet, account)
    try:
        cells, ends = _cells(kind, data, options, account, keep_text or bool(for_columns), for_columns, expected)
    except CALRError as error:
        causes = [note for note in account.notes if "formulas have no stored value" in note]
        raise CALRError(" ".join([*causes, str(error)])) from error.__cause__
    if cells.empty:
        raise CALRError("The file has no rows. Choose a file with rows of numbers.")
    limits.check_shape(*cells.shape)
    marks = Marks.of(ends, options, account)
    if kind in ("text", *TITLES) and not expected and options.last_row is None:
        count = rows_of_data(cells, marks.usual, account)
        cells, ends = cells.iloc[:count], ends.iloc[: len(ends) - (len(cells) - count)]
        cells = without_subtotals(cells, marks.usual, account)
    account.roles |= {number: "data" for number in account.lines if number in cells.index}
    known = {name: column for column in for_columns if (name := name_in(cells.columns, column.name)) is not None}
    table = typed(cells, ends, marks, options, account, known).reset_index(drop=True)
    for name, written in account.written.items():
        account.source_formats.setdefault(name, {})["written"] = written
    attach_source_formats(table, account.source_formats)
    return Reading(table, account, cells.reset_index(drop=True) if keep_text else None)


def name_in(names: Iterable[str], wanted: str) -> str | None:
    """A model's column in a file. One that we wrote may have renamed it, or kept it from being a formula."""
    names = list(names)
    forms = [wanted, f"'{wanted}"]
    if "prediction" in names:
        forms.insert(0, RENAMED.format(wanted))
    return next((name for form in forms if (name := find_column(names, form)) is not None), None)


def _cells(
    kind: str,
    data: bytes,
    options: ReadOptions,
    account: Account,
    as_text: bool,
    fitted: Sequence[Column],
    expected: list[str],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table's cells, indexed by their row's number in the file, and its first and last rows as text."""
    if kind in TITLES:
        cells = locate(read_workbook(kind, data, options, account), options, account, expected)
    elif kind != "text":
        kinds = {column.name: column.kind for column in fitted} | dict(options.kinds or {})
        cells = read_stored(kind, data, options, account, [name for name in kinds if kinds[name] == "number"])
    else:
        encoding = encoding_of(data, options.encoding, account)
        delimiter = delimiter_of(data, encoding, options, account, expected)
        utf8 = (
            data.removeprefix(codecs.BOM_UTF8)
            if encoding.startswith("utf-8")
            else data.decode(encoding).encode(errors="replace")
        )
        is_usual = not utf8.startswith(codecs.BOM_UTF8) and not DECLARED.match(utf8[:8].decode(errors="ignore")[:5])
        is_overruled = options.first_row or options.last_row or options.table or options.missing
        quick = is_usual and not is_overruled and read_quickly(utf8, delimiter, options, account, as_text, expected)
        cells = quick[0] if quick else locate(read_delimited(data, encoding, delimiter), options, account, expected)
        note_written_names(data, encoding, delimiter, list(cells.columns), account)
        if quick:
            return quick
    return cells, ends_of(cells)


def bytes_of(source: Source) -> bytes:
    if isinstance(source, str | os.PathLike):
        try:
            path = Path(source).expanduser()
            limits.check_bytes(path.stat().st_size)
            with path.open("rb") as file:
                return file.read() if path.is_file() else bytes_of(file)
        except OSError as error:
            raise CALRError(f"Cannot read {str(source)[:200]!r}: {error.strerror}. Check the path.") from error
    if not isinstance(source, bytes):
        if not hasattr(source, "read"):
            raise TypeError(f"Expected a path, bytes or an open file, not {type(source).__name__}.")
        if hasattr(source, "seekable") and source.seekable():
            # An upload that was read once would otherwise look empty the second time.
            source.seek(0)
        blocks = []
        size = 0
        while block := source.read(2**24):
            blocks.append(block.encode() if isinstance(block, str) else block)
            size = size + len(blocks[-1])
            limits.check_bytes(size)
        source = b"".join(blocks)
    limits.check_bytes(len(source))
    return source
