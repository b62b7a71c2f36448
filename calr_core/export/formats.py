"""The table of outputs that the command writes and the app offers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from calr_core.analysis.comparison import Comparison
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.viewpoint import Viewpoint
from calr_core.estimator import CALRegressor
from calr_core.export.code import python_source, sql_expression
from calr_core.export.latex import latex_formula
from calr_core.export.rows import csv_pieces, predicted_rows
from calr_core.export.script import fit_script
from calr_core.tables.options import ReadOptions
from calr_core.tables.read import Reading


@dataclass(frozen=True)
class Work:
    """A fit, and all that led to it."""

    file_name: str
    options: ReadOptions
    reading: Reading
    estimator: CALRegressor
    fitted: Fitted
    heldout: Comparison | None
    notes: list[str]
    viewpoint: Viewpoint | None = None
    sampled: bool = False
    weights: str | None = None


class Format(NamedTuple):
    title: str
    file_name: str
    mime: str
    pieces: Callable[[Work], Iterable[str]]


def _report(work: Work) -> list[str]:
    # Plotly loads only when a report is asked for.
    from calr_core.export.report import report_html

    return [report_html(work.fitted, work.heldout, work.file_name.rpartition("/")[2], work.notes, work.viewpoint)]


def _script(work: Work) -> list[str]:
    rows = (work.fitted.row_numbers - 1).tolist() if work.sampled else None
    return [fit_script(work.file_name, work.options, work.estimator, rows, work.weights)]


FORMATS = {
    "out": Format("Model (JSON)", "model.json", "application/json", lambda work: [work.fitted.model.to_json()]),
    "report": Format("Report (HTML)", "report.html", "text/html", _report),
    "rows": Format(
        "Rows with area, prediction and residual (CSV)",
        "rows.csv",
        "text/csv",
        lambda work: csv_pieces(predicted_rows(work.fitted.model, work.reading, residuals=True)),
    ),
    "python": Format("Python function", "model.py", "text/x-python", lambda work: [python_source(work.fitted.model)]),
    "sql": Format("SQL expression", "model.sql", "application/sql", lambda work: [sql_expression(work.fitted.model)]),
    "latex": Format(
        "LaTeX formula", "model.tex", "text/x-tex", lambda work: [latex_formula(work.fitted.model, work.fitted.areas)]
    ),
    "script": Format(
        "Script that reproduces the fit",
        "fit.py",
        "text/x-python",
        _script,
    ),
}
