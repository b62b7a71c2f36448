import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from calr_core.analysis.folds import BLOCKS, MANY_PARTS, Folds
from calr_core.grouping import Grouping
from calr_core.observations import Observations


@given(st.integers(0, 999), st.integers(30, 200), st.booleans(), st.booleans())
def test_groups_and_copies_stay_together_and_each_row_is_held_out_once_a_repeat(seed, n, grouped, timed):
    rng = np.random.default_rng(seed)
    source = np.r_[:n, rng.integers(n, size=5)]
    table, group = rng.normal(size=(n, 3))[source], rng.integers(20, size=n + 5)
    ties = (Grouping("g", group) if grouped else None, Grouping("t", rng.permutation(n + 5)) if timed else None)
    folds = Folds.of(Observations.of(table[:, :2], table[:, 2]), *ties)
    for together in [source, group][: 1 + grouped]:
        assert (pd.DataFrame(folds.fold_of.T).groupby(together).nunique() == 1).all(axis=None)
    assert (sum(held * 1 for _, held in folds.splits) == 2).all()


def test_time_is_held_out_in_blocks_whatever_the_rows_order():
    rng = np.random.default_rng(0)
    days = pd.Series(pd.date_range("2020-01-01", periods=200).repeat(2)[rng.permutation(400)], name="day")
    data = Observations.of(rng.normal(size=(400, 1)), rng.normal(size=400))
    folds = Folds.of(data, time=Grouping.of(days, data.numbers, "time"))
    changes = np.count_nonzero(np.diff(folds.fold_of[:, days.argsort()]), axis=1)
    assert changes.tolist() == [BLOCKS - 1, BLOCKS]
    assert folds.text == "folds of blocks of day"


def test_a_large_table_is_dealt_into_folds_only_once():
    table = np.random.default_rng(0).normal(size=(MANY_PARTS, 2))
    folds = Folds.of(Observations.of(table[:, :1], table[:, 1]))
    assert len(folds.splits) == 5
    assert (sum(held * 1 for _, held in folds.splits) == 1).all()
