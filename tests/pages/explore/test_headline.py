import numpy as np
import pandas as pd
import pytest

from calr_core import CALRegressor, assess
from tests.pages.visit import Visit


def test_the_finding_leads_and_a_predictor_that_restates_the_target_goes_with_one_click():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"age": rng.integers(18, 65, 400), "bmi": rng.normal(30, 5, 400).round(1)})
    rows["smoker"] = rng.choice(["no", "yes"], 400)
    is_at_risk = (rows.smoker == "yes") & (rows.bmi > 30)
    rows["cost"] = (100 * rows.age + 9000 * is_at_risk + rng.normal(0, 400, 400)).round()

    page = Visit("table=tiny")
    page.upload("premiums.csv", rows.assign(double_cost=2 * rows["cost"]).to_csv(index=False))
    assert "cost nearly restates double_cost" in page.text
    page.set("target", "cost")
    page.press("Leave it out")
    assert page.texts("calr-headline") == [assess(CALRegressor(), rows.iloc[:, :3], rows["cost"]).headline]
    page.set("picture", "map")
    assert page.traces("map", "number")[1]["text"] == ["1"]
    assert sorted(page.traces("effects", "segment")) == [0, 1]

    page.go_to("Check")
    layout = page.figure("stability")["layout"]
    titles = [layout[axis]["title"]["text"] for axis in ("xaxis", "yaxis")]
    pickers = [page.widget(name).proto for name in ("across", "up")]
    assert [picker.options[picker.default].partition(": ")[2] for picker in pickers] == titles


def test_doubtful_areas_look_it_and_one_click_keeps_the_rest():
    page = Visit("table=paper_example&areas=3&tau=1&delta=0&picture=map")
    dashes = [trace["line"]["dash"] for number, trace in page.traces("map", "polygon").items() if number]
    assert set(dashes) == {"solid", "dot"}
    page.press("Keep what held")
    assert len(page.traces("map", "polygon")) == 1 + dashes.count("solid")


@pytest.mark.parametrize(("demo", "family"), [("penguin_sex", "binomial"), ("hurricanes", "poisson")])
def test_the_app_picks_the_family_and_every_page_follows(demo, family):
    visit = Visit(f"table={demo}")
    assert visit.widget("family").value == family and "held-out" in visit.verdict
    assert "Deviance" in visit.figure("errors")["layout"]["title"]["text"]
    visit.go_to("Check")
    for section in ("sizes", "residuals", "differences", "coefficients", "edges"):
        visit.set("check", section)
        assert not visit.app.error
    visit.go_to("Predict")
    if family == "binomial":
        assert visit.tile("Predicted chance of sex = male").endswith("%")
    else:
        assert 1 < float(visit.tile("Predicted rate of major_hurricanes")) < 5

        visit.go_to("Explore")
        visit.set("family", "gaussian")
        assert "RMSE" in visit.verdict
