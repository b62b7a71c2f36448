import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import streamlit as st
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as some

from calr_core import CALF
from calr_core.analysis.adjusting import with_edge_at
from calr_core.export import analysis
from calr_core.model import LinearFunction
from calr_core.tables import limits
from tests.pages.visit import Visit

SAMPLE = Path(__file__).parents[2] / "samples" / "analysis-v1.calr"
WHOLE = "The whole analysis, to reopen (it holds the rows)"
SETTINGS = {
    "read.last_row": 230,
    "read.missing": "7",
    "weights": "w",
    "groups": "site",
    "log_target": True,
    "tau": 0.2,
    "seed": 3,
    "areas": 2,
}


@pytest.fixture
def downloads(monkeypatch):
    """By label, what each download button would give."""
    makers = {}
    button = st.download_button

    def noted(label, data, *more, **named):
        makers[label] = data
        return button(label, data, *more, **named)

    monkeypatch.setattr(st, "download_button", noted)
    return makers


def doses(seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"dose": rng.uniform(0, 10, 250).round(1), "w": rng.integers(1, 5, 250)})
    table["site"] = rng.choice(list("ABCDEFGH"), 250)
    return table.assign(y=(20 + table["dose"] + 9 * (table["dose"] > 6) + rng.normal(size=250)).round(2))


def move_an_edge(page):
    board = page.app.session_state["board"][-1]
    board.change(lambda regions: with_edge_at(regions, 1, 0, regions[0].b[0] - 0.3))
    assert board.is_changed
    page.go_to("Explore")


def seen(page, downloads):
    """The headline, the rules, the errors and the predictions."""
    rows = downloads["Rows with area, prediction and residual (CSV)"]()
    return page.texts("calr-headline"), page.texts("rule"), page.texts("equation"), page.bars, rows


@settings(
    max_examples=5, deadline=None, phases=[Phase.generate], suppress_health_check=[HealthCheck.function_scoped_fixture]
)
@given(some.integers(0, 99), some.sets(some.sampled_from(list(SETTINGS)), min_size=2), some.booleans())
def test_a_new_visitor_gets_the_page_that_was_saved(downloads, seed, changed, by_hand):
    page = Visit(page="Data")
    page.upload("doses.csv", doses(seed).to_csv(index=False))
    for name in (name for name in SETTINGS if name in changed):
        page.set(name, SETTINGS[name])
    page.app.session_state["choices"].update(names={"dose": "Daily dose"}, units={"dose": "mg"})
    page.go_to("Explore")
    if by_hand:
        move_an_edge(page)
    before = seen(page, downloads)
    assert "Daily dose" in before[0][0]
    saved = downloads[WHOLE]()

    other = Visit()
    other.upload("anything", saved)
    assert seen(other, downloads) == before and "Fit again" not in [button.label for button in other.app.button]


def test_the_sample_of_format_1_opens_with_its_settings_and_its_adjustment(downloads):
    page = Visit()
    page.upload(SAMPLE.name, SAMPLE.read_bytes())
    assert "doses.csv" in page.text and "Daily dose" in page.text and page.widget("weights").value == "w"
    assert CALF.from_json(downloads["Model (JSON)"]()) == analysis.unpacked(SAMPLE.read_bytes()).adjusted


def test_where_the_solver_finds_another_model_the_saved_one_is_shown(downloads):
    saved = analysis.unpacked(SAMPLE.read_bytes())
    earlier = replace(saved.adjusted, default=LinearFunction(21.0, saved.adjusted.default.coef))
    data = analysis.packed(saved._replace(model=earlier, adjusted=None))
    page = Visit()
    for _ in range(2):
        page.upload("old.calr", data)
        assert "as they were saved" in page.text and CALF.from_json(downloads["Model (JSON)"]()) == earlier
        assert analysis.unpacked(downloads[WHOLE]()).model == earlier
        page.press("Fit again")
        assert "as they were saved" not in page.text and CALF.from_json(downloads["Model (JSON)"]()) != earlier


def with_contents(**fields):
    with zipfile.ZipFile(SAMPLE) as sample, zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for name in sample.namelist():
            data = sample.read(name)
            copy.writestr(name, json.dumps(json.loads(data) | fields) if name == analysis.CONTENTS else data)
    return file.getvalue()


def test_a_file_that_cannot_be_opened_costs_nothing(monkeypatch):
    page = Visit("table=tiny&tau=0.2")
    before = page.link
    refused = [(SAMPLE.read_bytes()[:900], "damaged"), (with_contents(version=2), "Upgrade")]
    for data, cause in [*refused, (with_contents(choices=[]), "lacks its choices")]:
        page.upload("lesson.zip", data)
        assert cause in page.text and page.link == before
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1000)
    page.upload("lesson.calr", SAMPLE.read_bytes())
    assert "unpacks to" in page.text and page.link == before
    page.press("Close")
    assert not page.app.error


def test_a_model_alone_has_its_own_name_and_says_when_a_table_is_read_otherwise(downloads):
    page = Visit()
    page.upload("doses.csv", doses().to_csv(index=False))
    plain = downloads["Model (JSON)"]()
    page.set("weights", "w")
    weighted = downloads["Model (JSON)"]()

    other = Visit("predict=saved", page="Predict")
    other.upload("mine.json", weighted, "A model file (JSON)")
    assert "Predict: mine.json" in other.text and not other.app.error and "dose" in other.table("regions")[0][1]
    other.upload("doses.csv", doses().to_csv(index=False))
    assert "read or weighted otherwise" in other.text and "Weights: w" in other.text
    other.upload("plain.json", plain, "A model file (JSON)")
    assert "otherwise" not in other.text
