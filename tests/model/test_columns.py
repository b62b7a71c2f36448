import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from calr_core import CALRegressor, prepare_table


@pytest.mark.parametrize("make", [pl.DataFrame, pl.LazyFrame, pa.table])
def test_other_libraries_tables_are_matched_by_name(make, mixed_table):
    rows = mixed_table.drop(columns="cost")
    reg = CALRegressor(1).fit(rows, mixed_table["cost"])
    turned = make({name: rows[name].tolist() for name in reversed(rows.columns)})
    assert reg.predict(turned).tolist() == reg.model_.predict(turned).tolist() == reg.predict(rows).tolist()
    other = CALRegressor(1).fit(turned, pl.Series("cost", mixed_table["cost"].tolist()))
    assert (other.model_.target, other.model_.columns[0].kind) == ("cost", "date")


@pytest.mark.parametrize(
    "cell",
    [
        lambda k: dt.date(2021, 1, 1) + dt.timedelta(days=k),
        lambda k: pd.Period("2010-01", "M") + k,
        lambda k: dt.timedelta(minutes=k),
        lambda k: dt.time(k // 60, k % 60),
        lambda k: Decimal(k) / 4,
    ],
    ids=["date", "period", "duration", "time", "decimal"],
)
def test_dates_durations_and_decimals_are_one_numeric_predictor(cell):
    amounts = np.random.default_rng(0).choice(200, 40, replace=False)
    table = pd.DataFrame({"when": [cell(k) for k in amounts.tolist()], "y": 2.0 * amounts})
    design = prepare_table(table, "y")
    assert list(design.X) == ["when"]
    assert CALRegressor(0).fit(design.X, design.y).predict(table[["when"]]) == pytest.approx(table.y, abs=0.2)
