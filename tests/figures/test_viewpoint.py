from dataclasses import replace

import numpy as np
import pytest
import shapely

from calr_core.analysis.fitted import Fitted
from calr_core.figures.scene import Scene
from calr_core.figures.viewpoint import best_viewpoint, central_row, near_slice, view_text
from demo_data.make import TABLES, tbi_truth


def over(model, n=400, noise=0.1):
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 12, (n, 2))
    return Fitted.over(model, X, model.predict(X) + rng.normal(0, noise, n))


@pytest.fixture(scope="module")
def tbi():
    rows = TABLES["tbi_synthetic"]().to_numpy()
    return Fitted.over(tbi_truth(), rows[:, :-1], rows[:, -1])


def test_the_opening_slice_shows_the_first_change_and_no_solid_row_is_misplaced(tbi):
    viewpoint = best_viewpoint(tbi)
    scene = Scene(tbi, viewpoint)
    assert set(viewpoint.axes) == {side.cut.lead for side in tbi.changes[0].told[0].where} == {0, 2}
    assert len(scene.missed) == 2
    assert view_text(tbi, viewpoint).startswith("A slice, held at x2 = ")
    near = near_slice(tbi, viewpoint, tbi.sample)
    assert 0 < near.mean() < 1
    for number, parts in enumerate(scene.polygons):
        assert shapely.contains_xy(shapely.MultiPolygon(parts), scene.points[near & (scene.labels == number)]).all()
    through = replace(viewpoint, at=tuple(tbi.X[central_row(tbi, scene.missed[0])]))
    assert scene.missed[0] not in Scene(tbi, through).missed
