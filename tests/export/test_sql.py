"""The SQL export on the real engines. PostgreSQL is used if CALR_POSTGRES holds a connection string."""

import os
import sqlite3
from contextlib import closing
from dataclasses import replace

import duckdb
import numpy as np
import pandas as pd
import psycopg
import pytest

from calr_core import CALF, CALRegressor, prepare_table
from calr_core.export.code import python_source
from calr_core.export.sql import DIALECTS, sql_expression
from calr_core.model import LinearFunction
from calr_core.model.columns import Column
from demo_data.shapes import PAPER
from tests.test_export import LEVELS, NAMES, points_on_edges


@pytest.fixture(scope="module", params=DIALECTS)
def run(request):
    """Evaluates a model on a table that is given as name: (SQL type, cells)."""
    dialect = request.param
    if dialect == "postgresql" and not os.environ.get("CALR_POSTGRES"):
        pytest.skip("Set CALR_POSTGRES to a server's connection string; .ci/run starts one.")
    connect = {
        "sqlite": lambda: sqlite3.connect(":memory:"),
        "duckdb": duckdb.connect,
        "postgresql": lambda: psycopg.connect(os.environ["CALR_POSTGRES"], autocommit=True),
    }
    with closing(connect[dialect]()) as database:
        if dialect != "sqlite":
            database.execute("SET TimeZone = 'Asia/Tokyo'")

        def evaluate(model, table):
            columns = ", ".join(f'"{name.replace(chr(34), 2 * chr(34))}" {kind}' for name, (kind, _) in table.items())
            database.execute("DROP TABLE IF EXISTS t")
            database.execute(f"CREATE TEMPORARY TABLE t (place INTEGER, {columns})")
            rows = [(k, *row) for k, row in enumerate(zip(*(cells for _, cells in table.values()), strict=True))]
            slots = f"({', '.join(['%s' if dialect == 'postgresql' else '?'] * len(rows[0]))})"
            database.execute(f"INSERT INTO t VALUES {', '.join([slots] * len(rows))}", [c for row in rows for c in row])
            return [
                row[0]
                for row in database.execute(f"SELECT {sql_expression(model, dialect)} FROM t ORDER BY place").fetchall()
            ]

        yield evaluate


def plane(column, *slopes):
    return CALF(LinearFunction(0, slopes or [1]), columns=(column,))


def test_points_inside_outside_and_on_edges(run, paper):
    for model in (PAPER, paper.model):
        points = points_on_edges(model)
        # PostgreSQL refuses a product that underflows.
        points = points.mask(points.abs() < 1e-300, 0.0)
        found = run(model, {name: ("DOUBLE PRECISION", points[name].tolist()) for name in points})
        np.testing.assert_allclose(found, model.predict(points.to_numpy()), rtol=1e-12, atol=1e-12)


