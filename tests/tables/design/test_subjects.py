import numpy as np
import pandas as pd
import pytest

from calr_core import prepare_table
from calr_core.tables.design.subjects import repeated_subjects


def followed(name, labels):
    """Synthetic: each of twelve subjects is measured on six days."""
    table = pd.DataFrame({"score": np.random.default_rng(0).normal(size=72), "visit": np.tile(np.arange(6), 12)})
    return table.assign(**{name: np.repeat(labels, 6), "diet": np.arange(72) // 24})


@pytest.mark.parametrize(
    ("name", "labels"),
    [("Subject", 300 + 7 * np.arange(12)), ("school", 10 * np.arange(12)), ("Wafer", 1 + np.arange(12))],
)
def test_numbered_subjects_are_no_quantity_and_no_target_but_the_groups(name, labels):
    table = followed(name, labels)
    design = prepare_table(table)
    assert (design.y.name, list(design.X)) == ("score", ["visit", "diet"])
    assert repeated_subjects(table, "score") == name
    assert name in prepare_table(table, "score", [name]).X


@pytest.mark.parametrize(
    ("name", "labels"),
    [("dose", 5 * np.arange(12)), ("year", 1 + np.arange(12)), ("school", [9, 12, 16, 11, 10, 9] * 2)],
)
def test_a_quantity_in_blocks_of_rows_stays(name, labels):
    assert name in prepare_table(followed(name, labels), "score").X


@pytest.mark.parametrize("name", ["schoolidk", "where"])
def test_sites_that_are_numbered_in_any_order_are_offered_as_the_groups(name):
    rng = np.random.default_rng(0)
    site = rng.integers(1, 31, 900)
    table = pd.DataFrame({name: site, "score": rng.normal(size=31)[site] + rng.normal(size=900)})
    assert repeated_subjects(table, "score") == name


def test_a_quantity_with_a_trend_is_not():
    rng = np.random.default_rng(0)
    rooms = rng.integers(1, 13, 900)
    assert repeated_subjects(pd.DataFrame({"rooms": rooms, "y": np.sin(rooms / 3) + rng.normal(size=900)}), "y") is None
