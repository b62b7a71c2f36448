"""The model's flags, made from the solvers' declared options, and read back as the estimator's parameters."""

import argparse
import csv
import io
import json
import re
from collections.abc import Iterable
from typing import Any

from calr_core.errors import CALRError
from calr_core.model.columns import find_column
from calr_core.options import parameter_of
from calr_core.solvers import SOLVERS
from calr_core.solvers.kinds import ByColumn, Number, OneColumn, OneOf, Switch, Whole
from calr_core.solvers.settings import OPTIONS

FORMS = {"": "A,B", "logs": "A,B", "signs": "A=1,B=-1", "edges": "A=21,A=65", "shared": "auto|none|A,B"}
SIGNS = {"+": 1, "+1": 1, "1": 1, "-": -1, "-1": -1, "0": 0}


def add_model_flags(command: argparse.ArgumentParser) -> None:
    """Each ``dest`` is a parameter of CALRegressor, which has the defaults."""
    add = command.add_argument_group("model", argument_default=argparse.SUPPRESS).add_argument
    add("--solver", metavar="S", help=f"{', '.join(SOLVERS)}; default: search")
    for name, option in OPTIONS.items():
        form: dict[str, Any]
        match option.kind:
            case Whole():
                form = {"type": _areas, "metavar": "M|auto"} if name == "n_areas" else {"type": int, "metavar": "N"}
            case Number():
                form = {"type": float, "metavar": "X"}
            case OneOf(titles):
                form = {"metavar": "|".join(titles)}
            case Switch():
                form = {"action": "store_true"}
            case OneColumn():
                form = {"metavar": "COLUMN"}
            case ByColumn(giving):
                form = {"action": "append", "metavar": FORMS[giving]}
        about = option.about
        if option.default is not None and option.default is not False:
            about += f" Default: {option.default}."
        if option.solvers:
            about += f" For {', '.join(option.solvers)}."
        add(
            f"--{option.flag or name.replace('_', '-')}", dest=parameter_of(name), help=about.replace("%", "%%"), **form
        )
    add("--arms", metavar="A,B", help="Of the column of --effect-of: the reference, and the level compared with it.")
    add("--axis-aligned", action="store_true", help="The same as --edges boxes.")


def model_parameters(args: argparse.Namespace, columns: Iterable[str]) -> dict[str, Any]:
    params = {name: getattr(args, name) for name in ("solver", "axis_aligned") if name in args}
    if "arms" in args:
        params["arms"] = tuple(column_list(args.arms))
    for name, option in OPTIONS.items():
        value = getattr(args, parameter_of(name), None)
        if value is not None:
            if option.kind == ByColumn("shared"):
                value = _shared(value, columns)
            elif isinstance(option.kind, ByColumn) and option.kind.giving in ("signs", "edges"):
                value = _by_column(f"--{name.replace('_', '-')}", option.kind.giving, value)
            elif isinstance(option.kind, ByColumn):
                value = [column for text in value for column in column_list(text, columns)]
            params[parameter_of(name)] = value
    return params


def column_list(text: str, columns: Iterable[str] = ()) -> list[str]:
    if find_column(columns, text) is not None:
        return [text]
    return [name.strip() for name in next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), []) if name]


def column_text(names: Iterable[str]) -> str:
    """What ``column_list`` reads back as these names."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(names)
    return line.getvalue()


def _shared(texts: list[str], columns: Iterable[str]) -> str | list[str]:
    """A column that is called "auto" or "none" is taken for the column."""
    if len(texts) == 1 and find_column(columns, texts[0]) is None:
        word = texts[0].strip().lower()
        if word == "auto":
            return "auto"
        if word in ("none", "[]"):
            return []
    return [column for text in texts for column in column_list(text, columns)]


def _by_column(flag: str, giving: str, texts: list[str]) -> dict[str, Any]:
    """From ``age=21,65,dose=3``, where a bare value goes on with the column before it, or from JSON."""
    entries: dict[str, Any] = {}
    for text in texts:
        refusal = CALRError(f"{flag} must look like {FORMS[giving]}; got {text!r}.")
        name = ""
        if text.lstrip().startswith("{"):
            try:
                entries |= json.loads(text)
            except ValueError:
                raise refusal from None
            continue
        for item in column_list(text):
            before, _, value = map(str.strip, item.rpartition("="))
            name = before or name
            if not name or not value or (giving == "signs" and value not in SIGNS):
                raise refusal
            edge = float(value) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", value) else value
            entries[name] = SIGNS[value] if giving == "signs" else [*entries.get(name, ()), edge]
    return entries


def _areas(text: str) -> int | str:
    if text.lower() != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number from 0, or auto; got {text!r}")
    return int(text) if text.isdecimal() else "auto"
