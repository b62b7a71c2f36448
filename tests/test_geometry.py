import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from calr_core.geometry.slices import slice_intervals, slice_polygons, triangles
from calr_core.paper import cac, cacs
from demo_data.make import JUMPS, tbi_truth
from demo_data.shapes import ISLANDS, PAPER
from tests.oracles import in_hull

SQUARE = [(0, 12), (0, 12)]


@st.composite
def lattice_rows(draw):
    """On a small lattice, duplicates, collinear rows and rows on the hull are the rule."""
    d = draw(st.integers(1, 4))
    rows = draw(st.lists(st.tuples(*[st.integers(-2, 2)] * d), min_size=2, max_size=12))
    return np.array(rows, dtype=float), np.arange(len(rows)) < draw(st.integers(1, len(rows) - 1))


@pytest.mark.parametrize("enclose", [cac, cacs])
@settings(max_examples=150)
@given(lattice_rows(), st.sampled_from([1e-3, 1, 1e8]))
def test_cac_and_cacs_agree_with_a_hull_test(enclose, rows, unit):
    X, members = rows
    scaled = X * unit ** (np.arange(X.shape[1]) % 2)
    region = enclose(scaled, members)
    assert (region is None) == any(in_hull(X[members], x) for x in X[~members])
    assert region is None or np.array_equal(region.contains(scaled), members)


@pytest.mark.parametrize("enclose", [cac, cacs])
def test_an_area_has_a_handful_of_facets(enclose):
    X = np.random.default_rng(0).uniform(0, 12, (5000, 2))
    region = enclose(X, ISLANDS.apply(X) == 3)
    assert np.array_equal(region.contains(X), ISLANDS.apply(X) == 3)
    assert len(region.b) <= 7


def test_polygons_have_the_papers_corners():
    default, (first,), (second,) = slice_polygons(PAPER, (0, 1), np.zeros(2), SQUARE)
    assert first.symmetric_difference(shapely.Polygon([(0, 0), (6, 0), (4, 4), (0, 4)])).area < 1e-9
    assert second.symmetric_difference(shapely.Polygon([(6, 6), (8, 4), (12, 6), (12, 12), (9, 12)])).area < 1e-9
    assert sum(part.area for part in default) == pytest.approx(144 - first.area - second.area)


def test_the_default_has_holes_that_its_triangles_leave_open():
    ((default,), *_) = slice_polygons(ISLANDS, (0, 1), np.zeros(2), SQUARE)
    tiles = triangles([default])
    assert len(default.interiors) == 3
    assert shapely.area(shapely.polygons(tiles)).sum() == pytest.approx(default.area)
    assert not ISLANDS.apply(tiles.mean(axis=1)).any()


@given(st.integers(0, 10**6))
def test_a_slice_shows_the_area_that_the_model_assigns(seed):
    rng, model = np.random.default_rng(seed), tbi_truth()
    ranges = np.array([(16, 85), (3, 15), (70, 190)] + [(0, 1)] * 13)
    axes, at = rng.permutation(3)[:2], rng.uniform(*ranges.T)
    points = rng.uniform(*ranges[axes].T, (200, 2))
    rows = np.tile(at, (200, 1))
    rows[:, axes] = points
    labels = model.apply(rows)
    for number, parts in enumerate(slice_polygons(model, axes, at, ranges[axes])):
        assert np.array_equal(shapely.contains_xy(shapely.MultiPolygon(parts), points), labels == number)


def test_intervals_along_one_predictor():
    assert slice_intervals(JUMPS, 0, np.zeros(1), (0, 10)) == [[(0, 2), (4, 6.5), (8.5, 10)], [(2, 4)], [(6.5, 8.5)]]
