import numpy as np
import pandas as pd

from calr_core import CALRegressor
from calr_core.analysis.adjusting import adjusted, regions_of
from calr_core.analysis.verdict.assess import fitted_to
from calr_core.figures.handling import drawn_region
from calr_core.figures.scene import Scene
from calr_core.figures.viewpoint import Viewpoint


def test_an_area_drawn_on_a_slice_stops_at_one_that_the_slice_does_not_show():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.uniform(0, 10, (600, 3)), columns=["a", "b", "c"])
    fitted = fitted_to(CALRegressor(), X, 5.0 * (X.c > 7) + rng.normal(0, 0.1, 600), None)
    scene = Scene(fitted, Viewpoint((0, 1), (5.0, 5.0, 2.0)))
    region, _ = drawn_region(scene, {"x": [1, 6, 6, 1], "y": [1, 1, 6, 6]})
    labels = adjusted(fitted, (*regions_of(fitted), region)).labels
    assert ((labels == 2) == (X.a.between(1, 6) & X.b.between(1, 6) & (X.c < 7))).all()
