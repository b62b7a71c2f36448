import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from calr_core.model import Polyhedron
from calr_core.model.polyhedron import has_interior, overlap, without_redundant_facets
from tests.oracles import depth


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 8))
def test_emptiness_agrees_with_a_plain_lp_in_any_units(seed, d, facets):
    rng = np.random.default_rng(seed)
    A, b, unit = rng.normal(size=(facets, d)), rng.normal(size=facets), 10.0 ** rng.integers(-3, 9, d)
    region = Polyhedron(A / unit, b + A @ rng.normal(0, 100, d))
    assert has_interior(region) == (depth(A, b) > 0)
    assert not overlap(region, Polyhedron(-region.A[:1], -region.b[:1]))


def test_redundant_facets_are_dropped():
    square = Polyhedron([[1, 0], [0, 1], [1, 1], [1, 0]], [1, 1, 2, 1])
    assert without_redundant_facets(square) == Polyhedron([[1, 0], [0, 1]], [1, 1])
