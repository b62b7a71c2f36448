from tests.pages.visit import Visit


def test_each_control_says_what_it_did_or_what_value_would():
    page = Visit("table=penguins")
    page.set("delta", 0.0)
    assert page.texts("answer")[0].startswith("No change. A second area would enter at τ = ")
    page.set("tau", float(page.texts("answer")[0].partition("τ = ")[2].split()[0].rstrip(".")))
    assert page.areas == 2
    assert page.texts("answer") == ["Now 2 areas, from 1."]
    page.set("epsilon", 0.5)
    assert "rows lie outside the band" in page.texts("answer")[0]
    assert page.traces("planes", "epsilon")
