"""A Parquet file. Its numbers and dates are taken as stored; its text is read like any other file's."""

import io

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from calr_core.errors import CALRError
from calr_core.model.columns import find_column
from calr_core.tables import limits
from calr_core.tables.grid import PADDING
from calr_core.tables.locate import distinct_names
from calr_core.tables.options import Account, ReadOptions


def read_parquet(data: bytes, options: ReadOptions, account: Account) -> pd.DataFrame:
    try:
        about = pq.read_metadata(io.BytesIO(data))
        limits.check_shape(about.num_rows, about.num_columns)
        limits.check_unpacked(sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups)))
        schema = about.schema.to_arrow_schema()
        # Repeated text is stored once and could unpack to any size, so it stays a dictionary until it is measured.
        words = [field.name for field in schema if field.type in (pa.string(), pa.large_string(), pa.binary())]
        table = pq.ParquetFile(io.BytesIO(data), read_dictionary=words).read()
    except (pa.ArrowException, OSError, KeyError) as error:
        raise CALRError(f"The Parquet file is damaged ({error}). Save it again.") from error
    limits.check_unpacked(sum(map(_text_bytes, table.columns)))
    account.facts["Format"] = "Parquet"
    columns = {}
    for name, cells in zip(distinct_names(table.column_names, account), table.columns, strict=True):
        try:
            if not name.startswith("__index_level_"):
                columns[name] = _series(cells, find_column(options.kinds or {}, name) is not None)
        except pa.ArrowException:
            account.notes.append(f"Column {name!r} was left out: it holds {cells.type}, not numbers, dates or text.")
    return pd.DataFrame(columns, copy=False)


def _text_bytes(cells: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(cells.type) or pa.types.is_primitive(cells.type.value_type):
        return 0
    return sum(pc.sum(pc.binary_length(part.dictionary).take(part.indices)).as_py() or 0 for part in cells.chunks)


def _series(cells: pa.ChunkedArray, as_text: bool) -> pd.Series:
    kind = cells.type
    if not as_text and (pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)):
        return (cells.cast(pa.float64()) if pa.types.is_decimal(kind) else cells).to_pandas()
    if not as_text and (pa.types.is_timestamp(kind) or pa.types.is_date(kind)):
        return cells.cast(pa.timestamp("us"), safe=False).to_pandas()
    text = pc.utf8_trim(cells.cast(pa.large_string()).fill_null(""), PADDING)
    return pd.Series(pd.arrays.ArrowStringArray(text))
