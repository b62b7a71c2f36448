"""Reading a table from a file, the same way for the library, the command and the app."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any, NamedTuple

import pandas as pd

from calr_core.errors import CALRError
from calr_core.tables import limits
from calr_core.tables.cells import typed
from calr_core.tables.delimited import read_delimited
from calr_core.tables.locate import locate
from calr_core.tables.options import Account, ReadOptions
from calr_core.tables.parquet import read_parquet
from calr_core.tables.totals import note_subtotals, without_sum_row
from calr_core.tables.workbook import read_workbook

Source = str | os.PathLike[str] | bytes | IO[Any]
REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as xlsx or CSV, with no password",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
}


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
) -> pd.DataFrame:
    """Read CSV, TSV, whitespace-separated text, xlsx or Parquet from a path, bytes or an open file.

    Whatever is left as None is detected. Each guess that could be wrong raises a UserWarning.

    Parameters
    ----------
    sheet : the name of a workbook's sheet.
    encoding : a text encoding, such as "cp1250".
    delimiter : one character, or "comma", "semicolon", "tab", "bar" or "space".
    decimal : "." or ",", which settles cells such as 1,234.
    day_first : whether 03/04/2020 is the 3rd of April.
    header_row : the header's row, from 1, or 0 for none.
    kinds : "number", "date" or "category", by column name.

    Examples
    --------
    >>> read_table(b"size;price\\n1,5;1.200,00 EUR\\n2;950,50 EUR\\n").to_dict("list")
    {'size': [1.5, 2.0], 'price': [1200.0, 950.5]}
    """
    reading = read(source, ReadOptions(sheet, encoding, delimiter, decimal, day_first, header_row, kinds))
    for note in reading.account.notes:
        warnings.warn(note, stacklevel=2)
    return reading.table


def read(source: Source, options: ReadOptions, keep_text: bool = False, account: Account | None = None) -> Reading:
    """``account`` is filled in as the reading goes, so it tells what was learnt even if the reading fails."""
    data, account = bytes_of(source), account or Account()
    for magic, reason in REFUSED.items():
        if data.startswith(magic):
            raise CALRError(f"The file is {reason}.")
    if data.startswith(b"PAR1") and not data[4:5].isalnum() and data[4:5] not in b",;\t| _":
        text = read_parquet(data, options, account)
    else:
        reader = read_workbook if data.startswith(b"PK\x03\x04") else read_delimited
        text = locate(reader(data, options, account), options.header_row, account)
    if text.empty:
        raise CALRError("The file has no rows. Choose a file with rows of numbers.")
    limits.check_shape(*text.shape)
    table = typed(text, options, account)
    if account.facts.get("Format") != "Parquet":
        table = without_sum_row(table, account)
        note_subtotals(table, account)
    kept_text = text.iloc[: len(table)].reset_index(drop=True) if keep_text else None
    return Reading(table.reset_index(drop=True), account, kept_text)


def bytes_of(source: Source) -> bytes:
    if isinstance(source, str | os.PathLike):
        try:
            path = Path(source).expanduser()
            limits.check_bytes(path.stat().st_size)
            with path.open("rb") as file:
                return bytes_of(file)
        except OSError as error:
            raise CALRError(f"Cannot read {str(source)[:200]!r}: {error.strerror}. Check the path.") from error
    if not isinstance(source, bytes):
        if not hasattr(source, "read"):
            raise TypeError(f"Expected a path, bytes or an open file, not {type(source).__name__}.")
        if hasattr(source, "seekable") and source.seekable():
            # An upload that was read once would otherwise look empty the second time.
            source.seek(0)
        blocks, size = [], 0
        while block := source.read(2**24):
            blocks.append(block.encode() if isinstance(block, str) else block)
            limits.check_bytes(size := size + len(blocks[-1]))
        source = b"".join(blocks)
    limits.check_bytes(len(source))
    return source
