import numpy as np

from calr_core import read_table
from demo_data.make import FOLDER
from demo_data.shapes import sample
from tests.pages.visit import Visit


def test_everything_survives_a_change_of_page_and_a_namesake_replaces_an_upload():
    page = Visit("table=tiny")
    page.upload("t.csv", (FOLDER / "jumps.csv").read_bytes())
    page.set("tau", 0.01)
    page.set("areas", 1)
    before = page.texts("calr-cards")
    for title in ("Data", "Learn", "Explore"):
        page.go_to(title)
    assert page.texts("calr-cards") == before
    assert page.widget("tau").proto.default == 0.01
    page.upload("t.csv", sample("plane", 200).table.to_csv(index=False))
    assert page.areas == 0
    assert "200 rows" in page.texts("calr-cards")[0]


def test_two_visitors_keep_their_own_tables():
    rows = read_table(FOLDER / "jumps.csv")
    tables = {"jumping": rows, "straight": rows.assign(y=2 * rows.x + np.random.default_rng(0).normal(size=len(rows)))}
    pages = {name: Visit("table=tiny") for name in tables}
    for name, page in pages.items():
        page.upload("mine.csv", tables[name].rename(columns={"y": name}).to_csv(index=False))
    for (name, page), count in zip(pages.items(), (1, 0), strict=True):
        page.set("areas", 1)
        assert page.areas == count
        assert {line.partition(" = ")[0] for line in page.texts("equation")} == {name}
    assert "mine.csv" in pages["straight"].widget("table").options
    assert "mine.csv" not in Visit(page="Data").widget("table").options
