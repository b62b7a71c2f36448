"""Formats that store each column's type: Parquet, Stata, SPSS, SAS and JSON.

Their numbers, durations and dates keep their values. Only their text is read like any other file's.
"""

import io
import json
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from calr_core.errors import CALRError
from calr_core.model.columns import find_column
from calr_core.numerals import counted
from calr_core.tables import limits
from calr_core.tables.formats.stored_dates import as_dates_if_shown_so
from calr_core.tables.layout.grid import trimmed
from calr_core.tables.layout.header import is_value
from calr_core.tables.layout.naming import distinct_names
from calr_core.tables.options import Account, ReadOptions
from calr_core.tables.values.dates import DATE_NAME

STATISTICS = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
DEEPEST_KEY = 5
# As milliseconds since 1970, these are in 1973 and in 2128.
LEAST_MILLISECONDS = 1e11
MOST_MILLISECONDS = 5e12
YEARS = (1800, 2200)
KEPT_TYPES = (pa.types.is_integer, pa.types.is_floating, pa.types.is_duration)


def read_stored(
    kind: str, data: bytes, options: ReadOptions, account: Account, numbers: Collection[str]
) -> pd.DataFrame:
    """The rows are numbered from 1. The columns in ``numbers`` keep their codes, and do not take their labels."""
    account.facts["Format"] = kind
    if options.table not in (None, 1):
        raise CALRError(f"There is no table {options.table}: a {kind} file holds one. Leave the table's number out.")
    if kind == "Parquet":
        named = _parquet(data)
    else:
        named = _json(data, account) if kind == "JSON" else _statistics(kind, data, numbers, account)
    columns = {}
    for name, (_, cells) in zip(distinct_names([name for name, _ in named], account), named, strict=True):
        try:
            columns[name] = _series(cells)
        except pa.ArrowException:
            account.notes.append(f"Column {name!r} was left out: it holds {cells.type}, not numbers, dates or text.")
    if named and not columns:
        raise CALRError(f"{account.notes[-1]} No column is left. Save the table with one value to a cell.")
    table = pd.DataFrame(columns, copy=False)
    return table.set_axis(pd.RangeIndex(1, len(table) + 1)).iloc[(options.first_row or 1) - 1 : options.last_row]


def _parquet(data: bytes) -> list[tuple[str, Any]]:
    try:
        about = pq.read_metadata(io.BytesIO(data))
        limits.check_shape(about.num_rows, about.num_columns)
        limits.check_unpacked(sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups)))
        schema = about.schema.to_arrow_schema()
        # Repeated text is stored once and could unpack to any size, so it stays a dictionary until it is measured.
        words = [field.name for field in schema if field.type in (pa.string(), pa.large_string(), pa.binary())]
        # Arrow cannot read delta-encoded text as a dictionary.
        parts = (about.row_group(k).column(j) for k in range(about.num_row_groups) for j in range(about.num_columns))
        deltas = {part.path_in_schema for part in parts if any("DELTA" in name for name in part.encodings)}
        words = [name for name in words if name not in deltas]
        # Old files' times overflow as nanoseconds.
        table = pq.ParquetFile(io.BytesIO(data), read_dictionary=words, coerce_int96_timestamp_unit="us").read()
        limits.check_unpacked(sum(map(_text_bytes, table.columns)))
        while any(pa.types.is_struct(field.type) for field in table.schema):
            table = table.flatten()
        return _index_first(table)
    except CALRError:
        raise
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
        raise CALRError(f"The Parquet file is damaged ({error}). Save it again.") from error


def _index_first(table: pa.Table) -> list[tuple[str, Any]]:
    """pandas' index is a column if it has a name, or holds more than the rows' numbers."""
    about = table.schema.pandas_metadata or {}
    index = []
    types = {column.get("field_name"): str(column.get("numpy_type")) for column in about.get("columns", ())}
    named = [(name, _without_periods(table[k], types.get(name, ""))) for k, name in enumerate(table.column_names)]
    for entry in about.get("index_columns", ()):
        if isinstance(entry, dict) and entry.get("name") is not None:
            steps = range(entry["start"], entry["stop"], entry["step"])
            if len(steps) == len(table):
                index.append((str(entry["name"]), pa.array(np.arange(steps.start, steps.stop, steps.step))))
        elif entry in table.column_names:
            cells = named[table.column_names.index(entry)][1]
            unnamed = entry.startswith("__index_level_")
            index += [] if unnamed and pa.types.is_integer(cells.type) else [("index" if unnamed else entry, cells)]
    return index + [(name, cells) for name, cells in named if name not in about.get("index_columns", ())]


