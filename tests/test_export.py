import csv
import io
import re
import runpy
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from calr_core import CALRegressor, CALRError, prepare_table
from calr_core.analysis.changes.account import Account as Told
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.table_fit import Roles, design_for, fit_table
from calr_core.cli import main
from calr_core.export.code import python_source
from calr_core.export.files import write_whole
from calr_core.export.latex import latex_formula
from calr_core.export.report import report_html
from calr_core.export.rows import csv_pieces, predicted_rows
from calr_core.tables.options import Account
from calr_core.tables.read import Reading
from demo_data.shapes import PAPER
from tests.files import TANK

NAMES = {
    "age": '<b>"a\'ge"</b> $x$',
    "smoker": "=1+1",
    "region": "'); DROP TABLE t; --",
    "day": "\\input{x} 50% #_",
    "cost": "</script>**y**",
}
LEVELS = {"north": "@SUM(A1)", "south": 'o\'clock """', "west": "<img src=x>"}


@pytest.fixture(scope="module")
def awkward(mixed_table):
    table = mixed_table.assign(region=mixed_table["region"].map(LEVELS)).rename(columns=NAMES)
    design = prepare_table(table)
    return table, Fitted.of(CALRegressor().fit(design.X, design.y), design)


def by_python(model, table):
    module = {}
    exec(python_source(model), module)
    return [[module[name](row) for row in table.to_dict("records")] for name in ("predict", "area")]


def points_on_edges(model):
    """For every facet, points on it and the floats to either side."""
    points = [np.random.default_rng(0).uniform(-3, 15, (300, 2))]
    for area in model.areas:
        for weights, limit in zip(area.region.A, area.region.b, strict=True):
            lead, on = np.abs(weights).argmax(), np.repeat(np.arange(0, 12.1, 0.25)[:, None], 2, axis=1)
            on[:, lead] = (limit - weights[1 - lead] * on[:, 1 - lead]) / weights[lead]
            points += [on, np.nextafter(on, 99), np.nextafter(on, -99)]
    return pd.DataFrame(np.vstack(points), columns=["x1", "x2"])


def test_python_matches_predict_inside_outside_and_on_edges(paper):
    for model in (PAPER, paper.model):
        points = points_on_edges(model)
        expected = model.predict(points.to_numpy())
        assert by_python(model, points) == [expected.tolist(), model.apply(points.to_numpy()).tolist()]


def test_python_takes_raw_cells_under_any_names(awkward):
    table, fitted = awkward
    assert by_python(fitted.model, table)[0] == fitted.training.calr.tolist()


def test_a_row_that_cannot_be_predicted_is_an_error_unless_filled(mixed, mixed_table):
    rows = mixed_table[:2].assign(age=[None, 30], region=["west", "east"])
    with pytest.raises(ValueError, match="age is missing"):
        by_python(mixed.model, rows)
    filled = replace(mixed.model, columns=(replace(mixed.model.columns[0], fill=60.0), *mixed.model.columns[1:]))
    assert by_python(filled, rows[:1])[0] == filled.predict(rows[:1]).tolist()


def test_printed_rules_and_equations_are_the_model(paper):
    columns = dict(zip(("x1", "x2"), paper.X.T, strict=True))

    def value(text):
        return eval(text.replace("×", "*").replace("≤", "<=").replace("≥", ">="), columns)

    for area in paper.areas[1:]:
        inside = np.all([value(condition) for condition in area.conditions], axis=0)
        assert np.array_equal(inside, paper.labels == area.number)
        assert np.abs(value(area.equation.removeprefix("y = ")) - paper.training.calr)[inside].max() < 0.003


def test_latex_is_a_cases_formula():
    X = np.random.default_rng(0).uniform(0, 12, (50, 2))
    formula = latex_formula(PAPER, Fitted.over(PAPER, X, PAPER.predict(X)).areas)
    assert (
        r"\text{x1} + \text{x2} & \text{if } \text{x2} \le 4 \text{ and } 2 \cdot \text{x1} + \text{x2} \le 12 \\"
        in formula
    )
    assert r"0 & \text{otherwise}" in formula


def test_names_stay_text_in_latex(awkward):
    formula = latex_formula(awkward[1].model, awkward[1].areas)
    assert r"\textbackslash{}input\{x\} 50\% \#\_" in formula
    assert r"\text{2021-07-01}" in formula
    assert not re.search(r"(?<!\\)[$%#_]|\\input", formula)


def test_names_stay_text_in_the_report(awkward):
    table, _ = awkward
    fit = fit_table(table, design_for(table, Roles()), Roles(), CALRegressor())
    page = report_html(fit, Told(fit.fitted), None, "<i>file</i>", ["<u>note</u>"]).split("</head>")[1]
    assert "&lt;b&gt;&quot;a&#x27;ge&quot;&lt;/b&gt;" in page
    assert not re.search(r"<(i|u|img)\b|<b>\"|</script>\*", page)
    assert not re.search(r"<(script|link|img)[^>]*(src|href)=", page)


def test_a_spreadsheet_finds_no_formula_and_numbers_stay_numbers(awkward):
    table, fitted = awkward
    rows = list(
        csv.reader(
            io.StringIO("".join(csv_pieces(predicted_rows(fitted.model, Reading(table, Account()), residuals=True))))
        )
    )
    assert rows[0][1] == "'=1+1"
    assert rows[0][-3:] == ["prediction", "area", "residual"]
    assert not [cell for row in rows for cell in row if cell[0] in "=+@"]
    assert [float(row[-1]) for row in rows[1:]] == fitted.residuals.tolist()


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def pieces():
        yield "half"
        raise OSError(28, "No space left on device")

    (tmp_path / "out").write_text("old")
    with pytest.raises(CALRError, match="No space left"):
        write_whole(tmp_path / "out", pieces())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out", "old")]


def test_exported_code_takes_the_files_own_names(tmp_path):
    name, table = "Depth\n(m)", tmp_path / "t.csv"
    pd.DataFrame({name: TANK.depth, "flow": 2 * TANK.depth + 1}).to_csv(table, index=False)
    flags = ["--areas", "0", "--no-heldout", "--python", str(tmp_path / "t.py"), "--sql", str(tmp_path / "t.sql")]
    assert main(["fit", str(table), *flags]) == 0
    assert runpy.run_path(str(tmp_path / "t.py"))["predict"]({name: 4}) == pytest.approx(9)
    with closing(sqlite3.connect(":memory:")) as database:
        pd.DataFrame({name: [4]}).to_sql("rows", database)
        query = f"SELECT {(tmp_path / 't.sql').read_text(encoding='utf-8')} FROM rows"
        assert database.execute(query).fetchone()[0] == pytest.approx(9)
