"""What each of the command's verbs does."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import fields

from calr_core.tables.options import ReadOptions


def read_options(args: Namespace) -> ReadOptions:
    given = {field.name: getattr(args, field.name) for field in fields(ReadOptions)}
    given["kinds"] = dict(args.kinds or ())
    return ReadOptions(**given)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
