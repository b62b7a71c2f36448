"""The table of outputs that the command writes and the app offers."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from calr_core.analysis.changes.account import Account
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.table_fit import TableFit
from calr_core.analysis.verdict.assessment import Assessment
from calr_core.cached import cached_property
from calr_core.export.check import check_script
from calr_core.export.code import python_source
from calr_core.export.latex import latex_formula
from calr_core.export.rows import csv_pieces, predicted_rows
from calr_core.export.script import by_hand_script, fit_script
from calr_core.export.sql import sql_expression
from calr_core.figures.viewpoint import Viewpoint
from calr_core.model import CALF
from calr_core.model.calf import in_users_units
from calr_core.model.origin import Origin
from calr_core.tables.options import ReadOptions
from calr_core.tables.read import Reading


@dataclass(frozen=True)
class Work:
    """A fit, and all that led to it."""

    file_name: str
    options: ReadOptions
    reading: Reading
    fit: TableFit
    found: Assessment | None
    notes: list[str]
    viewpoint: Viewpoint | None = None
    by_hand: Fitted | None = None
    dialect: str = "sqlite"

    @property
    def fitted(self) -> Fitted:
        return self.by_hand or self.fit.fitted

    @property
    def model(self) -> CALF:
        return in_users_units(self.fitted.model_for_files)

    def legend(self, comment: str, literal: Callable[[str], str] = ascii) -> str:
        """Code must use the table's own names. So the user's names and units stand above it, as comments."""
        fitted = self.fitted
        names = dict.fromkeys([*fitted.file_names, *fitted.units])
        pairs = ((literal(fitted.file_names.get(name, name)), literal(fitted.title_of(name))) for name in names)
        lines = (f"{comment} {name} is {title}\n" for name, title in pairs)
        return "".join(lines)

    @cached_property
    def account(self) -> Account:
        """Areas that were adjusted by hand have no resamples."""
        return Account(self.fitted) if self.by_hand or self.found is None else self.found.account


class Format(NamedTuple):
    title: str
    file_name: str
    mime: str
    pieces: Callable[[Work], Iterable[str]]


def _model_file(work: Work) -> list[str]:
    """It tells of its table, so that the app can say when it lies over another, or over one that is read otherwise."""
    fitted = work.fitted
    error = Fitted.over(fitted.model, fitted.X, fitted.y, weights=fitted.weights).training.errors()[1].deviance
    settings = [f"{name.replace('_', ' ').capitalize()}: {value}" for name, value in work.options.given.items()]
    settings += [words for role, words in work.fit.roles.in_words.items() if role in ("weights", "drop_wild", "sample")]
    origin = Origin(len(fitted.y), error, tuple(settings)) if math.isfinite(error) else None
    return [replace(work.model, origin=origin).to_json()]


def _report(work: Work) -> list[str]:
    # Plotly loads only when a report is asked for.
    from calr_core.export.report import report_html

    source = work.file_name.rpartition("/")[2]
    return [report_html(work.fit, work.account, work.found, source, work.notes, work.viewpoint)]


def _check(work: Work) -> list[str]:
    return [check_script(work.file_name, work.options, work.reading.table, work.fit.roles, work.account)]


def _script(work: Work) -> list[str]:
    return [
        work.legend("#")
        + fit_script(work.file_name, work.options, work.fit)
        + ("" if work.by_hand is None else by_hand_script(work.model))
    ]


FORMATS = {
    "out": Format("Model (JSON)", "model.json", "application/json", _model_file),
    "report": Format("Report (HTML)", "report.html", "text/html", _report),
    "rows": Format(
        "Rows with area, prediction and residual (CSV)",
        "rows.csv",
        "text/csv",
        lambda work: csv_pieces(predicted_rows(work.model, work.reading, residuals=True)),
    ),
    "python": Format(
        "Python function", "model.py", "text/x-python", lambda work: [work.legend("#"), python_source(work.model)]
    ),
    "sql": Format(
        "SQL expression",
        "model.sql",
        "application/sql",
        lambda work: [work.legend("--", repr), sql_expression(work.model, work.dialect)],
    ),
    "latex": Format(
        "LaTeX formula", "model.tex", "text/x-tex", lambda work: [latex_formula(work.fitted.model, work.fitted.areas)]
    ),
    "script": Format(
        "Script that reproduces the fit",
        "fit.py",
        "text/x-python",
        _script,
    ),
    "check": Format("Script that checks the figures (statsmodels)", "check.py", "text/x-python", _check),
}
