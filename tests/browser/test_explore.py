import re

import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image

from benchmarks.driver import choose, click_point, lasso, pixel, settle, type_in
from benchmarks.planted import visits
from calr_core import CALF, CALRegressor, assess, plot, prepare_table, read_table
from calr_core.numerals import number_text
from demo_data.make import FOLDER
from tests.browser.helpers import (
    areas,
    assert_shows,
    bars,
    coloured_share,
    download,
    go_to,
    main_text,
    nudge,
    polygon,
    press,
    table,
    toggle,
    traces,
    upload,
    verdict,
)

GL = "chart._fullLayout.scene._scene.glplot.gl"
CAMERA = "chart => chart._fullLayout.scene._scene.getCamera().eye"


def test_a_first_visit_shows_the_verdict_and_the_librarys_figures_without_scrolling(visitor, app):
    page, design = visitor(app), prepare_table(read_table(FOLDER / "paper_example.csv"))
    assert areas(page) == 2
    assert verdict(page).startswith("Verdict: The areas are real (p < 0.001).")
    for part in ("#chart-map", "#chart-planes", "#chart-errors", ".calr-verdict"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= page.locator("#chart-rules").bounding_box()["y"] < 860
        assert box["x"] + box["width"] <= 1440
    assert coloured_share(page, "planes") > 0.02
    reg = CALRegressor().fit(design.X, design.y)
    drawn = {trace.meta["area"]: list(trace.x) for trace in plot.areas(reg, design.X, design.y).data[:3]}
    assert {number: trace["x"] for number, trace in traces(page, "map", "polygon").items()} == drawn
    press(page, "The evidence", "link")
    assert [row[2] for row in table(page, "stability")] == ["10 of 10"] * 3


def test_an_upload_and_a_change_of_m_match_the_library(visitor, app):
    data = (FOLDER / "sea_temperature.csv").read_bytes()
    design = prepare_table(read_table(data))
    X = design.X.to_numpy()
    page = visitor(f"{app}/?table=tiny")
    upload(page, "sea.csv", data)
    for count, steps in ((1, 2), (2, 1)):
        nudge(page, "areas", steps)
        estimator = CALRegressor(count).fit(design.X, design.y)
        model, polygons, planes = estimator.model_, traces(page, "map", "polygon"), traces(page, "planes", "plane")
        assert sorted(polygons) == sorted(planes) == list(range(count + 1))
        for number, plane in planes.items():
            corners = np.column_stack([plane["x"], plane["y"]])
            np.testing.assert_allclose(plane["z"], model.functions[number](corners))
            assert set(model.apply(corners.reshape(-1, 3, 2).mean(axis=1))) == {number}
            if number:
                assert np.array_equal(shapely.contains_xy(polygon(polygons[number]), X), model.apply(X) == number)
        assert_shows(page, found := assess(estimator, design.X, design.y))
    assert traces(page, "rules", "words")[None]["text"] == list(plot.rules(estimator, design.X, design.y).data[-1].text)
    page.get_by_text("Errors as tables").click()
    assert [row[1] for row in table(page, "comparison")] == list(map(number_text, found.errors["mse"]))
    press(page, "Download")
    assert CALF.from_json(download(page, "Model (JSON)")) == model
    assert download(page, "Report (HTML)").count('calr-card"') == 3
    with page.expect_download() as saved:
        page.locator("#chart-map [data-title*=PNG]").dispatch_event("click")
    with Image.open(saved.value.path()) as picture:
        assert (picture.width > 1200, picture.convert("RGBA").getpixel((0, 0))) == (True, (255, 255, 255, 255))


def test_the_camera_survives_a_refit_and_a_lost_context(visitor, app):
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
    chart.evaluate(f"chart => {GL}.getExtension('WEBGL_lose_context').loseContext()")
    page.wait_for_function(
        f"chart => chart._fullLayout?.scene?._scene?.glplot && !{GL}.isContextLost()", arg=chart.element_handle()
    )
    settle(page)
    assert coloured_share(page, "planes") > 0.01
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
    click_point(page, "rules", 300, traces(page, "rules", "areas")[None]["y"][0])
    toggle(page, "View")
    for layer in ("Misfitted rows", "Residual stems", "One plane", "True areas"):
        page.locator(".st-key-widget-layers").get_by_text(layer).click()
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
    assert "A slice, held at systolic_pressure" in main_text(page)
    missed = page.locator(".st-key-missed button").first
    number = int(missed.inner_text().split()[-1])
    assert number not in traces(page, "map", "polygon")
    missed.click()
    settle(page)
    assert number in traces(page, "map", "polygon")
    choose(page, "up", "Up: systolic_pressure")
    assert "held at glasgow_coma_scale" in main_text(page)


def test_the_map_buttons_refit_and_say_what_that_costs(visitor, app, mixed_table):
    rows, page = mixed_table[:300], visitor(f"{app}/?table=tiny")
    X, y = rows.iloc[:, :-1], rows["cost"]
    upload(page, "costs.csv", rows.to_csv(index=False))
    free = assess(CALRegressor(), X, y).errors.loc[("held-out", "CALR"), "mse"]
    choose(page, "across", "Across: age")
    choose(page, "up", "Up: region")
    assert page.locator("#chart-map").evaluate("chart => chart.layout.yaxis.ticktext.toSorted()") == sorted(
        set(X.region)
    )
    toggle(page, "View")
    for button, limit in (
        ("Fit on this map", {"edge_features": ["age", "region"]}),
        ("Best map", {"max_edge_features": 2}),
    ):
        press(page, button)
        assert_shows(page, found := assess(CALRegressor(**limit), X, y))
        kept = found.errors.loc[("held-out", "CALR"), "mse"]
        assert f"in held-out MSE: {number_text(kept)}, against {number_text(free)}" in main_text(page)
        assert ("The map is exact" in main_text(page), "slice" in main_text(page)) == (True, False)


def test_an_adjustment_refits_at_once_is_used_everywhere_and_can_be_undone(visitor, app):
    page, rows = visitor(f"{app}/?table=penguins&adjust=true&colour=species"), read_table(FOLDER / "penguins.csv")
    X, y, solver = rows[["flipper_length_mm", "body_mass_g"]], rows["bill_depth_mm"], bars(page)["CALR"][0]
    assert "Gentoo" in page.locator("#chart-map").inner_text()
    type_in(page, "edge.0", 212.5)
    settle(page)
    page.mouse.move(*pixel(page, "map", 212.5, 5800))
    page.mouse.down()
    page.mouse.move(*pixel(page, "map", 218.5, 5800), steps=5)
    page.mouse.up()
    settle(page)
    length = float(page.locator(".st-key-widget-edge-0 input").input_value())
    assert length == pytest.approx(218.5, abs=0.6)
    press(page, "Download")
    model = CALF.from_json(download(page, "Model (JSON)"))
    page.keyboard.press("Escape")
    assert np.array_equal(model.apply(X), X.flipper_length_mm >= length)
    assert bars(page)["CALR"][0] == pytest.approx(np.mean((y - model.predict(X)) ** 2))
    assert f"against the solver's {number_text(solver)}" in verdict(page)
    assert "chosen after seeing the rows" in verdict(page)
    lasso(page, "map", [(175, 3000), (190, 3000), (190, 4000), (175, 4000)])
    assert len(traces(page, "map", "polygon")) == 3
    press(page, "Undo")
    go_to(page, "Predict")
    assert "as you adjusted them" in main_text(page)
    go_to(page, "Explore")
    press(page, "Reset")
    assert (bars(page)["CALR"][0], verdict(page)[:8]) == (solver, "Verdict:")
    type_in(page, "edge.0", 212.5)
    settle(page)
    assert "adjusted by hand are gone" in main_text(visitor(page.url))


def test_a_wild_row_is_named_marked_and_left_out_with_one_click(visitor, app):
    page, day = visitor(f"{app}/?table=tiny"), np.arange(60)
    level = (5 + 3 * (day > 30) + np.random.default_rng(0).normal(0, 0.3, 60)).round(1)
    upload(page, "levels.csv", pd.DataFrame({"day": day, "level": np.where(day == 16, 53, level)}).to_csv(index=False))
    assert "row 17 has level = 53" in main_text(page)
    assert traces(page, "line", "wild")
    press(page, "Refit without it")
    assert (bars(page)["CALR"][0] < 0.15, traces(page, "line", "wild")) == (True, {})


def test_one_predictor_gets_segments_over_shaded_intervals(visitor, app):
    page = visitor(f"{app}/?table=jumps")
    assert sorted(traces(page, "line", "segment")) == [0, 1, 2]
    assert page.locator("#chart-line").evaluate("chart => chart.layout.shapes.length") == 2


def test_twelve_areas_and_twenty_reruns_leave_no_blank_chart(visitor, app):
    page = visitor(f"{app}/?table=sea_temperature&areas=12&tau=1&delta=0")
    rules = page.locator("#chart-rules")
    for k in range(20):
        draws = page.locator("#chart-planes").get_attribute("data-draws")
        rules.evaluate(
            "(chart, k) => chart.emit('plotly_click', {points: [{data: chart.data[0], customdata: [k]}]})", k % 13
        )
        page.wait_for_selector(f'#chart-planes:not([data-draws="{draws}"]):not([data-drawing])')
    choose(page, "area", "All areas")
    assert len(traces(page, "planes", "plane")) == 13
    assert min(coloured_share(page, "map"), coloured_share(page, "planes")) > 0.02


def test_one_click_leads_from_patients_to_the_true_edge_and_no_label_is_lost(visitor, app):
    X, y, place, patient = visits(0, 7)
    rows = pd.DataFrame(X, columns=["dose", "age", "weight"]).assign(patient=patient, response=y).round(2)
    page = visitor(f"{app}/?table=paper_example")
    upload(page, "visits.csv", rows.to_csv(index=False))
    assert page.locator("#chart-rules .textpoint text").count() == len(traces(page, "rules", "words")[None]["text"])
    press(page, "Use it as the groups")
    assert "The area is real" in verdict(page)
    (edge,) = re.findall(r"dose [≤≥] ([\d.]+)", page.locator(".calr-headline").inner_text())
    assert float(edge) == pytest.approx(place, abs=0.1)
