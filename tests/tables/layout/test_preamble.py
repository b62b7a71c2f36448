import pandas as pd
import pytest

from tests.files import TANK, assert_same, csv, read

BODY = csv(TANK).split(b"\n", 1)[1]


@pytest.mark.parametrize(
    "above",
    [
        b"depth,flow\nm,m3/s\nSmp,Smp\n",
        b"".join(b"# remark %d on the gauge\n" % k for k in range(150)) + b"# depth,flow\n",
    ],
)
def test_the_names_are_found_among_other_lines(above):
    assert_same(read(above + BODY)[0], TANK)


@pytest.mark.parametrize("above", [b"", b"A gauge\n", b"# remark\n" * 80])
@pytest.mark.parametrize("gaps", [1, 40, 200])
def test_a_column_that_begins_late_keeps_its_header_and_rows(above, gaps):
    long = pd.concat([TANK] * 15, ignore_index=True).assign(rain=lambda table: table.depth.mask(table.index < gaps))
    assert_same(read(above + csv(long))[0], long)
    assert read(csv(long))[0].shape == long.shape


def test_two_tiers_of_names_are_joined():
    rows = csv(pd.concat([TANK, 2 * TANK], axis=1)).split(b"\n", 1)[1]
    table = read(b"Upper,,Lower,\ndepth,flow,depth,flow\n" + rows)[0]
    assert list(table) == ["Upper depth", "Upper flow", "Lower depth", "Lower flow"]
    assert table["Lower flow"].tolist() == (2 * TANK.flow).tolist()


def test_a_stations_lines_are_neither_rows_nor_names():
    rows = csv(pd.concat([TANK] * 3, axis=1)).split(b"\n", 1)[1]
    table = read(b"SITE,Weir,North,Gauge\nLEVELS,3,1.5,2.5,3.5,4.5,5.5,6.5\nPERIODS,1,Data,Monday\n" + rows)[0]
    assert table.iloc[:, -2:].to_numpy().tolist() == TANK.to_numpy().tolist()
