import datetime

import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.files import TANK, read, xlsx


@pytest.mark.parametrize("is_1904", [False, True])
def test_times_run_on_past_midnight(is_1904):
    def as_times(sheet):
        if is_1904:
            sheet.parent.epoch = CALENDAR_MAC_1904
        for cell in sheet["A"][1:]:
            cell.number_format = "h:mm"

    hours = 2 * TANK.index.to_numpy()
    assert read(xlsx(TANK.assign(depth=hours / 24), as_times))[0]["depth"].tolist() == (3600 * hours).tolist()


def test_a_series_that_begins_on_the_calendars_first_days_keeps_its_dates():
    moments = [datetime.datetime(1904 + k, 1, 2, 9) for k in range(30)]
    assert read(xlsx(TANK.assign(depth=pd.Series(moments, dtype=object))))[0]["depth"].tolist() == moments
