"""``calr fit``: fit a file, print the verdict, the rules and the errors, and write the outputs asked for."""

import json
import math
import shlex
import sys
import time
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pandas as pd

from calr_core.analysis.comparison import Comparison
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.guidance.advice import Advice, advice_on
from calr_core.analysis.intervals.differences import difference_table
from calr_core.analysis.intervals.effects import effect_table
from calr_core.analysis.table_fit import Roles, design_for, fit_table
from calr_core.analysis.verdict.assessment import Assessment, edge_table, fit_text
from calr_core.analysis.verdict.refits import FoldRefits
from calr_core.commands import print_notes, read_options
from calr_core.commands.flags import column_list, column_text, model_parameters
from calr_core.estimator import CALRegressor
from calr_core.export.files import check_outputs, write_whole
from calr_core.export.formats import FORMATS, Work
from calr_core.model.calf import columns_of
from calr_core.tables.read import read
from calr_core.text.units import checked_units
from calr_core.workers.compiling import announced
from calr_core.workers.pool import fits_at_once

# In a table of so many cells, a fit is mostly long sums, which threads can work out side by side.
LARGE_CELLS = 500_000
# A smaller one needs processes, which pay for their start if a fit takes this long.
SLOW_SECONDS = 3.0
COMPILING = "Compiling the solver, which takes some seconds. Later fits skip this."


def fit(args: Namespace) -> None:
    outputs = {flag: path for flag in FORMATS if (path := getattr(args, flag)) is not None}
    check_outputs(list(outputs.values()), [args.file])
    options = read_options(args)
    reading = read(args.file, options, keep_text="rows" in outputs)
    print_notes(reading.account.notes)
    table = reading.table
    features = None if args.features is None else tuple(column_list(args.features, table.columns))
    roles = Roles(
        *(args.target, features, args.fill, args.weights, args.groups, args.time),
        drop_wild=args.drop_wild,
        per=args.per,
        calendar=tuple((date, part) for date, parts in args.calendar or () for part in column_list(parts)),
    )
    estimator = CALRegressor(**model_parameters(args, table.columns))
    units = checked_units(dict(args.units or ()), table.columns)
    started = time.monotonic()
    with announced(lambda: print_notes([COMPILING] if sys.stderr.isatty() else [])):
        table_fit = fit_table(table, design_for(table, roles), roles, estimator).labelled({}, units)
    advice = [words for each in advice_on(table, table_fit) if (words := _with_its_flags(each))]
    print_notes(table_fit.notes + advice)
    found = None if args.no_heldout else _assessed(table_fit.fitted, seconds=time.monotonic() - started)
    notes = reading.account.notes + table_fit.notes + advice
    work = Work(args.file.as_posix(), options, reading, table_fit, found, notes, dialect=args.sql_dialect)
    for flag, path in outputs.items():
        write_whole(path, FORMATS[flag].pieces(work))
    print(json.dumps(_facts(work), indent=2) if args.json else fit_text(work.account, found))


def _assessed(fitted: Fitted, seconds: float) -> Assessment:
    """``seconds`` is how long the fit took."""
    refits = FoldRefits(fitted, fitted.recipe)
    at_once = fits_at_once(fitted.X.size)
    if fitted.X.size < LARGE_CELLS:
        return Assessment(refits, n_jobs=at_once if seconds > SLOW_SECONDS else None)
    with ThreadPoolExecutor(1) as aside:
        # The edges' intervals are printed too. They take as long as two refits here, and need none.
        aside.submit(edge_table, fitted)
        return Assessment(refits, threads=at_once)


def _with_its_flags(advice: Advice) -> str:
    words = []
    for name, value in (advice.changes or {}).items():
        if name == "calendar":
            words += [f"--calendar {shlex.quote('='.join(pair))}" for pair in value]
            continue
        if value:
            words.append(f"--{name.replace('_', '-')}")
        if value and value is not True:
            words.append(shlex.quote(value if isinstance(value, str) else column_text(value)))
    remedy = f"To {advice.remedy[0].lower()}{advice.remedy[1:]}, add {' '.join(words)}." if words else ""
    # The table's own notes have said these at more length.
    is_said = advice.kind in ("dropped", "trimmed") or advice.changes == {"drop_wild": False}
    return remedy if is_said else f"{advice.text} {remedy}".strip()


def _facts(work: Work) -> dict[str, Any]:
    fitted = work.fit.fitted
    design = work.fit.design
    found = work.found
    return {
        "target": fitted.model.target,
        "features": [column.name for column in columns_of(fitted.model)],
        "left_out": design.left_out,
        "rows_used": len(fitted.y),
        "rows_dropped": design.rows_dropped,
        "family": fitted.model.family,
        "classes": fitted.model.classes,
        "per": fitted.model.per,
        "solver": fitted.recipe.solver,
        "n_areas": len(fitted.model.areas),
        "epsilon": fitted.epsilon,
        "delta": fitted.delta,
        "headline": work.account.headline,
        "changes": _records(work.account.table),
        "findings": work.account.findings,
        "grade": found and found.grade,
        "verdict": found and found.verdict,
        "p_value": fitted.p_value,
        **_error_figures("", fitted.training),
        **_error_figures("heldout_", found.heldout if found else None),
        "areas": [
            {"area": area.number, "rule": area.rule, "equation": area.equation, "rows": area.rows, "mse": area.mse}
            | {"p": p}
            for area, p in zip(fitted.areas, [None, *fitted.area_p_values], strict=True)
        ],
        **({} if fitted.treatment is None else {"effects": _records(effect_table(fitted))}),
        "differences": _records(difference_table(fitted)),
        "edges": _records(edge_table(fitted)),
        "notes": [*work.notes, *(found or fitted).notes],
    }


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Numbers keep all their digits, which pandas' own JSON would cut, and a gap is null."""
    records = json.loads(table.to_json(orient="records", date_format="iso"))
    for record, row in zip(records, table.to_dict("records"), strict=True):
        record |= {name: value for name, value in row.items() if isinstance(value, float) and math.isfinite(value)}
    return records


def _error_figures(prefix: str, comparison: Comparison | None) -> dict[str, float | None]:
    facts = {}
    for suffix, errors in zip(("_linear", ""), comparison.errors() if comparison else (None, None), strict=True):
        for measure in ("mse", "rmse", "r2", "deviance", "explained"):
            value = getattr(errors, measure, math.nan)
            facts[f"{prefix}{measure}{suffix}"] = value if math.isfinite(value) else None
    return facts
