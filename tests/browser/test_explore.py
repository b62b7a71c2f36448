import numpy as np
import pytest
import shapely

from benchmarks.driver import APP, choose, click_point, lasso, served, settle, type_in
from calr_core import CALF, CALRegressor, prepare_table, read_table
from calr_core.analysis.comparison import Folds
from calr_core.cli import main
from calr_core.text.describe import number_text
from demo_data.make import FOLDER
from demo_data.shapes import sample
from tests.browser.helpers import (
    coloured_share,
    download,
    go_to,
    main_text,
    nudge,
    polygon,
    press,
    table,
    tile,
    traces,
    upload,
)

CAMERA = "chart => chart._fullLayout.scene._scene.getCamera().eye"


def test_a_first_visit_shows_the_fitted_example_without_scrolling(visitor, app):
    page = visitor(app)
    assert tile(page, "Areas") == "2"
    assert float(tile(page, "Held-out MSE")) < 0.3
    for part in ("#chart-map", "#chart-planes", ".calr-tiles"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= 900
        assert box["x"] + box["width"] <= 1440
    assert coloured_share(page, "planes") > 0.02


def test_an_upload_and_a_change_of_m_match_the_library(visitor, app):
    data = (FOLDER / "sea_temperature.csv").read_bytes()
    design = prepare_table(read_table(data))
    X, y = design.X.to_numpy(), design.y.to_numpy()
    page = visitor(app)
    upload(page, "sea.csv", data)
    for areas, steps in ((1, 2), (2, 1)):
        nudge(page, "areas", steps)
        estimator = CALRegressor(areas).fit(design.X, design.y)
        model, polygons, planes = estimator.model_, traces(page, "map", "polygon"), traces(page, "planes", "plane")
        assert sorted(polygons) == sorted(planes) == list(range(areas + 1))
        for number, plane in planes.items():
            corners = np.column_stack([plane["x"], plane["y"]])
            np.testing.assert_allclose(plane["z"], model.functions[number](corners))
            assert set(model.apply(corners.reshape(-1, 3, 2).mean(axis=1))) == {number}
            if number:
                assert np.array_equal(shapely.contains_xy(polygon(polygons[number]), X), model.apply(X) == number)
        heldout = Folds(X, y, 0).compare(estimator).errors()
        assert tile(page, "Training MSE") == number_text(np.mean((y - model.predict(X)) ** 2))
        assert [row[1] for row in table(page, "comparison")[2:]] == [number_text(errors.mse) for errors in heldout]
    press(page, "Download")
    assert CALF.from_json(download(page, "Model (JSON)")) == model
    assert download(page, "Report (HTML)").count('calr-card"') == 3


def test_the_camera_survives_a_refit(visitor, app):
    page = visitor(app)
    chart = page.locator("#chart-planes")
    first, box = chart.evaluate(CAMERA), chart.bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 330, box["y"] + 110, steps=5)
    page.mouse.up()
    settle(page)
    turned = chart.evaluate(CAMERA)
    nudge(page, "areas", 2)
    assert len(traces(page, "planes", "plane")) == 2
    assert turned != pytest.approx(first, abs=0.1)
    assert chart.evaluate(CAMERA) == pytest.approx(turned, abs=1e-3)


def test_a_click_explains_a_row_and_a_lasso_lists_rows(visitor, app, paper):
    page, row = visitor(app), int(np.abs(paper.X - [2, 2]).sum(axis=1).argmin())
    click_point(page, "map", *paper.X[row])
    assert f"Row {row + 1:,}" in page.locator(".st-key-selection").inner_text()
    assert "Area 2, because" in page.locator(".st-key-selection").inner_text()
    assert table(page, "terms")[-1][-1] == number_text(paper.training.calr[row])
    lasso(page, "map", [(1, 7), (4, 7), (4, 10), (1, 10)])
    listed = int(page.locator(".st-key-selection h2").inner_text().split()[0])
    assert listed == pytest.approx((np.abs(paper.X - [2.5, 8.5]) < 1.5).all(axis=1).sum(), abs=4)


def test_a_highlight_and_the_layers_reach_every_view_and_the_link(visitor, app):
    page = visitor(app)
    choose(page, "area", "Area 1")
    for layer in ("Misfitted rows", "Residual stems", "One plane", "True areas"):
        page.get_by_text(layer, exact=True).first.click()
        settle(page)
    for shown in (page, visitor(page.url)):
        planes = traces(shown, "planes", "plane")
        assert planes[1]["opacity"] > 3 * planes[2]["opacity"]
        assert shown.locator(".calr-card.faded").count() == 2
        assert {"Beyond ε", "Residuals", "One plane"} <= set(
            shown.evaluate("document.querySelector('#chart-planes').data.map(t => t.name)")
        )


def test_a_slice_names_the_area_that_it_misses_and_moves_through_it(visitor, app):
    page = visitor(f"{app}/?table=tbi_synthetic")
    assert "An exact slice, held at systolic_pressure" in main_text(page)
    missed = page.locator(".st-key-missed button").first
    number = int(missed.inner_text().split()[-1])
    assert number not in traces(page, "map", "polygon")
    missed.click()
    settle(page)
    assert number in traces(page, "map", "polygon")
    choose(page, "up", "Up: systolic_pressure")
    assert "held at glasgow_coma_scale" in main_text(page)


