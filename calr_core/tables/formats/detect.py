"""Which format a file is in, by its contents, and what is inside one that is packed."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

from calr_core.errors import CALRError
from calr_core.model.columns import find_column
from calr_core.tables import limits
from calr_core.tables.options import Account

_SPACE = rb"(?:\xef\xbb\xbf)?\s*"
SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK(?:\x03\x04|\x05\x06)",
    "xls": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1[^A-Za-z0-9,;\t| _\r\n]",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00",
    "SPSS": rb"\$FL[23]@",
    "SPSS portable": rb"(?s:.{0,200}SPSS PORT FILE|.{400,500}S\r?\n?P\r?\n?S\r?\n?S\r?\n?PORT)",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "JSON": _SPACE + rb'(?:\{\s*"|\[\s*[\[{])',
}
UNREAD = {
    "HTML": _SPACE + rb"(?i:<(?:!doctype html|html|table))",
    "XML": _SPACE + rb"<\?xml",
    "ARFF": rb"(?:\s*%[^\n]*\n)*\s*(?i:@relation)\s",
    "PDF": rb"%PDF",
    "R data": rb"RD[XA][23]\n|X\n\x00\x00\x00",
    "HDF5": rb"\x89HDF",
    "NetCDF": rb"CDF[\x01\x02\x05]",
    "MATLAB": rb"MATLAB \d\.\d MAT",
    "SQLite": rb"SQLite format 3",
    "Arrow or Feather": rb"ARROW1\x00|FEA1\x00",
    "NumPy": rb"\x93NUMPY",
    "pickle": rb"\x80[\x02-\x05]",
    "7z": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "tar": rb"(?s:.{257})ustar[\x00 ]",
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
}
ZIPPED = {"xl/workbook.xml": "xlsx", "content.xml": "ods"}
UNREAD_ZIPPED = {
    "calr-analysis.json": "saved analysis",
    "xl/workbook.bin": "xlsb",
    "word/document.xml": "Word",
    "Index/Document.iwa": "Apple Numbers",
}
STREAMS: dict[str, Callable[[IO[bytes]], Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, NotImplementedError, RuntimeError)
NO_TABLE = re.compile(
    r"(?i)(.*/)?(__MACOSX/.*|\.[^/]*|(readme|licen[cs]e|metadata)[^/]*|.*\.(md|pdf|html?|png|jpg|names))"
)
MOST_LAYERS = 3


def unpacked(data: bytes, member: str | None, account: Account) -> tuple[str, bytes]:
    """The format, such as "xlsx" or "text", and the contents. ``member`` picks one of a zip archive's files."""
    for _ in range(MOST_LAYERS):
        kind = _format_of(data)
        try:
            if kind in STREAMS:
                data = _within_limit(STREAMS[kind], data)
            elif kind != "zip":
                return kind, data
            else:
                with zipfile.ZipFile(io.BytesIO(data)) as archive:
                    limits.check_unpacked(sum(part.file_size for part in archive.infolist()))
                    usual_names = [_usual_name(name) for name in archive.namelist()]
                    known = _first_among(ZIPPED, usual_names)
                    if known:
                        return known, data if usual_names == archive.namelist() else _renamed(archive, usual_names)
                    _refuse(_first_among(UNREAD_ZIPPED, archive.namelist()))
                    data = archive.read(_chosen_member(archive, member, account))
        except DAMAGE as error:
            raise CALRError(f"The {kind} file is damaged, or has a password ({error}). Save it again.") from error
        account.facts["Packed"] = kind
    raise CALRError("The file is an archive within archives. Unpack it first.")


def _usual_name(part: str) -> str:
    """Some programs part a workbook's folders by backslashes, begin at a slash, or name its main part their own way."""
    part = part.replace("\\", "/").lstrip("/")
    return re.sub(r"(?i)^xl/(_rels/)?workbook[0-9]*\.xml(\.rels)?$", r"xl/\1workbook.xml\2", part)


def _renamed(archive: zipfile.ZipFile, names: list[str]) -> bytes:
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as renamed:
        for part, name in zip(archive.infolist(), names, strict=True):
            contents = archive.read(part)
            if name in ("_rels/.rels", "[Content_Types].xml"):
                contents = re.sub(rb"(?i)xl/workbook[0-9]*\.xml", b"xl/workbook.xml", contents)
            renamed.writestr(name, contents)
    return copy.getvalue()


def _format_of(data: bytes) -> str:
    head = data[:65536]
    _refuse(next((name for name, pattern in UNREAD.items() if re.match(pattern, head)), None))
    return next((name for name, pattern in SIGNATURES.items() if re.match(pattern, head)), "text")


def _first_among(formats: dict[str, str], parts: list[str]) -> str | None:
    return next((name for part, name in formats.items() if part in parts), None)


def _refuse(name: str | None) -> None:
    if name is not None:
        raise CALRError(f"The file is in the {name} format, not a table that we read. Save it as CSV, xlsx or Parquet.")


def _within_limit(opened: Callable[[IO[bytes]], Any], data: bytes) -> bytes:
    """A stream does not say its size, so it is measured before any of it is kept."""
    with opened(io.BytesIO(data)) as stream:
        while stream.read(2**22):
            limits.check_unpacked(stream.tell())
    with opened(io.BytesIO(data)) as stream:
        return stream.read()


def _chosen_member(archive: zipfile.ZipFile, wanted: str | None, account: Account) -> str:
    parts = [part for part in archive.infolist() if not part.is_dir() and not NO_TABLE.fullmatch(part.filename)]
    if not parts:
        raise CALRError("The zip archive holds no table. Choose another file.")
    names = [part.filename for part in parts]
    name = find_column(names, wanted or "") or max(parts, key=lambda part: part.file_size).filename
    if len(names) > 1:
        account.sheets = names
        if find_column(names, wanted or "") is None:
            account.notes.append(
                f"The archive has {len(names)} files, and the largest, {name!r}, was read. "
                "Set the sheet to another's name to read that."
            )
    account.facts["File"] = name
    return str(name)
