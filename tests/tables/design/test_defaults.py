import numpy as np
import pandas as pd
import pytest

from calr_core import CALRError, prepare_table, read_table
from calr_core.tables.design.defaults import likely_targets
from calr_core.tables.design.matrix import design_notes
from tests.files import TANK


def test_a_table_over_the_limit_keeps_what_matters_unless_the_user_chose():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({f"c{j}": rng.choice(list("abcdefghij"), 400) for j in range(25)})
    table["x"] = rng.normal(size=400)
    table["y"] = table.x**2 + 3 * (table.c24 == "a") + rng.normal(size=400)
    design = prepare_table(table)
    assert 190 < design.X.shape[1] <= 200 and {"x", "c24 is a"} <= set(design.X)
    (note,) = design_notes(design)
    assert "the 6 columns that say least about 'y'" in note
    with pytest.raises(CALRError, match="251 predictors"):
        prepare_table(table, "y", list(table)[:-1])


def test_the_apps_guess_passes_over_places_and_dates():
    rows = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 5)))
    assert likely_targets(rows.set_axis(["size", "price", "x", "y", "z"], axis=1))[0] == "price"
    assert likely_targets(rows.set_axis(["ozone", "wind", "heat", "Month", "Day"], axis=1))[0] == "ozone"
    assert likely_targets(rows.set_axis(["price", "b", "c", "x", "y"], axis=1))[0] == "y"


def test_identifiers_are_no_default_predictors_and_quantities_with_like_names_are():
    rng = np.random.default_rng(0)
    numbers = {name: rng.permutation(9000)[:80] + 100 for name in ("pid", "caseid", "patient", "record", "paid", "bid")}
    table = pd.DataFrame(numbers).assign(
        phone=rng.integers(2e9, 9e9, 80),
        zip_code=rng.choice([10001, 60614, 94110], 80),
        badge=[f"{number:04}" for number in rng.permutation(500)[:80]],
        dep_time=[f"{number:04}" for number in rng.integers(500, 2300, 80)],
        has_phone=rng.integers(0, 2, 80),
        post=rng.integers(0, 100, 80),
        y=rng.normal(size=80),
    )
    design = prepare_table(read_table(table.to_csv(index=False).encode()))
    assert list(design.X) == ["paid", "bid", "dep_time", "has_phone", "post"]
    assert set(design.left_out.values()) == {"it is an identifier"}


def test_the_default_target_neither_counts_the_rows_nor_is_mostly_empty():
    table = TANK.assign(rare=TANK["flow"].where(TANK.index < 6), week=TANK.index + 14)
    assert prepare_table(table).y.name == "flow"


@pytest.mark.parametrize("fill", [False, True])
def test_filling_is_advised_only_where_it_can_help(fill):
    table = TANK.assign(depth=TANK["depth"].where(TANK.index < 2), flow=TANK["flow"].where(TANK.index < 4))
    with pytest.raises(CALRError, match="'flow' is missing in 26; choose another column"):
        prepare_table(table, "flow", ["depth"], fill=fill)
