"""What the command opens and writes for a browser."""

from itertools import pairwise

from benchmarks.driver import APP, served
from calr_core.cli import main


def test_a_file_named_at_the_start_opens_and_its_report_works_offline(visitor, tmp_path, mixed_table):
    mixed_table.to_csv(path := tmp_path / "costs.csv", index=False)
    with served([*APP[:-1], str(path), "--port"]) as address:
        assert "smoker is yes" in visitor(address).locator(".calr-cards").text_content()
    assert main(["fit", str(path), "--no-heldout", "--report", str(tmp_path / "report.html")]) == 0
    report = visitor((tmp_path / "report.html").as_uri())
    report.wait_for_selector("#figure-1 canvas")
    assert report.locator(".calr-card").count() == 3
    boxes = [report.locator(f"#figure-{k} .main-svg").first.bounding_box() for k in range(3)]
    assert all(250 < left["width"] <= right["x"] - left["x"] for left, right in pairwise(boxes))
