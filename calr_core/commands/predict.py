"""``calr predict``: a file's rows, with the prediction and the area of each."""

import sys
from argparse import Namespace

from calr_core.commands import print_notes, read_options
from calr_core.export.files import check_outputs, write_whole
from calr_core.export.rows import csv_pieces, predicted_rows, prediction_notes, read_for
from calr_core.model import CALF
from calr_core.tables.read import bytes_of


def predict(args: Namespace) -> None:
    check_outputs([args.out] if args.out else [], [args.model, args.file])
    model = CALF.from_json(bytes_of(args.model))
    reading = read_for(model, args.file, read_options(args))
    print_notes(reading.account.notes)
    rows = predicted_rows(model, reading, level=args.interval)
    print_notes(prediction_notes(rows, reading))
    if args.out:
        write_whole(args.out, csv_pieces(rows))
    else:
        sys.stdout.writelines(csv_pieces(rows))
