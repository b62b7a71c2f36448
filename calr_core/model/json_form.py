"""The model file. docs/model.md describes it; every released version must keep opening."""

import json
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from calr_core.errors import CALRError
from calr_core.model.columns import SOURCE_FORMAT_FIELDS, Column
from calr_core.model.families import FAMILIES, GAUSSIAN
from calr_core.model.linear import LinearFunction
from calr_core.model.origin import Origin
from calr_core.model.polyhedron import Polyhedron
from calr_core.model.spread import Spread

FORMAT = "calr-model"
# A model is written in the earliest version that can hold it, so that earlier releases can open it.
VERSION = 5
VERSION_WITHOUT_SEASONS = 4
VERSION_WITHOUT_FAMILIES = 3
VERSION_WITHOUT_LOGARITHMS = 2
OPTIONAL_FIELDS = (*SOURCE_FORMAT_FIELDS, "of", "part")
# Opening a model checks every pair of areas. These limits are far above what any solver gives.
MOST_AREAS = 500
MOST_FACETS = 2000
MOST_FACETS_IN_ALL = 50_000


class Parts(NamedTuple):
    default: LinearFunction
    areas: list[tuple[LinearFunction, Polyhedron]]
    columns: tuple[Column, ...] | None
    target: str | None
    ranges: tuple[tuple[float, float], ...] | None
    log_features: tuple[int, ...]
    log_target: bool
    family: str
    classes: tuple[str, str] | None
    per: str | None
    spread: Spread | None
    largest_target: float | None
    origin: Origin | None


def write(parts: Parts) -> str:
    if any(column.part for column in parts.columns or ()):
        version = VERSION
    elif parts.family != GAUSSIAN.name:
        version = VERSION_WITHOUT_SEASONS
    elif parts.log_features or parts.log_target:
        version = VERSION_WITHOUT_FAMILIES
    else:
        version = VERSION_WITHOUT_LOGARITHMS
    outcome = {"family": parts.family, "classes": parts.classes, "per": parts.per}
    logarithms = {"log_features": list(map(int, parts.log_features)), "log_target": bool(parts.log_target)}
    document = {
        "format": FORMAT,
        "version": version,
        "target": parts.target,
        **(outcome if version > VERSION_WITHOUT_FAMILIES else {}),
        "columns": None if parts.columns is None else list(map(_column_fields, parts.columns)),
        **(logarithms if version > VERSION_WITHOUT_LOGARITHMS else {}),
        "ranges": parts.ranges,
        # Earlier releases pass over these two fields.
        **({} if parts.origin is None else {"origin": parts.origin._asdict()}),
        **({} if parts.largest_target is None else {"largest_target": parts.largest_target}),
        "default": _function_fields(parts.default),
        "areas": [
            {"function": _function_fields(function), "region": {"A": region.A.tolist(), "b": region.b.tolist()}}
            for function, region in parts.areas
        ],
    }
    text = json.dumps(document, indent=2)
    if parts.spread is None:
        return text + "\n"
    # Earlier releases pass over this field. Nobody reads its many numbers, so they stay on one line.
    return f'{text.removesuffix("}").rstrip()},\n  "intervals": {json.dumps(parts.spread.to_fields())}\n}}\n'


def read(text: str | bytes) -> Parts:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise CALRError(
            f"The model file is not valid JSON ({error}). Check that it is the model's file, or save it again."
        ) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise CALRError("This JSON is not a CALR model. Use a file that `calr fit --out` or `to_json` wrote.")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise CALRError(
            f"The model has format version {version}, newer than this release reads ({VERSION}). Upgrade calr-explorer."
        )
    try:
        _check_size(_list(document["areas"]))
        return _parts(document)
    except _TooLargeError:
        raise CALRError(
            f"The model is over the limit of {MOST_AREAS:,} areas, {MOST_FACETS:,} facets on one area, or "
            f"{MOST_FACETS_IN_ALL:,} in all. Check that it is a fitted model's file."
        ) from None
    except KeyError as error:
        raise CALRError(f"The model file is damaged: {error} is missing. Save the model again.") from error
    except (TypeError, ValueError, OverflowError) as error:
        raise CALRError(f"The model file is damaged: {str(error).rstrip('.')}. Save the model again.") from error


class _TooLargeError(Exception):
    pass


def _check_size(areas: list[Any]) -> None:
    facets = [len(_list(area["region"]["A"])) for area in areas]
    if len(areas) > MOST_AREAS or max(facets, default=0) > MOST_FACETS or sum(facets) > MOST_FACETS_IN_ALL:
        raise _TooLargeError


