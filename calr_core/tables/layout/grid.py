"""A file's cells as trimmed text, before anyone knows where its header is."""

from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from calr_core.arrays import Array
from calr_core.tables import limits

TEXT = pd.StringDtype("pyarrow")
BLOCK_CELLS = 200_000
# So many rows at either end decide what holds for a whole file, so that a quick reading agrees with a careful one.
END_ROWS = 150
# Room above the row limit for titles, a header and notes.
SPARE_ROWS = 1000
PADDING = " \t\r\n\u00a0\u200b\u3000\ufeff\x00\x1a"


class Grid(NamedTuple):
    """``cells`` is indexed by row number, from 1. ``lengths`` says how many cells each row really had."""

    cells: pd.DataFrame
    lengths: Array


def grid_from(rows: Iterable[Sequence[str]]) -> Grid:
    """Rows are taken a block at a time and packed, so memory follows the file's size and limits stop it early."""
    rows = iter(rows)
    columns: list[list[pa.Array]] = []
    lengths = [np.zeros(0, dtype=np.int32)]
    count = 0
    while block := list(islice(rows, BLOCK_CELLS // len(columns) if columns else 10)):
        lengths.append(np.fromiter(map(len, block), np.int32, len(block)))
        limits.check_shape(count + len(block) - SPARE_ROWS, max(len(columns), int(lengths[-1].max())))
        columns += [[_blank(count)] for _ in range(lengths[-1].max() - len(columns))]
        for pieces, cells in zip_longest(columns, zip_longest(*block, fillvalue="")):
            pieces.append(pc.utf8_trim(pa.array(cells, pa.large_string()), PADDING) if cells else _blank(len(block)))
        count += len(block)
    text = {}
    for k, pieces in enumerate(columns):
        # Arrow compiles a pattern anew for each piece of a column.
        text[k] = pd.arrays.ArrowStringArray(pa.concat_arrays(pieces))
        pieces.clear()
    return Grid(pd.DataFrame(text, index=pd.RangeIndex(1, count + 1), copy=False), np.concatenate(lengths))


def trimmed(cells: Any) -> pd.arrays.ArrowStringArray:
    return pd.arrays.ArrowStringArray(pc.utf8_trim(cells, PADDING))


def trimmed_text(stored: pd.Series) -> pd.Series:
    """A column of numbers or dates as text, with nothing for a gap."""
    cells = pa.array(stored, from_pandas=True).cast(pa.large_string()).fill_null("")
    return pd.Series(trimmed(cells), index=stored.index)


def ends_of(cells: pd.DataFrame) -> pd.DataFrame:
    """The first and the last rows of the columns of text."""
    rows = np.union1d(np.arange(len(cells))[:END_ROWS], np.arange(len(cells))[-END_ROWS:])
    return cells[[name for name in cells if is_text(cells[name])]].iloc[rows]


def is_text(cells: pd.Series) -> bool:
    """The quick way keeps text that repeats as categories."""
    return isinstance(cells.dtype, pd.StringDtype | pd.CategoricalDtype)


def _blank(count: int) -> pa.Array:
    return pa.repeat(pa.scalar("", pa.large_string()), count)


def cells_of(grid: Grid, rows: Array) -> Array:
    return grid.cells.iloc[rows].to_numpy(object)


def rows_text(positions: Array) -> str:
    """As in "rows 3 to 5", from rising positions that count from 0."""
    first = positions[0] + 1
    last = positions[-1] + 1
    return f"row {first:,}" if first == last else f"rows {first:,} to {last:,}"
