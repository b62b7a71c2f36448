"""The highlight and the colours, which the browser lays over the figures by itself."""

import pytest

from benchmarks.driver import choose, pick, settle, visit
from calr_core import read_table
from demo_data.make import FOLDER
from tests.browser.helpers import go_to, traces

DOTS = """chart => chart._fullData.filter(trace => trace.meta?.role == 'rows')
    .flatMap(({customdata, marker}) => Array.from(customdata, (own, k) => [own[0], marker.color[k]]))"""


def test_a_look_is_drawn_before_the_server_hears_of_it_and_then_lasts(window, app):
    penguins = read_table(FOLDER / "penguins.csv").dropna(subset=["bill_depth_mm"])
    held, servers, is_cut_off = [], [], False

    def connect(socket):
        servers.append(server := socket.connect_to_server())
        socket.on_message(lambda data: held.append(data) if is_cut_off else server.send(data))

    def assert_has_the_look():
        planes = traces(page, "planes", "plane")
        assert planes[1]["opacity"] > 3 * planes[0]["opacity"]
        keys = page.locator("#chart-change").evaluate("chart => chart.data.filter(t => t.meta?.role == 'level')")
        species = {key["marker"]["color"]: key["name"] for key in keys}
        for chart in ("change", "planes", "effects"):
            dots = dict(page.locator(f"#chart-{chart}").evaluate(DOTS))
            assert [species[dots[row]] for row in sorted(dots)] == penguins["species"].tolist()

    with window.new_page() as page:
        page.route_web_socket("**/stream", connect)
        visit(page, f"{app}/?table=penguins")
        is_cut_off = True
        pick(page, "area", "Area 1")
        pick(page, "colour", "Colour: species")
        page.wait_for_function("calrCharts.get('effects').data.some(trace => trace.meta?.role == 'level')")
        assert_has_the_look()
        assert "species" not in page.url
        is_cut_off = False
        for data in held:
            servers[-1].send(data)
        page.wait_for_url("**area=1&colour=species")
        settle(page)
        assert_has_the_look()

        choose(page, "colour", "Colour: body_mass_g")
        masses = [mass for _, mass in sorted(page.locator("#chart-planes").evaluate(DOTS))]
        assert masses == pytest.approx(penguins["body_mass_g"].clip(2900, 6000).tolist(), abs=30)
        page.go_back()
        settle(page)
        assert_has_the_look()

        go_to(page, "Check")
        polygons = traces(page, "stability", "polygon")
        assert polygons[1]["opacity"] > 3 * polygons[0]["opacity"]