def _without_periods(cells: pa.ChunkedArray, pandas_type: str) -> Any:
    if not pandas_type.startswith("period["):
        return cells
    ordinals = pa.chunked_array([getattr(part, "storage", part) for part in cells.chunks], pa.int64())
    periods = pd.PeriodIndex.from_ordinals(ordinals.fill_null(pd.NaT.value).to_numpy(), freq=pandas_type[7:-1])
    return pa.array(periods.to_timestamp())


def _text_bytes(cells: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(cells.type) or pa.types.is_primitive(cells.type.value_type):
        return 0
    return sum(pc.sum(pc.binary_length(part.dictionary).take(part.indices)).as_py() or 0 for part in cells.chunks)


def _statistics(kind: str, data: bytes, numbers: Collection[str], account: Account) -> list[tuple[str, Any]]:
    """A column's codes become their labels only if every one has a label; a few labels only mark special values."""
    import pyreadstat

    read = getattr(pyreadstat, STATISTICS[kind])
    try:
        about = read(io.BytesIO(data), metadataonly=True)[1]
        row_bytes = sum(max(width or 8, 8) for width in about.variable_storage_width.values()) or 8
        limits.check_shape(max(about.number_rows or 0, 0), about.number_columns)
        limits.check_unpacked((about.number_rows or 0) * row_bytes)
        # A file need not say how many rows it has.
        most = min(limits.MOST_ROWS, limits.MOST_UNPACKED_BYTES // row_bytes) + 1
        rows = min(max(about.number_rows or 0, 0) or most, most)
        # pyreadstat's own conversion wraps a duration at 24 hours, and fails on a date that is out of range.
        table = read(io.BytesIO(data), row_limit=rows, disable_datetime_conversion=True)[0]
    except (CALRError, MemoryError):
        raise
    except Exception as error:
        # pyreadstat's errors have no common base, and not every version exports them.
        raise CALRError(f"The {kind} file is damaged ({error}). Save it again, or as CSV.") from error
    limits.check_unpacked(len(table) * row_bytes)
    for name, labels in about.variable_value_labels.items():
        if table[name].dropna().isin(list(labels)).all() and find_column(numbers, name) is None:
            table[name] = table[name].map(labels)
    for name, display_format in about.original_variable_types.items():
        dates = as_dates_if_shown_so(table[name], kind, display_format or "")
        impossible = int(dates.isna().sum() - table[name].isna().sum())
        if impossible:
            account.notes.append(f"Column {name!r} has {counted(impossible, 'impossible date')}, taken as missing.")
        table[name] = dates
    return [(name, pa.array(table[name], from_pandas=True)) for name in table]


def _json(data: bytes, account: Account) -> list[tuple[str, Any]]:
    """Records in a list or one to a line, or a list or an object for each column. Either may lie under keys."""
    limits.check_count(data.count(b","), limits.MOST_JSON_CELLS, "values in JSON")
    try:
        try:
            document = json.loads(data)
        except json.JSONDecodeError as error:
            if not error.msg.startswith("Extra data"):
                raise
            document = [json.loads(line) for line in data.splitlines() if line.strip()]
        table = _json_table(document, account)
    except CALRError:
        raise
    except (ValueError, RecursionError, TypeError) as error:
        raise CALRError(f"The JSON file is damaged, or not a table ({error}). Save it as a list of records.") from error
    return [
        (str(name), _json_cells(_with_dates(str(name), table.iloc[:, k], account)))
        for k, name in enumerate(table.columns)
    ]


def _tables_within(document: dict[str, Any], path: str = "", depth: int = 0) -> Iterator[tuple[int, str, Any]]:
    """Each list of records, or set of equally long lists, with its number of cells and the keys that lead to it."""
    for key, part in document.items():
        if isinstance(part, list) and part and isinstance(part[0], dict):
            yield len(part) * len(part[0]), f"{path}{key}", part
        elif isinstance(part, dict) and depth < DEEPEST_KEY:
            lengths = {len(each) if isinstance(each, list) else 0 for each in part.values()}
            if (
                len(part) > 1
                and len(lengths) == 1
                and 0 not in lengths
                and not isinstance(next(iter(part.values()))[0], dict)
            ):
                yield len(part) * min(lengths), f"{path}{key}", part
            else:
                yield from _tables_within(part, f"{path}{key}.", depth + 1)


def _json_table(document: Any, account: Account) -> pd.DataFrame:
    if isinstance(document, list) and any(
        isinstance(part, list) and part and isinstance(part[0], dict) for part in document
    ):
        # Some services answer with a record about the page, and then the list of records.
        document = max((part for part in document if isinstance(part, list)), key=len)
    if isinstance(document, dict):
        if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
            limits.check_shape(len(document["data"]), len(document["columns"]), limits.MOST_JSON_CELLS)
            return _with_its_keys(pd.DataFrame(document["data"], document.get("index"), document["columns"]))
        found = list(_tables_within(document))
        if found:
            _, account.facts["Under the key"], document = max(found, key=lambda table: table[0])
        if len(found) > 1:
            key = account.facts["Under the key"]
            account.notes.append(f"The file holds {len(found)} tables, and the largest, under {key!r}, was read.")
    if isinstance(document, dict):
        if not all(isinstance(part, list | dict) for part in document.values()):
            raise ValueError("it holds one object, and no list of rows")
        if _has_a_key_for_each_row(document):
            account.facts["Rows"] = "One for each outer key"
            return _with_its_keys(_json_table(list(document.values()), account).set_axis(list(document)))
        limits.check_shape(max(map(len, document.values())), len(document))
        return _with_its_keys(pd.DataFrame(document))
    if not all(isinstance(record, dict) for record in document):
        raise ValueError("its rows have no names for their values")
    limits.check_shape(len(document), len({key for record in document for key in record}), limits.MOST_JSON_CELLS)
    return pd.json_normalize(document, max_level=2)


def _with_its_keys(table: pd.DataFrame) -> pd.DataFrame:
    """pandas' index becomes a column, unless it only numbers the rows."""
    keys = pd.Series(table.index.astype(str))
    if not keys.str.fullmatch("-?[0-9]{1,15}").all():
        return table.reset_index(allow_duplicates=True)
    numbers = keys.astype(int)
    name = "year" if numbers.between(*YEARS).all() else "date" if numbers.abs().max() > LEAST_MILLISECONDS else None
    return table.set_axis(pd.Index(numbers, name=name)).reset_index(drop=name is None, allow_duplicates=True)


def _has_a_key_for_each_row(document: dict[str, Any]) -> bool:
    """Of two tiers of keys, the rows' are those that are numbers or dates, or else those that there are more of."""
    first = next(iter(document.values()))
    if not all(isinstance(part, dict) for part in document.values()):
        return False
    outer, inner = ((all(map(is_value, islice(keys, 20))), len(keys)) for keys in (document, first))
    return outer > inner


def _with_dates(name: str, cells: pd.Series, account: Account) -> pd.Series:
    """pandas writes a date as milliseconds since 1970. Such numbers are dates by their name, or as midnights."""
    known = cells.dropna()
    if cells.dtype.kind not in "if" or known.empty or not LEAST_MILLISECONDS < known.abs().max() < MOST_MILLISECONDS:
        return cells
    if not (DATE_NAME.fullmatch(name) or name.endswith("_at") or not (known % 86_400_000).any()):
        return cells
    account.notes.append(f"Column {name!r} was read as dates, from milliseconds since 1970.")
    return pd.to_datetime(cells, unit="ms")


def _json_cells(cells: pd.Series) -> Any:
    try:
        return pa.array(cells, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError):
        # Numbers among words, or whole numbers too long to keep.
        texts = [str(cell).encode(errors="replace") for cell in cells]
        return pa.array(texts, pa.string(), mask=cells.isna().to_numpy())


def _series(cells: Any) -> pd.Series:
    if pa.types.is_dictionary(cells.type) and pa.types.is_primitive(cells.type.value_type):
        cells = cells.cast(cells.type.value_type)
    kind = cells.type
    if pa.types.is_decimal(kind):
        # By way of text, which gives the nearest float.
        return cells.cast(pa.string()).cast(pa.float64()).to_pandas()
    if pa.types.is_time(kind):
        return cells.cast(pa.time64("us"), safe=False).cast(pa.int64()).cast(pa.duration("us")).to_pandas()
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return cells.cast(pa.timestamp("us"), safe=False).to_pandas()
    if any(is_kept(kind) for is_kept in KEPT_TYPES):
        return cells.to_pandas()
    return pd.Series(trimmed(cells.cast(pa.large_string()).fill_null("")))
