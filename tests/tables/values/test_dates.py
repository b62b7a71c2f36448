import pandas as pd
import pytest

from tests.files import TANK, csv, read


@pytest.mark.parametrize(
    ("step", "form"), [("D", "%y.%m.%d"), ("h", "%Y%m%d%H"), ("10min", "%Y%m%d%H%M"), ("h", "%Y%m%d:%H%M")]
)
def test_a_loggers_times_keep_their_order(step, form):
    times = pd.date_range("2019-06-02", periods=30, freq=step)
    assert read(csv(TANK.assign(time=times.strftime(form))))[0].time.tolist() == times.tolist()
