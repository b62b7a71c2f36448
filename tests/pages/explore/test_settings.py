from tests.pages.visit import Visit


def test_changed_settings_stand_by_the_title_and_do_not_follow_to_another_table():
    page = Visit("table=penguins&continuous=true&tau=0.2&seed=3")
    labels = [
        button.label.replace("\\", "").replace("\u2060", "")
        for button in page.app.button
        if button.key and "unset" in button.key
    ]
    assert labels == ["τ = 0.2", "Seed: 3", "No jumps"]
    page.press("No jumps")
    assert "continuous" not in page.link and "tau=0.2" in page.link
    page.set("table", "nile")
    assert page.link == "table=nile"


def test_the_picture_that_answers_leads_and_one_click_gives_the_map():
    page = Visit("table=penguins")
    assert page.traces("change", "means") and page.component("chart-map") is None
    page.set("picture", "map")
    assert page.traces("map", "polygon")
    page.set("look-for", "of:body_mass_g")
    assert page.traces("subgroups", "effect") and "assigned at random" in page.text
