import numpy as np

from calr_core.analysis.fitted import Fitted
from demo_data.shapes import area, planted


def over(model, n=400, noise=0.1):
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 12, (n, 2))
    return Fitted.over(model, X, model.predict(X) + rng.normal(0, noise, n))


def test_a_sample_for_drawing_keeps_a_small_area():
    large = over(planted([0, 0, 0], area([5, 0, 0], (1, 1, 0.5))), n=100_000)
    assert len(large.sample) < 3000
    assert (large.labels[large.sample] == 1).sum() >= 70
