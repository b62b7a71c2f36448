"""The script of --check is run, and what statsmodels prints is held against the sentences' own figures."""

import json
import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from calr_core.cli import main
from calr_core.export import formats

NUMBER = r"(-?[\d.]+(?:e[-+]\d+)?)"


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    n = 900
    table = pd.DataFrame({"dose": rng.uniform(1, 10, n).round(2), "site": rng.choice(["Ash", "Birch", "Cove"], n)})
    table["day"] = pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 365, n), "D")
    table["arm"] = rng.choice(["drug", "placebo"], n)
    table["trials"] = rng.integers(0, 20, n)
    table["clinic"] = rng.integers(0, 30, n)
    heights = 0.5 * (table.dose - 5).abs() + 2 * (table.day > "2021-08-01") * (table.site == "Cove") - 2
    table["level"] = heights + rng.normal(0, 0.3, n)
    table["price"] = np.exp(table.level)
    table["ill"] = np.where(rng.random(n) < expit(3 * (table.dose > 6) - 2), "Yes", "No")
    table["cases"] = rng.poisson(table.trials * np.exp(heights))
    table["cured"] = rng.binomial(table.trials, expit(heights))
    table["score"] = table.level + rng.normal(size=30)[table.clinic]
    table["gain"] = 0.2 * table.dose + (table.arm == "drug") * (1 + 3 * (table.dose > 6)) + rng.normal(size=n)
    table.loc[[5, 50], "dose"] = np.nan
    table.loc[[7], "site"] = None
    table.loc[[9], "day"] = pd.NaT
    return table


@pytest.fixture
def checked(tmp_path, monkeypatch, capsys):
    """Gives the account of a fit, and what its script printed."""
    monkeypatch.chdir(tmp_path)
    accounts = []
    write = formats.check_script
    monkeypatch.setattr(formats, "check_script", lambda *parts: accounts.append(parts[-1]) or write(*parts))

    def run(table, *flags):
        table.to_csv("rows.csv", index=False)
        assert main(["fit", "rows.csv", "--no-heldout", "--json", "--check", "check.py", *flags]) == 0
        assert json.loads(capsys.readouterr().out)["headline"] == accounts[-1].headline
        assert Path("check.py").read_text().isascii()
        runpy.run_path("check.py")
        return accounts[-1], capsys.readouterr().out

    return run


def assert_agree(account, printed, **tolerance):
    figures = [figure for statement in [account.lead, *account.further] for figure in statement.figures]
    found = re.findall(rf": (ratio )?{NUMBER} \({NUMBER} to {NUMBER}\)$", printed, re.MULTILINE)
    estimates = [np.log(float(value)) if is_a_ratio else float(value) for is_a_ratio, value, *_ in found]
    assert figures and printed.startswith(account.headline)
    assert estimates == pytest.approx([figure.estimate.value for figure in figures], **tolerance)
    means = re.findall(rf"The rows there: {NUMBER}\. .*: {NUMBER}$", printed, re.MULTILINE)
    assert np.ravel(np.array(means, float)) == pytest.approx(
        np.ravel([f.means[2:] for f in figures if f.means]), rel=1e-4
    )


@pytest.mark.parametrize(
    "flags",
    [
        "--target level",
        "--target level --fill",
        "--target level --weights trials",
        "--target level --areas 0",
        "--target level --continuous",
        "--target level --known-edges day=2021-08-02",
        "--target level --known-edges day=2021-08-02 --calendar day=month,weekday --fill",
        "--target ill --family binomial --known-edges dose=6",
        "--target cases --family poisson --per trials --known-edges dose=3,7",
        "--target level --effect-of site --arms Birch,Cove",
        "--target cases --family poisson --per trials --effect-of site --arms Cove,Ash",
        "--target level --time day --features dose,site,arm --plane-features dose",
        "--target price --log-target --log-features dose",
        "--target ill --family binomial",
        "--target cases --family poisson --per trials",
        "--target cured --family binomial --per trials",
        "--target gain --effect-of arm --features dose,site,arm",
        "--target ill --family binomial --effect-of arm --features dose,site,arm",
    ],
)
def test_statsmodels_prints_the_figures_of_every_sentence(checked, table, flags):
    rows = table.dropna(subset="day") if "--time" in flags else table
    assert_agree(*checked(rows, "--features", "dose,site,day", *flags.split()), rel=1e-4, abs=1e-5)


def test_with_groups_it_says_that_the_figures_are_only_close(checked, table):
    account, printed = checked(table, "--target", "score", "--features", "dose,site,day", "--groups", "clinic")
    assert "only approximately" in printed
    assert_agree(account, printed, rel=0.05, abs=0.01)


def test_a_wild_row_is_left_out_there_too(checked, table):
    rows = table.assign(level=table.level.mask(table.index == 20, 1e6))
    assert_agree(*checked(rows, "--target", "level", "--features", "dose,site,day"), rel=1e-4, abs=1e-5)
    assert "rows.drop([20])" in Path("check.py").read_text()


@pytest.mark.parametrize(
    "names",
    [
        ("__import__('os').mkdir('run')", '""" \\ {x} µg', "') + ('", "#\ty"),
        ("Q", "a site", "np", "I"),
        ("C", "rows", "class", "weights"),
    ],
)
def test_names_and_levels_stay_text(checked, table, names):
    rows = table[["dose", "site", "day", "level"]].replace({"site": {"Cove": '\']); mkdir("run") #é'}})
    assert_agree(*checked(rows.set_axis(names, axis=1), "--fill"), rel=1e-4, abs=1e-5)
    assert not Path("run").exists()
