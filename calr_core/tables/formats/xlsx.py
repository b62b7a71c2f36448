"""What an xlsx or ods file's own XML says before a sheet is loaded: its size, its merges, formulas and percents."""

import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import IO, Any
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np

from calr_core.tables import limits

# A few cells that lie beyond a gap of so many columns or rows are strays, and no part of the table.
COLUMN_GAP = 30
ROW_GAP = 1000
MOST_STRAYS = 20
_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]{1,3})([0-9]{1,9})["'][^>]*(?<!/)>""")
_STYLED = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]{1,3})[0-9]+["'][^>]*?\bs=["']([0-9]+)["'][^>]*(?<!/)>""")
_UNCALCULATED = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*(?:<v\s*/>|<v></v>)?\s*</(?:\w+:)?c>")
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]+)([0-9]+):[A-Z]+([0-9]+)["']""")


@dataclass
class Survey:
    """``rows`` and ``columns`` bound the table, and ``strays`` counts the cells beyond. Positions count from 0."""

    rows: int = 0
    columns: int = 0
    strays: int = 0
    uncalculated: int = 0
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    percents: set[int] = field(default_factory=set)


def _whole_rows(stream: IO[bytes]) -> Iterator[bytes]:
    """A sheet's XML in blocks that end with a row, so that no cell is cut in two."""
    rest = b""
    while more := stream.read(2**22):
        block = rest + more
        end = block.rfind(b"row>") + len(b"row>") if b"row>" in block else len(block)
        rest = block[end:]
        yield block[:end]
    if rest:
        yield rest


def survey(archive: zipfile.ZipFile, sheet: str) -> Survey:
    """A sheet is loaded as a full rectangle, so one far-off cell could take gigabytes."""
    found = Survey()
    styles = _percent_styles(archive)
    rows: Counter[bytes] = Counter()
    columns: Counter[bytes] = Counter()
    _count_cells_quickly(archive, _part_of(archive, sheet))
    with archive.open(_part_of(archive, sheet)) as stream:
        for block in _whole_rows(stream):
            cells = _CELL.findall(block)
            columns.update(letters.upper() for letters, _ in cells)
            rows.update(number for _, number in cells)
            limits.check_shape(len(rows), len(columns) - MOST_STRAYS, limits.MOST_SHEET_CELLS)
            found.uncalculated += len(_UNCALCULATED.findall(block)) if b"f>" in block or b"<f " in block else 0
            found.merged += [
                (_position(letters), int(top) - 1, int(end) - 1) for letters, top, end in _MERGED.findall(block)
            ]
            found.percents |= (
                {_position(c) for c, style in set(_STYLED.findall(block)) if int(style) in styles} if styles else set()
            )
    found.rows, below = extent({int(number) - 1: count for number, count in rows.items()}, ROW_GAP)
    found.columns, beside = extent({_position(letters): count for letters, count in columns.items()}, COLUMN_GAP)
    found.strays = max(below, beside)
    limits.check_shape(found.rows, found.columns, limits.MOST_SHEET_CELLS)
    return found


def _count_cells_quickly(archive: zipfile.ZipFile, part: str) -> None:
    """Counting a large sheet's closing tags takes a fraction of the time that finding each cell's place does."""
    if archive.getinfo(part).file_size < limits.MOST_SHEET_CELLS * len(b"<c><v>1</v></c>"):
        return
    count = 0
    with archive.open(part) as stream:
        while block := stream.read(2**24):
            count += block.count(b"</c>") or block.count(b":c>")
            limits.check_count(count, limits.MOST_SHEET_CELLS, "cells")


def check_ods(archive: zipfile.ZipFile) -> None:
    """Every sheet is loaded at once, and one line of XML can repeat a cell a million times."""
    at: Counter[str] = Counter()

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            at.update(earlier=at["height"] * at["width"])
            at["rows"] = at["height"] = at["width"] = 0
        elif tag == "table:table-row":
            at["rows"] = at["rows"] + int(attributes.get("table:number-rows-repeated", 1))
            at["columns"] = 0
        elif tag.endswith("table-cell"):
            at["columns"] += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                at["height"], at["width"] = at["rows"], max(at["width"], at["columns"])
                # calamine would drop the rows beyond this without a word.
                limits.check_count(at["height"], limits.MOST_SHEET_ROWS, "rows in a sheet")
                limits.check_count(at["earlier"] + at["height"] * at["width"], limits.MOST_SHEET_CELLS, "cells")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)


def _elements(archive: zipfile.ZipFile, part: str, tag: str) -> list[Any]:
    return ElementTree.fromstring(archive.read(part)).findall(tag) if part in archive.namelist() else []


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    entry = next(entry for entry in _elements(archive, "xl/workbook.xml", ".//{*}sheet") if entry.get("name") == sheet)
    wanted = next(value for name, value in entry.items() if name.endswith("}id"))
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "{*}Relationship")
    return str(PurePosixPath("xl", next(link.get("Target") for link in links if link.get("Id") == wanted))).lstrip("/")


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    own = _elements(archive, "xl/styles.xml", "{*}numFmts/{*}numFmt")
    formats = {"9", "10"} | {
        entry.get("numFmtId") for entry in own if re.search("[0#] ?%", entry.get("formatCode", ""))
    }
    styles = _elements(archive, "xl/styles.xml", "{*}cellXfs/{*}xf")
    return {k for k, style in enumerate(styles) if style.get("numFmtId") in formats}


def _position(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def extent(counts: dict[int, int], gap: int) -> tuple[int, int]:
    """How far the table reaches, and how many cells lie beyond."""
    places = np.array(sorted(counts), dtype=int)
    beyond = np.cumsum([counts[place] for place in places[::-1].tolist()])[::-1]
    for k in np.flatnonzero(np.diff(places) > gap) + 1:
        if beyond[k] <= min(MOST_STRAYS, beyond[0] / 4):
            return int(places[k - 1]) + 1, int(beyond[k])
    return int(places.max(initial=-1)) + 1, 0
