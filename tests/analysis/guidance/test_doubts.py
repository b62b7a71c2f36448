from dataclasses import replace

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.guidance.doubts import doubts_about, range_doubts
from demo_data.shapes import area, planted


def over(model, n=400, noise=0.1):
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 12, (n, 2))
    return Fitted.over(model, X, model.predict(X) + rng.normal(0, noise, n))


def test_an_area_that_repeats_the_default_is_doubted_even_with_no_delta():
    x = np.linspace(0, 3, 300)[:, None]
    y = np.where(x[:, 0] > 2, 9, x[:, 0]) + np.random.default_rng(0).normal(0, 0.1, 300)
    model = planted([0, 1], area([0, 1], (1, 1)), area([9, 0], (-1, -2)))
    doubts = doubts_about(replace(Fitted.over(model, x, y), delta=0.0))
    assert doubts == ["Default and Area 1 could share one plane: chance explains the difference."]


def test_each_doubt_is_raised_and_a_good_fit_has_none(paper, mixed):
    assert doubts_about(paper) == doubts_about(mixed) == []
    few, close = doubts_about(over(planted([0, 0, 0], area([0.01, 0, 0], (1, 1, 2)))))
    assert "Area 1 has only" in few
    assert "within δ" in close
    assert "Collinear predictors: x1, x2" in doubts_about(replace(paper, X=paper.X[:, :1] * [1, 2]))[-1]
    assert range_doubts(paper, np.array([1.0, 1.0])) == []
    assert "range of the data: x1" in range_doubts(paper, np.array([20.0, 1.0]))[0]
