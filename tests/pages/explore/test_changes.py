"""What the first screen says and shows."""

import numpy as np
import pandas as pd
import pytest

from tests.pages.visit import Visit


def answers(page):
    return [text.partition(":")[0] for text in page.texts("calr-reply")]


def uploaded(table):
    page = Visit("table=tiny")
    page.upload("rows.csv", table.to_csv(index=False))
    return page


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_further_change_is_a_click_from_its_picture(rng):
    table = pd.DataFrame(rng.uniform(0, 10, (800, 2)), columns=["warmth", "damp"])
    page = uploaded(table.assign(y=3 * (table.warmth - 5).abs() - (table.damp - 4).abs() + rng.normal(size=800)))
    assert answers(page) == ["✓ It holds", "✓ Sharp", "✓ Predicts better"]
    assert page.figure("change")["layout"]["xaxis"]["title"]["text"] == "warmth"
    page.press("Show")
    assert (
        page.figure("change")["layout"]["xaxis"]["title"]["text"] == "damp" and "In the picture: y rises" in page.text
    )
    page.press("Back to the headline")
    assert page.figure("change")["layout"]["xaxis"]["title"]["text"] == "warmth"


def test_a_change_that_holds_and_does_not_predict_says_why():
    page = Visit("table=hurricanes")
    assert answers(page) == ["✓ It holds", "✓ Sharp", "✗ Predicts no better"]
    assert "folds are too small to pass the test" in page.verdict
    assert page.texts("estimate-delta") == ["automatic"] and "R²" not in page.text


def test_with_no_area_one_plane_stands_beside_the_plain_mean(rng):
    table = pd.DataFrame(rng.normal(size=(40, 9))).add_prefix("x")
    page = uploaded(table)
    assert answers(page) == ["○ No change found", "✗ Predicts worse than the plain mean"]
    assert list(page.bars) == ["No predictors", "One plane"]
    assert page.bars["No predictors"][0] == pytest.approx(table["x8"].var(ddof=0))


def test_the_planes_need_two_numbers(rng):
    table = pd.DataFrame({"arm": rng.choice(["a", "b"], 300), "site": rng.choice(list("pqr"), 300)})
    table = table.assign(age=rng.uniform(20, 60, 300), y=5.0 * (table.arm == "a") * (table.site == "p"))
    table["y"] += rng.normal(size=300)
    assert uploaded(table).component("chart-planes") is None
    scene = uploaded(table.assign(dose=rng.random(300), y=table.pop("y"))).figure("planes")["layout"]["scene"]
    assert {scene[axis]["title"]["text"] for axis in ("xaxis", "yaxis")} == {"age", "dose"}


def test_neither_row_numbers_nor_a_count_of_prices_is_offered(rng):
    table = pd.DataFrame({"id": np.arange(1, 81), "size": rng.random(80), "price": rng.integers(50, 900, 80)})
    page = uploaded(table)
    assert page.widget("target").options == ["Predict: size", "Predict: price"]
    assert not [each for each in page.app.get("button_group") if "a count" in str(each.options)]


def test_the_map_shows_the_columns_that_the_edges_were_kept_to():
    page = Visit('table=tbi_synthetic&edge_features=["midline_shift","oxygen_saturation"]&picture=map')
    layout = page.figure("map")["layout"]
    assert {layout[axis]["title"]["text"] for axis in ("xaxis", "yaxis")} == {"midline_shift", "oxygen_saturation"}


def test_the_maps_fill_shows_each_areas_gap_from_one_plane(paper):
    page = Visit('table=paper_example&layers=["gap"]')
    gap = (paper.training.calr - paper.training.linear)[paper.labels == 1].mean()
    assert page.traces("map", "polygon")[1]["name"] == f"Area 1: +{gap:.2g}"


@pytest.mark.parametrize(("setting", "areas"), [("tau=0", 0), ("epsilon=0", 2)])
def test_a_zero_leaves_the_page(setting, areas):
    page = Visit(f"table=jumps&{setting}")
    assert not page.app.error and page.areas == areas


def test_a_refused_fold_is_not_put_down_to_too_few_rows():
    page = Visit("table=jumps&solver=cas&epsilon=3")
    assert "Too few rows" not in page.text and "The solver refused a fold" in page.verdict
