"""Explore, as only a browser shows it: its layout, its 3-D picture, and what the mouse does."""

import numpy as np
import pytest
from PIL import Image

from benchmarks.driver import click_point, lasso, pixel, settle, visit, widget_named
from calr_core import CALF, read_table
from calr_core.numerals import number_text
from demo_data.make import FOLDER
from tests.browser.helpers import bars, coloured_share, download, nudge, press, table, traces, verdict

GL = "chart._fullLayout.scene._scene.glplot.gl"
CAMERA = "chart => chart._fullLayout.scene._scene.getCamera().eye"


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()
    settle(page)


def test_a_first_visit_needs_no_scrolling_and_the_mouse_picks_rows(visitor, app, paper):
    page = visitor(app)
    assert verdict(page).startswith("Verdict: The areas are real (p < 0.001).")
    for part in ("#chart-map", "#chart-planes", "#chart-errors", ".calr-headline", ".calr-replies"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= page.locator("#chart-rules").bounding_box()["y"] < 860
        assert box["x"] + box["width"] <= 1440
    assert coloured_share(page, "planes") > 0.02

    row = int(np.abs(paper.X - [2, 2]).sum(axis=1).argmin())
    click_point(page, "map", *paper.X[row])
    assert f"Row {row + 1:,}" in page.locator(".st-key-selection").inner_text()
    assert "Area 2, because" in page.locator(".st-key-selection").inner_text()
    assert table(page, "terms")[-1][-1] == number_text(paper.training.calr[row])
    lasso(page, "map", [(1, 7), (4, 7), (4, 10), (1, 10)])
    listed = int(page.locator(".st-key-selection h2").inner_text().split()[0])
    assert listed == pytest.approx((np.abs(paper.X - [2.5, 8.5]) < 1.5).all(axis=1).sum(), abs=4)

    with page.expect_download() as saved:
        page.locator("#chart-map [data-title*=PNG]").dispatch_event("click")
    with Image.open(saved.value.path()) as picture:
        assert picture.width > 1200
        assert picture.convert("RGBA").getpixel((0, 0)) == (255, 255, 255, 255)


def test_the_camera_survives_a_refit_and_a_lost_context_and_no_rerun_opens_another(visitor, app):
    """A browser allows about sixteen WebGL contexts, and blanks the oldest. So no rerun may open a new one."""
    page = visitor(f"{app}/?table=sea_temperature&areas=12&tau=1&delta=0&picture=map")
    chart = page.locator("#chart-planes")
    assert len(traces(page, "planes", "plane")) == 13
    assert min(coloured_share(page, "map"), coloured_share(page, "planes")) > 0.02
    first = chart.evaluate(CAMERA)
    box = chart.bounding_box()
    drag(page, (box["x"] + 200, box["y"] + 60), (box["x"] + 330, box["y"] + 110))
    turned = chart.evaluate(CAMERA)
    assert turned != pytest.approx(first, abs=0.1)

    chart.evaluate(f"chart => {{ window.firstContext = {GL} }}")
    nudge(page, "areas", -1)
    click_point(page, "rules", 300, traces(page, "rules", "areas")[None]["y"][0])
    planes = traces(page, "planes", "plane")
    assert len(planes) == 12
    assert planes[1]["opacity"] > 3 * planes[2]["opacity"]
    assert chart.evaluate(f"chart => window.firstContext === {GL} && !window.firstContext.isContextLost()")
    assert chart.evaluate(CAMERA) == pytest.approx(turned, abs=1e-3)

    chart.evaluate(f"chart => {GL}.getExtension('WEBGL_lose_context').loseContext()")
    page.wait_for_function(
        f"chart => chart._fullLayout?.scene?._scene?.glplot && !{GL}.isContextLost()", arg=chart.element_handle()
    )
    settle(page)
    assert coloured_share(page, "planes") > 0.005
    assert chart.evaluate(CAMERA) == pytest.approx(turned, abs=1e-3)


def test_an_edge_is_dragged_an_area_is_drawn_and_the_download_has_them(visitor, app):
    rows = read_table(FOLDER / "penguins.csv")
    X, y = rows[["flipper_length_mm", "body_mass_g"]], rows["bill_depth_mm"]
    page = visitor(f"{app}/?table=penguins&adjust=true")
    edge = page.locator(widget_named("edge-0") + " input")
    drag(page, pixel(page, "map", float(edge.input_value()), 5000), pixel(page, "map", 218.5, 5000))
    length = float(edge.input_value())
    assert length == pytest.approx(218.5, abs=0.6)

    press(page, "Download")
    model = CALF.from_json(download(page, "Model (JSON)"))
    assert download(page, "Report (HTML)").count('calr-card"') == 2
    page.keyboard.press("Escape")
    assert np.array_equal(model.apply(X), X.flipper_length_mm >= length)
    assert bars(page)["CALR"][0] == pytest.approx(np.mean((y - model.predict(X)) ** 2))

    lasso(page, "map", [(175, 3000), (190, 3000), (190, 4000), (175, 4000)])
    assert len(traces(page, "map", "polygon")) == 3
    press(page, "Undo")
    assert len(traces(page, "map", "polygon")) == 2


def test_on_a_phone_the_rules_are_lines_and_the_picture_lets_a_swipe_through(browser, app):
    page = browser.new_page(viewport={"width": 390, "height": 800}, has_touch=True, is_mobile=True)
    visit(page, f"{app}/?table=penguins")
    assert "flipper_length_mm ≥" in page.locator(".calr-narrow").inner_text()
    assert page.locator(".calr-narrow").is_visible()
    assert page.locator("#chart-change").evaluate("chart => chart._fullLayout.dragmode") is False
    page.close()


def test_the_pictures_work_without_plotlys_private_camera(visitor, app):
    page = visitor(f"{app}/?table=penguins")
    page.evaluate("""() => {
        const scene = calrCharts.get('planes')._fullLayout.scene._scene, {getCamera} = scene;
        // Plotly's own calls must go on, so only those from our script find it missing.
        const isOurs = () => new Error().stack.includes('cameraOf');
        Object.defineProperty(scene, 'getCamera', {get: () => isOurs() ? undefined : getCamera});
    }""")
    click_point(page, "rules", 300, traces(page, "rules", "areas")[None]["y"][0])
    planes = traces(page, "planes", "plane")
    assert planes[1]["opacity"] > 3 * planes[0]["opacity"]
    assert coloured_share(page, "planes") > 0.005
