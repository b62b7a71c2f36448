"""From a table's rows in a grid to columns with names."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model.columns import plain
from calr_core.tables.layout.grid import Grid
from calr_core.tables.layout.header import (
    is_value,
    values_and_words,
    without_mark,
)
from calr_core.tables.options import Account


def distinct_names(names: Sequence[str], account: Account) -> list[str]:
    """Tidy names, with "column 3" for a blank and "x (2)" for a repeat."""
    tidy = [" ".join(unicodedata.normalize("NFC", name).split()) for name in names]
    result: list[str] = []
    for position, name in enumerate(tidy, 1):
        base = unique = name or f"column {position}"
        copy = 1
        while unique in result or (unique != name and unique in tidy):
            copy += 1
            unique = f"{base} ({copy})"
        if name and unique != name:
            account.notes.append(f"The header repeats {name!r}, so a later column is called {unique!r}.")
        if unique == name != names[position - 1]:
            account.written[unique] = names[position - 1]
        result.append(unique)
    return result


def named(grid: Grid, rows: Array, header: int, names: list[str], valued: Array, account: Account) -> pd.DataFrame:
    """The body's cells, under distinct names.

    ``header`` is its position or -1, and ``valued`` marks columns of values.
    """
    contiguous = rows[-1] - rows[0] + 1 == len(rows)
    body = grid.cells.iloc[rows[0] : rows[-1] + 1] if contiguous else grid.cells.iloc[rows]
    counts = np.array([(body[column] != "").sum() for column in body])
    header_length = int(grid.lengths[header]) if header >= 0 else 0
    if header >= 0:
        names = without_mark(names, int(grid.lengths[rows].max()), grid.cells[0].iloc[:header].to_numpy(object))
    if 0 < header_length < len(counts) and _are_remarks(body, header_length, counts, valued):
        remarks = body[header_length][body[header_length] != ""]
        account.notes.append(
            f"Words after a row's last value were left out as remarks, in {len(remarks):,} of the rows. "
            f"The first is {remarks.iloc[0][:40]!r}, in row {remarks.index[0]:,}."
        )
        counts[header_length:] = 0
    if header_length and counts[header_length:].any():
        if counts[header_length:].sum() == counts[header_length] == len(body) and body[0].is_unique and names[0]:
            account.notes.append("The header is one name short, so the first column was taken for row labels.")
            names = ["", *names[:-1]]
        else:
            row = body.index[(body.iloc[:, header_length:] != "").any(axis=1)][0]
            raise CALRError(
                f"Row {row:,} has {grid.lengths[row - 1]} cells, but the header has {header_length}. "
                "Put quotes around cells that hold the delimiter, or set the delimiter or the header row."
            )
    kept = [k for k, name in enumerate(names) if counts[k] or name]
    body = body[kept]
    if header_length:
        body = _without_repeated_headers(body, [names[k] for k in kept], account)
        lengths = grid.lengths[body.index - 1]
        short = body.index[(lengths <= kept[-1]) & (lengths > 0)]
        if len(short) and counts[kept[-1]]:
            account.notes.append(
                f"Rows with fewer cells than the header: {len(short):,} (the first is row {short[0]:,}). "
                "Their last cells were taken as missing."
            )
    blocks = np.split(kept, np.flatnonzero(np.diff(kept) > 1) + 1)
    has_a_later_block = any(len(block) > 1 for block in blocks[1:])
    if has_a_later_block and len(set(counts[kept])) > 1:
        account.notes.append("An empty column parts the table. If there are two side by side, choose one's columns.")
    tidy = distinct_names([names[k] for k in kept], account)
    account.percent_columns = {name for k, name in zip(kept, tidy, strict=True) if k in account.percent_columns}
    body = body.set_axis(tidy, axis=1)
    account.positions = kept
    return body


def _are_remarks(body: pd.DataFrame, width: int, counts: Array, valued: Array) -> bool:
    """Whether the cells beyond the header begin with a word, in rows that end in a value as all the others do.

    A delimiter inside a cell would push a value there instead.
    """
    if not counts[width] or not valued[width - 1]:
        return False
    longer = body[(body.iloc[:, width:] != "").any(axis=1)]
    values, words = values_and_words(longer.iloc[:: len(longer) // 200 + 1, width - 1 : width + 1].to_numpy(object))
    return bool(words[:, 1].all() and not words[:, 0].any() and values[:, 0].any())


def _without_repeated_headers(body: pd.DataFrame, names: list[str], account: Account) -> pd.DataFrame:
    repeats = (body.iloc[:, -1] == names[-1]).to_numpy(bool) & (body.iloc[:, 0] == names[0]).to_numpy(bool)
    if not repeats.any() or is_value(plain(names[-1])):
        return body
    repeats[repeats] = (body[repeats] == names).all(axis=1).to_numpy(bool)
    if repeats.any():
        account.notes.append(
            f"Left out as repeats of the header: {repeats.sum():,} (the first is row {body.index[repeats][0]:,})."
        )
    return body[~repeats]