def _parts(document: dict[str, Any]) -> Parts:
    if type(document["version"]) is not int or document["version"] < 1:
        raise ValueError("its version is not a positive whole number")
    columns = document["columns"]
    target = document["target"]
    if not isinstance(target, str | None):
        raise ValueError("the target's name is not text")
    default = _function(document["default"])
    areas = [
        (_function(area["function"]), _region(area["region"], len(default.coef))) for area in _list(document["areas"])
    ]
    ranges = document["ranges"] if document["version"] > 1 else None
    log_features = []
    log_target = False
    if document["version"] > VERSION_WITHOUT_LOGARITHMS:
        log_features = _list(document["log_features"])
        log_target = document["log_target"]
    if any(type(position) is not int for position in log_features) or not isinstance(log_target, bool):
        raise ValueError("its logarithms are not positions, and true or false")
    return Parts(
        default,
        areas,
        None if columns is None else tuple(map(_column, _list(columns))),
        target,
        None if ranges is None else tuple(map(_range, _list(ranges))),
        tuple(log_features),
        log_target,
        *_outcome(document),
        _spread(document.get("intervals"), areas, len(default.coef)),
        _largest_target(document.get("largest_target")),
        None if document.get("origin") is None else Origin.from_fields(document["origin"]),
    )


def _largest_target(value: Any) -> float | None:
    if value is not None and (type(value) not in (int, float) or not 0 <= value < np.inf):
        raise ValueError("its largest target is not a number from 0")
    return None if value is None else float(value)


def _spread(fields: Any, areas: list[tuple[LinearFunction, Polyhedron]], width: int) -> Spread | None:
    if fields is None:
        return None
    spread = Spread.from_fields(fields)
    if not spread.suits(len(areas) + 1, sum(len(region.b) for _, region in areas), width):
        raise ValueError("its intervals are not those of its areas. If you edited the areas, remove the intervals")
    return spread


def _outcome(document: dict[str, Any]) -> tuple[str, tuple[str, str] | None, str | None]:
    """The family, the two classes, and the column of trials or exposure."""
    if document["version"] <= VERSION_WITHOUT_FAMILIES:
        return GAUSSIAN.name, None, None
    family, classes, per = document["family"], document["classes"], document["per"]
    if not isinstance(family, str) or family not in FAMILIES:
        raise ValueError(f"its family is none of {', '.join(FAMILIES)}")
    if not isinstance(per, str | None):
        raise ValueError("the name of its trials or exposure is not text")
    if classes is None:
        return family, None, per
    if [type(word) for word in _list(classes)] != [str, str]:
        raise ValueError("its classes are not two words")
    return family, (classes[0], classes[1]), per


def _range(ends: Any) -> tuple[float, float]:
    numbers = _numbers(ends)
    if len(numbers) != 2 or not -np.inf < numbers[0] <= numbers[1] < np.inf:
        raise ValueError("a predictor's range is not a low and a high number")
    return numbers[0], numbers[1]


def _column(fields: dict[str, Any]) -> Column:
    name = fields["name"]
    levels = _list(fields["levels"])
    fill = fields["fill"]
    if not all(isinstance(text, str) for text in [name, *levels]):
        raise ValueError("a column's name or level is not text")
    fill = fill if isinstance(fill, str | None) else _numbers([fill])[0]
    return Column(name, fields["kind"], tuple(levels), fill, **{fact: fields.get(fact) for fact in OPTIONAL_FIELDS})


def _column_fields(column: Column) -> dict[str, Any]:
    return {name: value for name, value in asdict(column).items() if value is not None or name not in OPTIONAL_FIELDS}


def _function_fields(function: LinearFunction) -> dict[str, Any]:
    return {"intercept": function.intercept, "coef": function.coef.tolist()}


def _function(fields: dict[str, Any]) -> LinearFunction:
    return LinearFunction(_numbers([fields["intercept"]])[0], np.array(_numbers(fields["coef"])))


def _region(fields: dict[str, Any], width: int) -> Polyhedron:
    facets = [_numbers(row) for row in _list(fields["A"])]
    if any(len(facet) != width for facet in facets):
        raise ValueError(f"a facet does not have {width} weights")
    return Polyhedron(np.array(facets).reshape(len(facets), width), np.array(_numbers(fields["b"])))


def _numbers(values: Any) -> list[float]:
    if any(type(value) not in (int, float) for value in _list(values)):
        raise ValueError("a coefficient is not a number")
    return [float(value) for value in values]


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"a list was expected, not {type(value).__name__}")
    return value
