import numpy as np
import pytest

from calr_core import CALF, CALRError
from calr_core.model import LinearFunction
from calr_core.model.polyhedron import BLOCK_ROWS
from demo_data.shapes import PAPER, area, planted


def test_the_papers_example_has_its_three_values():
    points = [[1, 2], [4, 4], [9, 7], [8, 4], [1, 9], [1e6, 1e6]]
    assert PAPER.apply(points).tolist() == [1, 1, 2, 2, 0, 2]
    assert PAPER.predict(points).tolist() == [3, 8, 6, 6, 0, 6]


def test_a_shared_boundary_belongs_to_the_lower_number():
    model = planted([0, 0], area([1, 0], (-1, -2), (1, 3)), area([2, 0], (1, 2)))
    model.check()
    assert model.apply([[1], [2], [3], [4]]).tolist() == [2, 1, 1, 0]


def test_every_row_of_a_long_table_gets_its_area():
    model = planted([0, 0], area([1, 0], (-1, -2), (1, 3)), area([2, 0], (1, 1)))
    x = np.random.default_rng(0).uniform(0, 4, 2 * BLOCK_ROWS + 7)
    assert np.array_equal(model.apply(x[:, None]), np.select([(x >= 2) & (x <= 3), x <= 1], [1, 2]))


def test_an_overlap_far_from_any_row_is_found():
    model = planted([0, 0, 0], area([1, 0, 0], (0, 1, 0)), area([2, 0, 0], (-1e-4, -1, -1)))
    with pytest.raises(CALRError, match="Areas 1 and 2 overlap"):
        model.check()


def test_a_model_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        PAPER.areas[0].region.A[0, 0] = 5
    with pytest.raises(AttributeError):
        PAPER.default = None


def test_bad_rows_are_named(mixed, mixed_table):
    with pytest.raises(CALRError, match="lacks the model's column 'age'"):
        mixed.model.predict(mixed_table.drop(columns="age"))
    with pytest.raises(CALRError, match=r"row 1 .* region has a category"):
        mixed.model.predict(mixed_table.assign(region="east"))
    with pytest.raises(CALRError, match="rows of 2 predictors"):
        PAPER.predict([[1, 2, 3]])


def test_a_missing_value_is_named_by_its_row_and_predictor():
    with pytest.raises(CALRError, match="first in row 2, for x2"):
        CALF(LinearFunction(0, [1, 1])).predict([[1, 2], [3, np.nan]])
