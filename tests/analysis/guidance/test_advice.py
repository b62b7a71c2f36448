import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from calr_core import CALRegressor
from calr_core.analysis.guidance.advice import advice_on
from calr_core.analysis.table_fit import Roles, design_for, fit_table
from calr_core.cli import main


def tidy():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.normal(size=(200, 2)), columns=["age", "hours, weekly"])
    return rows.assign(pay=rows["age"] + rng.normal(0, 0.5, 200))


FLAWED = {
    "restated": tidy().assign(**{"gross pay": lambda rows: np.exp(rows["pay"])}),
    "groups": tidy().assign(subject=np.arange(200) // 10),
    "logarithms": tidy().assign(pay=lambda rows: np.exp(rows["pay"])),
    "wild": tidy().assign(pay=lambda rows: rows["pay"].mask(rows.index == 3, 500)),
    "dropped": tidy().assign(age=lambda rows: rows["age"].mask(rows.index < 40)),
    "time": tidy().assign(day=pd.date_range("2020-01-01", periods=200)),
}


def advice(table, roles=Roles("pay"), **settings):  # noqa: B008
    return advice_on(table, fit_table(table, design_for(table, roles), roles, CALRegressor(**settings)))


def test_a_tidy_table_needs_no_decision():
    assert advice(tidy()) == []


@pytest.mark.parametrize("kind", FLAWED)
def test_each_flaw_comes_first_and_its_remedy_settles_it(kind):
    first = advice(FLAWED[kind])[0]
    assert first.kind == kind
    roles = {name: value for name, value in first.changes.items() if hasattr(Roles, name)}
    settings = {name: value for name, value in first.changes.items() if name not in roles}
    left = advice(FLAWED[kind], replace(Roles("pay"), **roles), **settings)
    assert [each.remedy for each in left if each.kind == kind] in ([], ["Put back"])


@pytest.mark.parametrize("kind", FLAWED)
def test_the_command_prints_flags_that_settle_it(kind, tmp_path, capsys):
    FLAWED[kind].to_csv(tmp_path / "rows.csv", index=False)
    command = ["fit", str(tmp_path / "rows.csv"), "--target", "pay", "--no-heldout"]
    assert main(command) == 0
    flags = next(line for line in capsys.readouterr().err.splitlines() if ", add --" in line).rpartition(", add ")[2]
    assert main([*command, *shlex.split(flags.removesuffix("."))]) == 0
    assert flags not in capsys.readouterr().err


def test_bands_of_the_target_are_pointed_out_and_a_large_effect_is_not():
    banded = tidy().assign(band=lambda rows: pd.cut(rows["pay"], [-9, -0.5, 0.7, 9], labels=["low", "usual", "high"]))
    assert advice(banded)[0].text.startswith("band nearly restates pay")
    boss = np.arange(200) < 50
    assert not advice(tidy().assign(boss=1 * boss, pay=lambda rows: rows["pay"] + 20 * boss))
