import numpy as np
import pytest

from calr_core import CALF
from calr_core.model import LinearFunction, Polyhedron
from calr_core.model.calf import predictors_of
from calr_core.text.conditions import conditions_of


@pytest.mark.parametrize("edge", [0, 21, -0.5, 0.001])
def test_a_round_edge_reads_as_it_is_from_either_side(edge):
    inputs, X = predictors_of(CALF(LinearFunction(0, [1]))), np.linspace(-50, 50, 101)[:, None]
    sides = {"≤": (1, edge), "<": (1, np.nextafter(edge, -np.inf)), "≥": (-1, -edge)}
    for sign, (weight, limit) in sides.items():
        assert conditions_of(Polyhedron([[weight]], [limit]), inputs, X) == [f"x1 {sign} {edge}"]
