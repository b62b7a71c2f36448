import json
from pathlib import Path

import pandas as pd
import pytest

from calr_core import CALF, CALRegressor, CALRError
from calr_core.model import json_form
from tests.files import TANK

VERSION_1 = Path(__file__).parents[1] / "samples" / "model-v1.json"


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
        (lambda doc: doc.update(version=6), "Upgrade"),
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


@pytest.mark.parametrize(("areas", "facets"), [(json_form.MOST_AREAS + 1, 1), (1, json_form.MOST_FACETS + 1)])
def test_a_model_file_over_the_limit_is_refused(areas, facets):
    document = json.loads(CALRegressor(0).fit(TANK[["depth"]], TANK.flow).model_.to_json())
    area = {"function": document["default"], "region": {"A": [[1.0]] * facets, "b": [0.0] * facets}}
    with pytest.raises(CALRError, match="over the limit"):
        CALF.from_json(json.dumps(document | {"areas": [area] * areas}))
