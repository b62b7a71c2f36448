import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calr_core import CALRegressor, CALRError
from calr_core.analysis.adjusting import adjusted, hull_of, merged, regions_of, with_edge_at, without
from calr_core.analysis.verdict.assess import fitted_to
from calr_core.model import Polyhedron

VIEW = np.array([[0, 12], [0, 12]])


def box(left, right, low, high):
    return Polyhedron([[-1, 0], [1, 0], [0, -1], [0, 1]], [-left, right, -low, high])


def test_a_drawn_shape_becomes_its_hull_and_may_not_overlap(paper):
    corner, convex = hull_of(np.array([(0, 0), (6, 0), (4, 4), (0, 4)]), VIEW)
    hook, hook_convex = hull_of(np.array([(3, 1), (9, 1), (9, 2), (4, 2), (4, 8), (3, 8)]), VIEW)
    assert (convex, hook_convex, hook.contains([[5, 4]])[0]) == (True, False, True)
    assert adjusted(paper, (corner,)).model.areas[0].function.coef == pytest.approx([1, 1], abs=0.02)
    with pytest.raises(CALRError, match="would overlap Area 1"):
        adjusted(paper, (corner, hook))
    with pytest.raises(CALRError, match="would leave Area 1 with 0 rows"):
        adjusted(paper, (box(20, 21, 20, 21),))


def test_a_shared_edge_moves_for_both_areas_and_a_merge_holds_both():
    regions = box(0, 4, 0, 5), box(4, 8, 1, 6), box(9, 11, 0, 5)
    assert with_edge_at(regions, 1, 1, 3) == (box(0, 3, 0, 5), box(3, 8, 1, 6), regions[2])
    union, other = merged(regions, 1, 2, np.ones(2))
    points = np.random.default_rng(0).uniform(-2, 12, (500, 2))
    assert (union.contains(points).tolist(), other) == (box(0, 8, 0, 6).contains(points).tolist(), regions[2])


def test_planes_are_weighted_and_keep_their_signs():
    rng = np.random.default_rng(0)
    x, weights = rng.uniform(0, 10, 200), rng.uniform(1, 9, 200)
    y = -np.abs(x - 5) + rng.normal(0, 0.1, 200)
    solved = fitted_to(CALRegressor(0, slope_signs={0: 1}), x[:, None], y, weights)
    falling, rising = adjusted(solved, (Polyhedron([[1]], [5]),)).model.functions
    assert falling.coef[0] == 0
    assert rising.coef[0] == pytest.approx(np.polyfit(x[x <= 5], y[x <= 5], 1, w=weights[x <= 5] ** 0.5)[0])


@given(st.integers(1, 2), st.integers(0, 1), st.floats(-6, 6), st.sampled_from(["move", "remove", "merge"]))
def test_any_change_is_refused_or_leaves_a_sound_model(paper, number, facet, shift, kind):
    regions = regions_of(paper)
    try:
        if kind == "move":
            regions = with_edge_at(regions, number, facet, regions[number - 1].b[facet] + shift)
        else:
            regions = without(regions, number) if kind == "remove" else merged(regions, 1, 2, paper.spread)
        fitted = adjusted(paper, regions)
    except CALRError:
        return
    fitted.model.check()
    assert [fitted.residuals.sum(), fitted.residuals @ fitted.training.calr] == pytest.approx([0, 0], abs=1e-6)
