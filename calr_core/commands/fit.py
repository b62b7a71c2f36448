"""``calr fit``: fit a file, print the rules and the comparison, and write the outputs asked for."""

import csv
import json
import math
import time
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

from joblib import cpu_count

from calr_core.analysis.comparison import FOLDS, Comparison, Folds
from calr_core.analysis.fitted import Fitted
from calr_core.commands import print_notes, read_options
from calr_core.errors import CALRError
from calr_core.estimator import CALRegressor
from calr_core.export.files import check_outputs, write_whole
from calr_core.export.formats import FORMATS, Work
from calr_core.fit_inputs import FEATURE_OPTIONS
from calr_core.model.calf import columns_of
from calr_core.model.columns import find_column
from calr_core.tables.design import Design, design_notes, prepare_table
from calr_core.tables.read import read
from calr_core.text.describe import number_text

# Starting worker processes takes about this long, and each holds a copy of the rows.
PARALLEL_SECONDS, PARALLEL_CELLS = 1.0, 20_000_000


def fit(args: Namespace) -> None:
    outputs = {flag: path for flag in FORMATS if (path := getattr(args, flag)) is not None}
    check_outputs(list(outputs.values()), [args.file])
    options = read_options(args)
    reading = read(args.file, options, keep_text="rows" in outputs)
    print_notes(reading.account.notes)
    features = _features(args.features, reading.table.columns)
    design = prepare_table(reading.table, args.target, features, fill=args.fill, weights=args.weights)
    print_notes(notes := design_notes(design))
    params = {name: getattr(args, name) for name in CALRegressor().get_params() if name in args}
    params |= {name: _features(params.get(name), reading.table.columns) for name in FEATURE_OPTIONS}
    estimator = CALRegressor(**params)
    started = time.monotonic()
    fitted = Fitted.of(estimator.fit(design.X, design.y, design.weights), design)
    heldout, notes = None, reading.account.notes + notes
    if not args.no_heldout:
        slow = time.monotonic() - started > PARALLEL_SECONDS and fitted.X.size < PARALLEL_CELLS
        try:
            folds = Folds(fitted.X, fitted.y, estimator.get_params()["random_state"], fitted.weights)
            heldout = folds.compare(estimator, jobs=min(FOLDS, cpu_count()) if slow else 1)
        except CALRError as error:
            notes.append(str(error))
            print_notes(notes[-1:])
    work = Work(args.file.as_posix(), options, reading, estimator, fitted, heldout, notes, weights=args.weights)
    for flag, path in outputs.items():
        write_whole(path, FORMATS[flag].pieces(work))
    print(json.dumps(_facts(work, design), indent=2) if args.json else _text(work))


def _features(text: str | None, columns: Iterable[str]) -> list[str] | None:
    if text is None:
        return None
    if find_column(columns, text) is not None:
        return [text]
    return [name.strip() for name in next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), []) if name]


def _facts(work: Work, design: Design) -> dict[str, Any]:
    fitted = work.fitted
    return {
        "target": fitted.model.target,
        "features": [column.name for column in columns_of(fitted.model)],
        "left_out": design.left_out,
        "rows_used": len(fitted.y),
        "rows_dropped": design.rows_dropped,
        "solver": work.estimator.solver,
        "n_areas": len(fitted.model.areas),
        "epsilon": fitted.epsilon,
        "delta": fitted.delta,
        **_error_facts("", fitted.training),
        **_error_facts("heldout_", work.heldout),
        "areas": [
            {"area": area.number, "rule": area.rule, "equation": area.equation, "rows": area.rows, "mse": area.mse}
            for area in fitted.areas
        ],
        "notes": [*work.notes, *fitted.notes],
    }


def _error_facts(prefix: str, comparison: Comparison | None) -> dict[str, float | None]:
    facts = {}
    for suffix, errors in zip(("_linear", ""), comparison.errors() if comparison else (None, None), strict=True):
        for measure in ("mse", "rmse", "r2"):
            value = getattr(errors, measure, math.nan)
            facts[f"{prefix}{measure}{suffix}"] = value if math.isfinite(value) else None
    return facts


def _text(work: Work) -> str:
    lines = [work.estimator.summary(), "", f"{'':22}{'MSE':>12}{'RMSE':>12}{'R²':>9}"]
    for rows, comparison in (("Training", work.fitted.training), ("Held-out", work.heldout)):
        for model, errors in zip(("one plane", "CALR"), comparison.errors() if comparison else (), strict=False):
            lines.append(
                f"{f'{rows}, {model}':22}{number_text(errors.mse):>12}{number_text(errors.rmse):>12}{errors.r2:9.3f}"
            )
    return "\n".join(lines)
