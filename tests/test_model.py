import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calr_core import CALF, CALRError
from calr_core.model import Polyhedron
from calr_core.model.linear import least_squares
from calr_core.model.polyhedron import has_interior, overlap, without_redundant_facets
from demo_data.shapes import PAPER, area, planted
from tests.oracles import depth

VERSION_1 = Path(__file__).parent / "samples" / "model-v1.json"


def test_the_papers_example_has_its_three_values():
    points = [[1, 2], [4, 4], [9, 7], [8, 4], [1, 9], [1e6, 1e6]]
    assert PAPER.apply(points).tolist() == [1, 1, 2, 2, 0, 2]
    assert PAPER.predict(points).tolist() == [3, 8, 6, 6, 0, 6]


def test_a_shared_boundary_belongs_to_the_lower_number():
    model = planted([0, 0], area([1, 0], (-1, -2), (1, 3)), area([2, 0], (1, 2)))
    model.check()
    assert model.apply([[1], [2], [3], [4]]).tolist() == [2, 1, 1, 0]


def test_an_overlap_far_from_any_row_is_found():
    model = planted([0, 0, 0], area([1, 0, 0], (0, 1, 0)), area([2, 0, 0], (-1e-4, -1, -1)))
    with pytest.raises(CALRError, match="Areas 1 and 2 overlap"):
        model.check()


def test_a_model_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        PAPER.areas[0].region.A[0, 0] = 5
    with pytest.raises(AttributeError):
        PAPER.default = None


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 8))
def test_emptiness_agrees_with_a_plain_lp_in_any_units(seed, d, facets):
    rng = np.random.default_rng(seed)
    A, b, unit = rng.normal(size=(facets, d)), rng.normal(size=facets), 10.0 ** rng.integers(-3, 9, d)
    region = Polyhedron(A / unit, b + A @ rng.normal(0, 100, d))
    assert has_interior(region) == (depth(A, b) > 0)
    assert not overlap(region, Polyhedron(-region.A[:1], -region.b[:1]))


def test_redundant_facets_are_dropped():
    square = Polyhedron([[1, 0], [0, 1], [1, 1], [1, 0]], [1, 1, 2, 1])
    assert without_redundant_facets(square) == Polyhedron([[1, 0], [0, 1]], [1, 1])


def test_json_keeps_every_bit(mixed):
    assert CALF.from_json(mixed.model.to_json()) == mixed.model


def test_format_version_2_still_opens_whole():
    text = VERSION_1.with_name("model-v2.json").read_text()
    model = CALF.from_json(text)
    assert model.to_json() == text
    assert (model.ranges[0], model.columns[0].decimal, model.columns[2].day_first) == ((18, 80), ",", True)
    assert model.predict(pd.DataFrame({"day": ["1970-01-11"], "smoker": ["no"], "age": [60]})).tolist() == [21]


def test_format_version_1_still_opens():
    model = CALF.from_json(VERSION_1.read_text())
    rows = pd.DataFrame({"day": ["1970-01-11"] * 3, "Smoker ": ["YES", "no", None], "age": [60, None, 60]})
    assert model.target == "cost"
    assert model.features == ("age", "smoker is yes", "day")
    assert model.predict(rows).tolist() == [50, 1 + 10 + 5, 1 + 15 + 5]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda doc: doc.update(version=3), "Upgrade"),
        (lambda doc: doc.update(format="other"), "not a CALR model"),
        (lambda doc: doc.pop("default"), "'default' is missing"),
        (lambda doc: doc["default"].update(intercept="1"), "not a number"),
        (lambda doc: doc["default"].update(intercept=float("nan")), "finite"),
        (lambda doc: doc["areas"][0]["region"]["A"][0].pop(), "3 weights"),
        (lambda doc: doc["columns"].pop(), "same number of predictors"),
        (lambda doc: doc["columns"][0].update(kind="colour"), "must be a number"),
        (lambda doc: doc["columns"][1].update(fill="maybe"), "cannot be filled"),
        (lambda doc: doc["areas"].append(doc["areas"][0]), "overlap"),
    ],
)
def test_a_bad_model_file_is_refused_with_its_cause(change, message):
    document = json.loads(VERSION_1.read_text())
    change(document)
    with pytest.raises(CALRError, match=message):
        CALF.from_json(json.dumps(document))


@pytest.mark.parametrize("text", ["", "{", b"\x80\x04", "[" * 100_000], ids=["empty", "cut", "pickle", "deep"])
def test_what_is_not_json_is_refused(text):
    with pytest.raises(CALRError, match="not valid JSON"):
        CALF.from_json(text)


def test_bad_rows_are_named(mixed, mixed_table):
    with pytest.raises(CALRError, match="lacks the model's column 'age'"):
        mixed.model.predict(mixed_table.drop(columns="age"))
    with pytest.raises(CALRError, match=r"row 1 .* region has a category"):
        mixed.model.predict(mixed_table.assign(region="east"))
    with pytest.raises(CALRError, match="rows of 2 predictors"):
        PAPER.predict([[1, 2, 3]])


@given(st.integers(0, 10**6))
def test_least_squares_on_more_columns_than_rows_keeps_no_more_than_the_rows_fix(seed):
    rng = np.random.default_rng(seed)
    X, y = rng.lognormal(0, 2, (10, 30)), rng.normal(size=10)
    function = least_squares(X, y)
    assert np.count_nonzero(function.coef) == 9
    assert function(X) == pytest.approx(y, abs=1e-6)
