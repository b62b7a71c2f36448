"""The command ``calr``: its arguments. The work is in ``calr_core.commands``."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from calr_core.commands.app import serve
from calr_core.commands.fit import fit
from calr_core.commands.flags import add_model_flags
from calr_core.commands.predict import predict
from calr_core.errors import CALRError
from calr_core.export.formats import FORMATS
from calr_core.export.sql import DIALECTS


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Bad input prints its message and gives the exit code 2."""
    for stream in (sys.stdout, sys.stderr):
        # Rules hold ≤ and ε, which a Windows code page lacks.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    args = _parser().parse_args(arguments)
    if arguments is None:
        # The libraries hold a million objects, which the garbage collector would walk again and again, and at exit.
        gc.freeze()
    try:
        args.run(args)
        sys.stdout.flush()
    except CALRError as error:
        print(f"calr: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        # The reader, such as `head`, has had enough; Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="calr", description="Convex-area-wise linear regression.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"calr {version('calr-explorer')}")
    commands = parser.add_subparsers(required=True, metavar="{app,fit,predict}")

    command = commands.add_parser("app", help="explore in a browser", allow_abbrev=False)
    command.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="a table, a saved analysis or a model to open"
    )
    command.add_argument("--port", type=int, metavar="N", help="default: 8501, or the next free one")
    command.add_argument("--host", default="127.0.0.1", metavar="H", help="default: 127.0.0.1, this machine only")
    command.add_argument("--no-browser", action="store_true", help="do not open a browser")
    command.set_defaults(run=serve)

    command = commands.add_parser("fit", help="fit a table and print its rules and errors", allow_abbrev=False)
    command.add_argument("file", type=Path, metavar="FILE", help="text, a workbook, Parquet, JSON, Stata, SPSS or SAS")
    command.add_argument("--target", metavar="Y", help="numbers, or two words; default: the last numeric column")
    command.add_argument("--features", metavar="A,B", help="default: the other usable columns")
    command.add_argument("--fill", action="store_true", help="fill predictors' gaps, instead of dropping those rows")
    command.add_argument("--weights", metavar="W", help="a column of weights for the rows; 0 leaves a row out (search)")
    command.add_argument("--per", metavar="N", help="a column of trials or of exposure, for a share or a rate")
    command.add_argument("--groups", metavar="G", help="a column of patients, firms or sites; each stays in one fold")
    command.add_argument("--time", metavar="T", help="a column of dates or numbers; the folds are blocks of it")
    command.add_argument("--drop-wild", action="store_true", help="refit without the wild rows that a note names")
    about = "a unit for the sentences, as in temp=°C; may be repeated"
    command.add_argument(
        "--unit", dest="units", action="append", type=_pair("weight=kg"), metavar="COLUMN=UNIT", help=about
    )
    about = "add a date's month or weekday as a predictor, as in date=month; may be repeated"
    command.add_argument("--calendar", action="append", type=_pair("date=month"), metavar="COLUMN=PART", help=about)
    add_model_flags(command)
    _add_reading(command)
    outputs = command.add_argument_group("output")
    outputs.add_argument("--json", action="store_true", help="print one JSON object instead of text")
    outputs.add_argument("--no-heldout", action="store_true", help="skip the verdict, which refits each fold")
    for flag, output in FORMATS.items():
        outputs.add_argument(f"--{flag}", type=Path, metavar=output.file_name.upper(), help=output.title)
    outputs.add_argument("--sql-dialect", choices=DIALECTS, default="sqlite", help="default: sqlite")
    command.set_defaults(run=fit)

    command = commands.add_parser("predict", help="add predictions to a table's rows", allow_abbrev=False)
    command.add_argument("model", type=Path, metavar="MODEL.json")
    command.add_argument("file", type=Path, metavar="FILE")
    command.add_argument("--out", type=Path, metavar="CSV", help="default: print the rows")
    about = "add each prediction's interval, as low and high; the level is 0.95 unless given"
    command.add_argument("--interval", nargs="?", const=0.95, type=float, metavar="LEVEL", help=about)
    _add_reading(command)
    command.set_defaults(run=predict)
    return parser


def _add_reading(command: argparse.ArgumentParser) -> None:
    """Each ``dest`` is a field of ReadOptions."""
    add = command.add_argument_group("reading (detected unless given)").add_argument
    add("--sheet", metavar="NAME", help="a workbook's sheet")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--delimiter", metavar="C", help="one character, or comma, semicolon, tab, bar or space")
    add("--decimal", metavar=".|,", help="the decimal mark, which settles 1,234")
    add("--day-first", action=argparse.BooleanOptionalAction, help="whether 03/04/2020 is the 3rd of April")
    add("--header-row", type=int, metavar="N", help="the header's row, from 1, or 0 for none")
    add("--first-row", type=int, metavar="N", help="the row at which the data begins")
    add("--last-row", type=int, metavar="N", help="the row at which the data ends")
    add("--table", type=int, metavar="N", help="which of the file's tables is meant, from 1")
    add(
        "--missing",
        action="append",
        metavar="VALUE",
        help="a value that means a gap, as in --missing=-200; may be repeated",
    )
    add(
        "--kind",
        dest="kinds",
        action="append",
        type=_pair("price=number"),
        metavar="COLUMN=KIND",
        help="number, date or category",
    )


def _pair(example: str) -> Callable[[str], tuple[str, str]]:
    """Reads a column's name, and what is said of it."""

    def read(text: str) -> tuple[str, str]:
        name, _, value = text.rpartition("=")
        if not name:
            raise argparse.ArgumentTypeError(f"must look like {example}; got {text!r}")
        return name, value

    return read
