from tests.pages.visit import Visit


def test_a_name_and_a_unit_reach_the_sentence_the_axes_and_the_rules():
    page = Visit("table=nile", "Data")
    page.set("names.1", "The <b>flow")
    page.set("units.1", "km³")
    page.set("labelled", "year")
    page.set("names.0", "the <b>flow")
    assert "keeps its own name" in page.text
    page.go_to("Explore")
    assert page.texts("calr-headline") == ["The <b>flow drops by 280 km³ around 1899."]
    assert page.figure("change")["layout"]["yaxis"]["title"]["text"] == "The &#60;b&#62;flow (km³)"
    assert page.texts("equation")[0].startswith("The <b>flow =")
    for name in ("Predict", "Check"):
        page.go_to(name)
        assert not page.app.error
