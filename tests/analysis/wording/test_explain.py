import numpy as np
import pytest
import shapely

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording.explain import explain
from demo_data.shapes import PAPER


def over(model, n=400, noise=0.1):
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 12, (n, 2))
    return Fitted.over(model, X, model.predict(X) + rng.normal(0, noise, n))


@pytest.mark.parametrize("point", [(1, 3.5), (9, 7), (5, 7), (7.8, 3), (4.5, 4.6)])
def test_an_explanation_adds_up_and_finds_the_nearest_edge(point):
    fitted, point = over(PAPER), np.array(point, dtype=float)
    why = explain(fitted, point)
    edges = shapely.multilinestrings(
        np.array([[(-99, 4), (4, 4), (55.5, -99)], [(99, 192), (6, 6), (8, 4)], [(8, 4), (20, 10), (99, 49.5)]])
        / fitted.spread
    )
    assert why.baseline + sum(term.share for term in why.terms) == pytest.approx(PAPER.predict([point])[0])
    assert why.edge.distance == pytest.approx(edges.distance(shapely.Point(point / fitted.spread)))
