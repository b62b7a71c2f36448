import numpy as np
import pandas as pd

from calr_core import CALRegressor


def test_a_known_edge_stands_without_evidence_and_a_row_on_it_is_above():
    table = pd.DataFrame({"age": np.arange(10.0, 40).repeat(3)})
    reg = CALRegressor(known_edges={"age": [21]}).fit(table, np.random.default_rng(0).normal(size=90))
    below, on, above = reg.apply(pd.DataFrame({"age": [20.999999, 21, 22]}))
    assert below != on == above
    assert "age < 21" in reg.summary() or "age ≥ 21" in reg.summary()


def test_other_edges_are_still_sought_beside_a_known_date():
    rng, table = np.random.default_rng(0), pd.DataFrame({"day": pd.date_range("2021-01-01", periods=300)})
    table["x"] = rng.uniform(0, 10, 300)
    truth = 2 * (table.day >= "2021-07-01") + 8 * (table.x > 6)
    reg = CALRegressor(known_edges={"day": ["2021-07-01"]}).fit(table, truth + rng.normal(0, 0.1, 300))
    assert np.abs(reg.predict(table) - truth).max() < 0.2
    assert "2021-07-01" in reg.summary() or "2021-06-30" in reg.summary()
