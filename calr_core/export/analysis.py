"""The saved analysis: a zip of a table, its choices and its model. docs/model.md describes it.

It holds only JSON and the table's own bytes, so opening one runs no code. Every released version must keep opening.
"""

import io
import json
import zipfile
from typing import Any, NamedTuple

from calr_core.errors import CALRError
from calr_core.model import CALF
from calr_core.tables import limits
from calr_core.tables.formats.detect import DAMAGE

FORMAT = "calr-analysis"
VERSION = 1
SUFFIX = ".calr"
CONTENTS = "calr-analysis.json"
TABLE = "table"
MODEL = "model.json"
ADJUSTED = "adjusted.json"
# In a zip, the first member's name begins after so many bytes.
FIRST_NAME = 30


class Analysis(NamedTuple):
    """``choices`` has the app's settings, by their names in a link. ``adjusted`` is the model as a hand left it."""

    file_name: str
    about: str
    table: bytes
    choices: dict[str, Any]
    model: CALF
    adjusted: CALF | None = None


def is_an_analysis(name: str, data: bytes) -> bool:
    """A damaged one counts too, so that its error can say what it is."""
    return name.lower().endswith(SUFFIX) or data.startswith(CONTENTS.encode(), FIRST_NAME)


def packed(analysis: Analysis) -> bytes:
    contents = {"format": FORMAT, "version": VERSION, "file_name": analysis.file_name, "about": analysis.about}
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(CONTENTS, json.dumps(contents | {"choices": analysis.choices}, indent=2))
        archive.writestr(TABLE, analysis.table)
        archive.writestr(MODEL, analysis.model.to_json())
        if analysis.adjusted is not None:
            archive.writestr(ADJUSTED, analysis.adjusted.to_json())
    return file.getvalue()


def unpacked(data: bytes) -> Analysis:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_unpacked(sum(part.file_size for part in archive.infolist()))
            for part in archive.infolist():
                limits.check_bytes(part.file_size)
            contents = _contents(json.loads(archive.read(CONTENTS)))
            model = CALF.from_json(archive.read(MODEL))
            adjusted = CALF.from_json(archive.read(ADJUSTED)) if ADJUSTED in archive.namelist() else None
            table = archive.read(TABLE)
    except CALRError:
        raise
    except (*DAMAGE, KeyError, ValueError) as error:
        cause = str(error).strip('"')
        raise CALRError(f"The saved analysis is damaged ({cause}). Download or copy it again.") from error
    return Analysis(contents["file_name"], contents["about"], table, contents["choices"], model, adjusted)


def _contents(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict) or document.get("format") != FORMAT or type(document.get("version")) is not int:
        raise ValueError("it does not give its format and version")
    if document["version"] > VERSION:
        raise CALRError(
            f"The saved analysis has format version {document['version']}, newer than this release reads ({VERSION}). "
            "Upgrade calr-explorer."
        )
    for field, kind in (("file_name", str), ("about", str), ("choices", dict)):
        if not isinstance(document.get(field), kind):
            raise ValueError(f"it lacks its {field}")
    # A lone surrogate is valid in JSON, and could not be shown on any page.
    json.dumps(document, ensure_ascii=False).encode()
    return document
