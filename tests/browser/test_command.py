"""What the commands open and write for a browser."""

import sys
from itertools import pairwise
from pathlib import Path

from benchmarks.driver import APP, served
from calr_core.cli import main
from demo_data.make import FOLDER
from tests.browser.helpers import main_text, table


def test_a_file_named_at_the_start_opens(visitor, tmp_path):
    path = tmp_path / "mine.csv"
    path.write_bytes((FOLDER / "nile.csv").read_bytes())
    with served([*APP[:-1], str(path), "--port"]) as address:
        page = visitor(f"{address}/data")
        assert page.locator("h1").inner_text() == "mine.csv"
        assert table(page, "columns")[0][:2] == ["year", "Predictor"]


def test_a_report_works_offline(visitor, tmp_path, mixed_table):
    mixed_table.to_csv(tmp_path / "costs.csv", index=False)
    assert main(["fit", str(tmp_path / "costs.csv"), "--no-heldout", "--report", str(tmp_path / "report.html")]) == 0
    report = visitor((tmp_path / "report.html").as_uri())
    report.wait_for_selector("#figure-1 canvas")
    assert report.locator(".calr-card").count() == 3
    boxes = [report.locator(f"#figure-{k} .main-svg").first.bounding_box() for k in range(3)]
    assert all(250 < left["width"] <= right["x"] - left["x"] for left, right in pairwise(boxes))


def test_a_link_to_a_page_works_on_a_new_server_started_by_streamlit(visitor):
    script = str(Path(__file__).parents[2] / "app.py")
    with served(
        [sys.executable, "-m", "streamlit", "run", script, "--server.headless=true", "--server.port"]
    ) as address:
        page = visitor(f"{address}/check?table=jumps&areas=1&check=coefficients")
        assert page.get_by_role("dialog").count() == 0
        assert page.locator("table.coefficients").count() == 2
        assert "take the areas as given" in main_text(page)
