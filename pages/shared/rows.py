"""Some of the fitted rows, as a table."""

import pandas as pd
import streamlit as st

from calr_core.arrays import Array
from calr_core.export.rows import predicted_rows
from pages.shared.fits import Result


def show_rows(result: Result, rows: Array) -> None:
    """The table's own cells, with each row's prediction, area and residual first."""
    reading, numbers = result.request.table.reading, result.fitted.row_numbers[rows]
    assert reading is not None
    part = reading._replace(table=reading.table.iloc[numbers - 1].set_axis(pd.Index(numbers, name="row")))
    shown = predicted_rows(result.fitted.model, part, residuals=True)
    st.dataframe(shown, column_order=[*shown.columns[-3:], *shown.columns[:-3]], height=min(38 + 35 * len(rows), 320))