def test_one_predictor_gets_segments_over_shaded_intervals(visitor, app):
    page = visitor(f"{app}/?table=jumps")
    assert sorted(traces(page, "line", "segment")) == [0, 1, 2]
    assert page.locator("#chart-line").evaluate("chart => chart.layout.shapes.length") == 2


def test_everything_survives_a_change_of_page_and_a_namesake_replaces_an_upload(visitor, app):
    page = visitor(app)
    upload(page, "t.csv", sample("paper", 300).table.to_csv(index=False))
    type_in(page, "tau", 0.01)
    nudge(page, "areas", 2)
    before = page.locator(".calr-cards").inner_text()
    for title in ("Data", "Learn", "Explore"):
        go_to(page, title)
    assert page.locator(".calr-cards").inner_text() == before
    assert page.locator(".st-key-widget-tau input").input_value() == "0.01"
    upload(page, "t.csv", sample("plane", 200).table.to_csv(index=False))
    assert tile(page, "Areas") == "0"
    assert "200 rows" in page.locator(".calr-cards").inner_text()


def test_twelve_areas_and_twenty_reruns_leave_no_blank_chart(visitor, app):
    page = visitor(f"{app}/?table=sea_temperature&areas=12&tau=1&delta=0")
    for k in range(20):
        choose(page, "area", "All areas" if k % 2 else f"Area {1 + k // 4}")
    assert len(traces(page, "planes", "plane")) == 13
    assert min(coloured_share(page, "map"), coloured_share(page, "planes")) > 0.02


def test_two_visitors_keep_their_own_tables(visitor, app):
    pages = {"island": visitor(app), "plane": visitor(app)}
    for shape, page in pages.items():
        upload(page, "mine.csv", sample(shape, 300).table.rename(columns={"y": shape}).to_csv(index=False))
    for (shape, page), areas in zip(pages.items(), "10", strict=True):
        nudge(page, "areas", 5)
        assert tile(page, "Areas") == areas
        assert all(line.startswith(f"{shape} = ") for line in page.locator(".equation").all_inner_texts())
    assert "mine.csv" not in visitor(app).content()


def test_a_running_fit_can_be_stopped_and_gives_way_to_a_later_change(visitor, app):
    page = visitor(f"{app}/?table=tiny")
    rows = sample("hill", 200).table.to_csv(index=False)
    upload(page, "hill.csv", rows)
    page.locator(".st-key-widget-solver input").click()
    page.get_by_role("option", name="Mixed-integer programme").click()
    page.get_by_text("Solving the mixed-integer programme").wait_for()
    press(page, "Stop")
    page.get_by_role("button", name="Stopped. Go on").click()
    page.get_by_text("Solving the mixed-integer programme").wait_for()
    choose(page, "solver", "naiveCALR (exact, one area)")
    assert "subsets of these 200 rows" in main_text(page)
    press(page, "Fit a sample of 18 of these rows")
    assert tile(page, "Areas") == "1"


def test_bad_files_get_a_message(visitor, app):
    page = visitor(f"{app}/?table=tiny&areas=[1]&tau=x&at.0=1e999&rows=[99]&layers=3")
    constant = "x,y\n" + "".join(f"{k}.5,7\n" for k in range(9))
    for text, message in (
        ("", "empty"),
        ("a,b\nx,y\n", "no numeric"),
        (constant, "constant"),
        ("x,y\n1,2\n3,5\n", "Too few"),
    ):
        upload(page, "bad.csv", text)
        assert message in page.get_by_test_id("stAlertContentError").inner_text()


def test_a_file_named_at_the_start_opens_and_its_report_works_offline(visitor, tmp_path, mixed_table):
    mixed_table.to_csv(path := tmp_path / "costs.csv", index=False)
    with served([*APP[:-1], str(path), "--port"]) as address:
        assert "smoker is yes" in visitor(address).locator(".calr-cards").inner_text()
    assert main(["fit", str(path), "--no-heldout", "--report", str(tmp_path / "report.html")]) == 0
    report = visitor((tmp_path / "report.html").as_uri())
    report.wait_for_selector("#figure-1 canvas")
    assert report.locator(".calr-card").count() == 3


def test_the_sidebars_edges_columns_and_weights_match_the_library(visitor, app, mixed_table):
    rows = mixed_table.assign(count=np.arange(600) % 4)[["count", *mixed_table]]
    page = visitor(f"{app}/?table=islands&boxes=true")
    page.get_by_text("More settings").click()
    assert "Boxes only" in page.locator(".st-key-widget-edges").inner_html()
    upload(page, "costs.csv", rows.to_csv(index=False))
    choose(page, "weights", "count")
    choose(page, "plane_features", "age")
    page.keyboard.press("Escape")
    type_in(page, "max_edge_features", 2)
    settle(page)
    design = prepare_table(rows, weights="count")
    reg = CALRegressor(edges="boxes", plane_features=["age"], max_edge_features=2)
    errors = (design.y - reg.fit(design.X, design.y, design.weights).predict(design.X)) ** 2
    assert tile(page, "Training MSE") == number_text(np.average(errors, weights=design.weights))
