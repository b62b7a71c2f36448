"""Run by .ci/run, with CALR_INSTALLED naming the ``calr`` of a new environment outside the checkout."""

import json
import os
import shutil
import subprocess

from benchmarks.driver import served
from demo_data.catalogue import DEMOS
from demo_data.make import FOLDER
from tests.browser.helpers import go_to, tile


def test_the_installed_command_fits_and_predicts(tmp_path):
    def calr(line):
        return subprocess.check_output([os.environ["CALR_INSTALLED"], *line.split()], cwd=tmp_path, text=True)

    shutil.copy(FOLDER / "jumps.csv", tmp_path)
    assert json.loads(calr("fit jumps.csv --json --out model.json --report report.html"))["n_areas"] == 2
    assert calr("predict model.json jumps.csv").startswith("x,y,prediction,area\n")


def test_the_installed_app_serves_every_page_and_demo(visitor):
    with served([os.environ["CALR_INSTALLED"], "app", "--no-browser", "--port"]) as address:
        page = visitor(f"{address}/learn")
        assert page.locator(".calr-player .js-plotly-plot").count() == 2
        for title in ("Data", "Check", "Predict", "Explore"):
            go_to(page, title)
            assert "The paper's example" in page.locator("h1").inner_text()
        assert page.get_by_test_id("stAppDeployButton").count() == 0
        for demo in DEMOS:
            assert tile(visitor(f"{address}/data?table={demo}"), "Rows dropped") == "0"
