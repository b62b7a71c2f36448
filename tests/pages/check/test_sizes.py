from pages.check import sizes
from tests.pages.visit import Visit


def test_a_solid_point_brings_back_the_visitors_own_tau(monkeypatch):
    clicks = []
    monkeypatch.setattr(sizes, "chart", lambda *parts: clicks and parts[-1]({"points": [clicks.pop()]}))
    page = Visit("table=jumps&tau=0.01&check=sizes", "Check")
    for size, tau in ((5, "tau=1.0"), (2, "tau=0.01")):
        clicks.append(size)
        page.go_to("Check")
        page.go_to("Check")
        assert {f"areas={size}", tau} <= set(page.link.split("&"))
    assert "delta" not in page.link