def test_a_row_on_a_known_edge(run):
    x = np.arange(40.0)
    model = CALRegressor(known_edges={0: [10, 21]}).fit(x[:, None], x // 10 * 9 + x % 3).model_
    assert run(model, {"x1": ("INTEGER", list(range(40)))}) == pytest.approx(model.predict(x[:, None]))


def test_any_names_and_levels_stay_text(run, mixed_table):
    table = mixed_table.assign(region=mixed_table["region"].map(LEVELS)).rename(columns=NAMES)[:200]
    X, kinds = table.iloc[:, :-1], ("BIGINT", "TEXT", "TEXT", "DATE")
    model = CALRegressor().fit(X, table.iloc[:, -1]).model_
    cells = {name: (kind, X[name].astype(str).tolist()) for name, kind in zip(X, kinds, strict=True)}
    np.testing.assert_allclose(run(model, cells), model.predict(X), rtol=1e-12)


def test_blanks_and_words_are_no_numbers(run):
    cells = {"x": ("TEXT", ["2.5", " 1e3 ", "", None, "n/a", "12abc"])}
    assert run(plane(Column("x")), cells) == [2.5, 1000, None, None, None, None]
    assert run(plane(Column("x", fill=7.0)), cells) == [2.5, 1000, 7, 7, 7, 7]


def test_large_whole_numbers_do_not_overflow(run):
    model = plane(Column("x"), 1234.5678901234567)
    assert run(model, {"x": ("BIGINT", [9 * 10**17])}) == model.predict([[9e17]]).tolist()


def test_spellings(run):
    site = Column("site", "category", ("Old Town", "Öde", "Straße"))
    cells = [" old  TOWN\t", "Old\xa0Town", "ÖDE", "O\u0308de", "straße", "OldTown", "", None]
    assert run(plane(site, 1, 2, 3), {"site": ("TEXT", cells)}) == [1, 1, 2, 2, 3, None, None, None]
    assert run(plane(replace(site, fill="Öde"), 1, 2, 3), {"site": ("TEXT", ["", None, "NA", "x"])}) == [2, 2, 2, None]
    gene = Column("gene", "category", ("AA", "Aa", "aa"))
    assert run(plane(gene, 1, 2, 3), {"gene": ("TEXT", ["aa", "Aa", "AA", "aA"])}) == [3, 2, 1, None]


def test_boolean_and_integer_categories(run):
    assert run(plane(Column("b", "category", ("no", "yes"))), {"b": ("BOOLEAN", [True, False, None])}) == [1, 0, None]
    for kind in ("INTEGER", "DOUBLE PRECISION"):
        assert run(plane(Column("k", "category", ("4", "6", "8")), 1, 2, 3), {"k": (kind, [8, 4, 5])}) == [3, 1, None]


def test_fractions_of_a_second_and_zones(run):
    model, naive = plane(Column("t", "date")), ["2024-05-01 12:00:00.999750", "2024-05-01 12:00:00.05", "1969-07-20"]
    for kind, cells in (
        ("TIMESTAMP", naive),
        ("TEXT", [*naive, "2024-05-01T12:00:00.5+02:00", "2024-05-01 12:00:00Z"]),
    ):
        assert run(model, {"t": (kind, cells)}) == model.predict(pd.DataFrame({"t": cells})).tolist()
    assert run(model, {"t": ("TEXT", ["", None, "soon"])}) == [None] * 3


@pytest.mark.parametrize("column", [Column("x"), Column("x", fill=1.0), Column("x", "category", ("a", "b"), "a")])
def test_a_missing_column_is_an_error_even_if_no_plane_uses_it(run, column):
    with pytest.raises((sqlite3.OperationalError, duckdb.BinderException, psycopg.errors.UndefinedColumn)):
        run(plane(column, 0), {"other": ("INTEGER", [1])})


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_chances_and_rates(run, family):
    model = CALF(LinearFunction(0.5, [1]), columns=(Column("x"),), family=family)
    x = [-200.0, -3.0, 0.0, 2.0, 200.0]
    expected = model.predict(np.array(x)[:, None])
    assert run(model, {"x": ("DOUBLE PRECISION", x)}) == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_levels_with_many_letters_beyond_ascii(run):
    levels = ("Новосибирская область", "Республика Башкортостан", "Хабаровский край")
    model = plane(Column("where", "category", levels), 1, 2, 3)
    assert run(model, {"where": ("TEXT", [levels[0], levels[1].upper(), levels[2].lower(), "Крым"])}) == [1, 2, 3, None]


@pytest.mark.parametrize("fill", [False, True])
def test_the_month_and_the_weekday_come_from_the_date(run, fill):
    table = pd.DataFrame({"day": pd.date_range("1969-03-01 23:30", periods=400), "x": np.arange(400) % 11})
    table["y"] = table["day"].dt.month ** 2 + 7 * table["day"].dt.weekday + table["x"] / 3
    design = prepare_table(table, "y", ["x"], fill=fill, calendar={"day": ["month", "weekday"]})
    model = CALRegressor(0).fit(design.X, design.y).model_
    days = [*table["day"].astype(str), None]
    *predicted, of_a_gap = run(model, {"day": ("TIMESTAMP", days), "x": ("INTEGER", [*table["x"].tolist(), 0])})
    assert predicted == pytest.approx(table["y"].tolist())
    gap = pd.DataFrame({"day": [pd.NaT], "x": [0]})
    assert of_a_gap == (pytest.approx(model.predict(gap)[0]) if fill else None)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("scale", [{"family": "poisson"}, {"log_target": True}])
def test_a_far_row_aborts_no_query_and_overflows_no_function(run, scale):
    model = CALF(LinearFunction(3, [-0.1]), columns=(Column("x"),), **scale)
    rows = [10, 5000, 99999, -5000, -99999]
    expected = model.predict(np.array(rows)[:, None])
    found = run(model, {"x": ("INTEGER", rows)})
    assert [np.inf if value is None else value for value in found] == pytest.approx(expected.tolist())
    exec(python_source(model), module := {})
    assert [module["predict"]({"x": x}) for x in rows] == pytest.approx(expected.tolist())
