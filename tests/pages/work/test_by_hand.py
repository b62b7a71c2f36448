from tests.pages.visit import Visit


def edge_of(page):
    return page.widget("edge.0").value


def test_an_adjustment_returns_with_its_settings_and_is_offered_under_others():
    page = Visit("table=penguins&adjust=true")
    solvers = edge_of(page)
    page.set("edge.0", 212.5)
    page.set("tau", 0.01)
    assert edge_of(page) == solvers and "You adjusted them by hand under other settings" in page.text
    page.set("tau", 0.05)
    assert edge_of(page) == 212.5
    page.press("Undo")
    assert edge_of(page) == solvers

    page.set("edge.0", 210.5)
    for tau, button in ((0.02, "Undo"), (0.03, "Put mine back")):
        page.set("tau", tau)
        page.press(button)
        assert edge_of(page) == 210.5 and page.verdict.startswith("Adjusted by hand")


def test_nothing_is_offered_for_other_predictors():
    page = Visit("table=penguins&adjust=true")
    page.set("edge.0", 212.5)
    page.set("features", ["body_mass_g"])
    assert "under other settings" not in page.text
