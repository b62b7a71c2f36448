import pandas as pd
import pytest

from calr_core import CALRegressor, prepare_table, read_table
from calr_core.numerals import number_text
from demo_data.shapes import PAPER
from tests.pages.visit import Visit


def test_a_point_gets_its_area_its_prediction_and_a_warning_far_out(paper):
    page = Visit(page="Predict")
    page.set("point.0", 14.0)
    page.set("point.1", 11.0)
    assert page.tile("Area") == "Area 1"
    assert page.tile("Predicted y") == number_text(paper.model.predict([[14, 11]])[0])
    assert "Outside the range of the data: x1" in page.text


def test_a_saved_model_is_laid_over_the_table_and_a_broken_one_is_refused():
    page = Visit("predict=saved", "Predict")
    page.upload("broken.json", "{", "A model file (JSON)")
    assert "not valid JSON" in page.text
    page.upload("truth.json", PAPER.to_json(), "A model file (JSON)")
    assert "y = x1 + x2" in page.text
    assert len(page.traces("planes", "plane")) == 3


def test_a_saved_model_sees_its_table_as_the_fit_did_and_needs_none_for_a_point():
    rows = "".join(f"r{k},{k},{3 * k + k % 4}\n" for k in range(40))
    table = f"name,size,cost\n{rows}Total,780,{3 * 780 + 60}\n"
    with pytest.warns(UserWarning, match="summary"):
        design = prepare_table(read_table(table.encode()))
    reg = CALRegressor().fit(design.X, design.y)
    page = Visit("predict=saved", "Predict")
    page.upload("model.json", reg.model_.to_json(), "A model file (JSON)")
    page.set("predict", "point")
    low, high = reg.predict_interval(pd.DataFrame({"size": [19.5]}))[0]
    assert [float(end) for end in page.tile("95% interval").split(" to ")] == pytest.approx([low, high], rel=1e-3)

    page.upload("costs.csv", table)
    page.set("predict", "saved")
    assert page.tile("Rows") == "40"
    assert float(page.tile("MSE on this table")) == pytest.approx(
        ((reg.predict(design.X) - design.y) ** 2).mean(), rel=1e-3
    )

    page.set("predict", "file")
    page.upload("new.csv", "size\n1,5\n20,25\ntbd\n", "Rows to predict")
    assert (
        page.app.dataframe[0].value["size"].tolist()[:2] == ["1.5", "20.25"] and len(page.app.dataframe[0].value) == 3
    )
    page.set("batch.last_row", 2)
    assert len(page.app.dataframe[0].value) == 1
