"""A visitor's state: it survives history, lag and a change of page, and stays private."""

from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from benchmarks.driver import settle, type_in, visit
from demo_data.shapes import sample
from tests.browser.helpers import areas, go_to, main_text, nudge, upload


def test_back_restores_the_view_and_a_reload_says_that_an_upload_is_lost(visitor, app):
    page = visitor(f"{app}/?table=jumps")
    nudge(page, "areas", 1)
    go_to(page, "Data")
    upload(page, "mine.csv", sample("plane", 50).table.to_csv(index=False))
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
        return [page.locator(f".st-key-widget-{name} input").input_value() for name in ("across", "up")]

    def runs_held(count):
        while sum(ForwardMsg.FromString(data).HasField("script_finished") for data in held) < count:
            page.wait_for_timeout(50)

    with window.new_page() as page:
        page.route_web_socket("**/stream", connect)
        visit(page, f"{app}/?table=tbi_synthetic&areas=0")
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


def test_everything_survives_a_change_of_page_and_a_namesake_replaces_an_upload(visitor, app):
    page = visitor(f"{app}/?table=tiny")
    upload(page, "t.csv", sample("paper", 300).table.to_csv(index=False))
    type_in(page, "tau", 0.01)
    nudge(page, "areas", 2)
    before = page.locator(".calr-cards").text_content()
    for title in ("Data", "Learn", "Explore"):
        go_to(page, title)
    assert page.locator(".calr-cards").text_content() == before
    assert page.locator(".st-key-widget-tau input").input_value() == "0.01"
    upload(page, "t.csv", sample("plane", 200).table.to_csv(index=False))
    assert areas(page) == 0
    assert "200 rows" in page.locator(".calr-cards").text_content()


def test_two_visitors_keep_their_own_tables(visitor, app):
    pages = {shape: visitor(f"{app}/?table=tiny") for shape in ("island", "plane")}
    for shape, page in pages.items():
        upload(page, "mine.csv", sample(shape, 300).table.rename(columns={"y": shape}).to_csv(index=False))
    for (shape, page), count in zip(pages.items(), (1, 0), strict=True):
        nudge(page, "areas", 2)
        assert areas(page) == count
        assert all(line.startswith(f"{shape} = ") for line in page.locator(".equation").all_text_contents())
    assert "mine.csv" not in visitor(f"{app}/data").content()
