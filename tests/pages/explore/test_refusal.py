from tests.pages.visit import Visit


def test_a_refusal_draws_its_planes_and_offers_a_wider_band():
    page = Visit("table=penguins&solver=cas")
    assert any("casCALR" in button.label for button in page.app.button)
    assert len(page.traces("refusal", "plane")) > 1
    assert len(page.traces("refusal", "strays")) == 1
    page.press("Go on with ε")
    assert page.verdict.startswith("Verdict:")


def test_a_refusal_offers_the_general_solver():
    page = Visit("table=penguins&solver=cas2")
    page.press("Use the general solver")
    assert page.areas == 1
    assert "Solver:" not in page.text
