import re

import pytest

from pages.check.page import SECTIONS
from tests.pages.visit import Visit


def test_it_scores_the_areas():
    page = Visit("table=jumps", "Check")
    assert page.verdict.startswith("Verdict: The areas are real")
    assert [row[2] for row in page.table("stability")] == ["10 of 10"] * 3
    assert page.traces("stability", "refit")


@pytest.mark.parametrize("section", SECTIONS)
def test_each_section_opens_by_its_link(section):
    page = Visit(f"table=jumps&check={section}", "Check")
    assert page.widget("check").value == section
    assert not page.app.error


def test_it_compares_models_and_pins_a_fit():
    page = Visit("table=jumps&check=rivals", "Check")
    errors = {row[0]: row[1] for row in page.table("rivals")}
    assert float(errors["CALR: General search"]) < float(errors["Regression tree"]) < float(errors["One plane"])
    page.press("Pin this fit")
    page.set("areas", 1)
    pinned, now = page.table("pins")
    assert (pinned[3], *pinned[-2:]) == ("2", errors["CALR: General search"], "Yes")
    assert now[:4] == ["Now: M = 1", "400", "1", "1"]


def test_a_pin_stays_and_says_when_it_cannot_be_compared():
    page = Visit("table=investment&check=rivals", "Check")
    page.press("Pin this fit")
    page.set("weights", "capital")
    assert page.table("pins")[0][-1] == "No: other rows, weights or groups"
    page.set("log_target", True)
    assert page.table("pins")[0][-1] == "No: another target or scale"


def test_with_groups_the_worst_rows_have_the_residuals_of_the_plot():
    page = Visit("table=investment&groups=firm&check=residuals", "Check")
    plotted = [y for trace in page.traces("residuals", "rows").values() for y in trace["y"]]
    listed = page.app.dataframe[0].value["residual"].tolist()
    assert listed == pytest.approx(sorted(plotted, key=abs, reverse=True)[: len(listed)])


def test_honest_intervals_give_a_logged_predictors_rule_in_its_own_units():
    page = Visit('table=penguins&log_features=["flipper_length_mm"]&check=coefficients&honest=true', "Check")
    assert re.search("found as: flipper_length_mm [≤≥] 20[0-9]", page.text), page.text
