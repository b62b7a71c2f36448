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
