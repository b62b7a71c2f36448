"""A visitor's choices survive the browser's history, and a browser that lags."""

from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from benchmarks.driver import settle, visit, widget_named
from demo_data.shapes import sample
from tests.browser.helpers import areas, go_to, main_text, nudge, upload


def test_back_restores_the_view_and_a_reload_says_that_an_upload_is_lost(visitor, app):
    page = visitor(f"{app}/?table=jumps")
    nudge(page, "areas", 1)
    go_to(page, "Data")
    upload(page, "mine.csv", sample("plane", 50).table.drop(columns="x2").to_csv(index=False))
    assert "mine" not in page.url
    for title, count in (("Jumps", None), ("Jumps", 0), ("Jumps", 2)):
        page.go_back()
        settle(page)
        assert page.locator("h1").inner_text().startswith(title)
        assert count is None or areas(page) == count
    for _ in range(3):
        page.go_forward()
        settle(page)
    assert page.locator("h1").inner_text() == "mine.csv"
    visit(page, page.url)
    assert "Your uploaded table is gone" in main_text(page)


def test_a_browser_that_lags_does_not_pin_the_axes_of_an_earlier_fit(window, app):
    held, sockets, lagging = [], [], False

    def connect(socket):
        sockets.append(socket)
        socket.connect_to_server().on_message(lambda data: held.append(data) if lagging else socket.send(data))

    def axes():
        return [page.locator(widget_named(name) + " input").input_value() for name in ("across", "up")]

    def runs_held(count):
        while sum(ForwardMsg.FromString(data).HasField("script_finished") for data in held) < count:
            page.wait_for_timeout(50)

    with window.new_page() as page:
        page.route_web_socket("**/stream", connect)
        visit(page, f"{app}/?table=tbi_synthetic&areas=0&picture=map")
        first, lagging = axes(), True
        for count in (1, 2):
            page.get_by_role("slider").first.press("ArrowRight")
            runs_held(count)
        lagging = False
        for data in held:
            sockets[-1].send(data)
        page.wait_for_url("**areas=2**")
        assert "across" not in page.url
        settle(page)
        nudge(page, "areas", -1)
        assert axes() != first
