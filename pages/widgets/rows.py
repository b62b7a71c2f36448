"""Some of the fitted rows, as a table."""

import pandas as pd
import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.export.rows import predicted_rows
from calr_core.model.calf import in_users_units
from pages.work.fits import RequestedFit


def show_rows(result: RequestedFit, fitted: Fitted, rows: Array) -> None:
    """The table's own cells, with each row's prediction, area and residual first.

    As in the pictures, a prediction has its group's level, if the fit has groups.
    """
    reading = result.request.table.reading
    numbers = fitted.row_numbers[rows]
    assert reading is not None
    part = reading._replace(table=reading.table.iloc[numbers - 1].set_axis(pd.Index(numbers, name="row")))
    shown = predicted_rows(in_users_units(fitted.model_for_files), part, residuals=True)
    if fitted.fitted_groups is not None:
        predicted, actual = (
            fitted.model.target_transform.inverse(each[rows]) for each in (fitted.training.calr, fitted.y)
        )
        shown = shown.assign(prediction=predicted, residual=actual - predicted)
    own = len(part.table.columns)
    st.dataframe(shown, column_order=[*shown.columns[own:], *shown.columns[:own]], height=min(38 + 35 * len(rows), 320))
