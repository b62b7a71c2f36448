import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calr_core import CALF, CALRError, prepare_table
from calr_core.cli import main
from calr_core.model.columns import as_numbers
from calr_core.model.seasons import part_of

SAMPLE = Path(__file__).parents[1] / "samples" / "model-v5.json"


def sales():
    table = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=800)})
    return table.assign(y=table["day"].dt.month ** 2 + 30 * (table["day"].dt.weekday > 4) + np.arange(800) / 100)


@given(st.datetimes(pd.Timestamp("1800-01-01"), pd.Timestamp("2200-01-01")))
def test_the_parts_are_those_of_pandas(moment):
    moment = pd.Timestamp(moment.replace(microsecond=0))
    days = as_numbers(pd.Series([moment]))
    assert [part_of(days, part)[0] for part in ("month", "weekday")] == [moment.month_name(), moment.day_name()]


def test_the_model_and_its_exports_need_only_the_date(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = sales()
    table.to_csv("t.csv", index=False, date_format="%d/%m/%Y")
    fit = ["fit", "t.csv", "--areas", "0", "--no-heldout"]
    main(fit)
    assert "add --calendar day=month --calendar day=weekday" in capsys.readouterr().err
    main(
        [
            *fit,
            *[
                "--calendar",
                "day=month",
                "--calendar",
                "day=weekday",
                "--out",
                "m.json",
                "--python",
                "m.py",
                "--script",
                "s.py",
            ],
        ]
    )
    assert "--calendar" not in capsys.readouterr().err and json.loads(Path("m.json").read_text())["version"] == 5

    # Only the fitted file shows that this is the 1st of March.
    Path("new.csv").write_text("day\n01/03/2020\n")
    main(["predict", "m.json", "new.csv", "--out", "p.csv"])
    assert pd.read_csv("p.csv")["prediction"].item() == pytest.approx(table["y"][60])
    predict = runpy.run_path("m.py")["predict"]
    assert [predict({"day": day}) for day in table["day"]] == pytest.approx(table["y"].tolist())
    assert runpy.run_path("s.py")["reg"].predict(table[["day"]]) == pytest.approx(table["y"].to_numpy())


def test_a_file_of_format_5_opens_whole():
    model = CALF.from_json(SAMPLE.read_text())
    assert model.predict(sales()[["day"]]) == pytest.approx(sales()["y"].to_numpy())
    assert json.loads(model.to_json()) == json.loads(SAMPLE.read_text())


@pytest.mark.parametrize(
    ("calendar", "message"),
    [({"y": ["month"]}, "not hold dates"), ({"day": ["moon"]}, "Choose from"), (["day"], "must be a dict")],
)
def test_a_bad_calendar_is_refused(calendar, message):
    with pytest.raises(CALRError, match=message):
        prepare_table(sales(), "y", calendar=calendar)
