import io

import numpy as np
import shapely
from PIL import Image

from benchmarks.driver import settle, widget_named


def upload(page, name, data, where="stSidebar"):
    file = {"name": name, "mimeType": "text/csv", "buffer": data.encode() if isinstance(data, str) else data}
    box = page.get_by_test_id(where).locator("input[type=file]").element_handle()
    box.set_input_files(file)
    page.wait_for_function("box => !box.isConnected", arg=box)
    settle(page)


def press(page, name, role="button"):
    page.get_by_role(role, name=name).first.click()
    settle(page)


def toggle(page, name):
    page.get_by_text(name, exact=True).click()
    settle(page)


def go_to(page, title):
    page.get_by_test_id("stTopNavLink").filter(has_text=title).click()
    settle(page)


def nudge(page, widget, steps):
    """Move a slider with the keyboard."""
    handle = page.locator(widget_named(widget)).get_by_role("slider")
    for _ in range(abs(steps)):
        handle.press("ArrowRight" if steps > 0 else "ArrowLeft")
    settle(page)


def download(page, name):
    with page.expect_download() as event:
        page.get_by_test_id("stDownloadButton").get_by_role("button", name=name).click()
    return event.value.path().read_text(encoding="utf-8")


def tile(page, label):
    return page.locator(".calr-tile").filter(has_text=label).first.locator("b").inner_text()


def table(page, name):
    return [
        [cell.strip() for cell in row.split("\t")] for row in page.locator(f"table.{name} tbody tr").all_inner_texts()
    ]


def traces(page, chart, role):
    """The traces with this role, by area number."""
    script = "(chart, role) => chart.data.filter(t => t.meta?.role == role).map(t => ({...t, customdata: null}))"
    return {trace["meta"].get("area"): trace for trace in page.locator(f"#chart-{chart}").evaluate(script, role)}


def polygon(trace):
    return shapely.Polygon(np.column_stack([trace["x"], trace["y"]]))


def coloured_share(page, chart):
    """The share of a chart's pixels that are not grey, as they are on the screen."""
    pixels = np.asarray(Image.open(io.BytesIO(page.locator(f"#chart-{chart}").screenshot())).convert("RGB"), dtype=int)
    return float(np.mean(np.ptp(pixels, axis=2) > 25))


def main_text(page):
    return page.get_by_test_id("stMain").inner_text().replace("\u2060", "")


def verdict(page):
    return page.locator(".calr-verdict").first.text_content()


def areas(page):
    """M, as the sidebar gives it."""
    return int(page.locator("#estimate-n_areas").inner_text().removeprefix("M = ").partition(",")[0])


def bars(page):
    """The MSE chart's overall figures: by model, in training and held out."""
    script = "chart => chart.data.filter(t => t.meta.role == 'overall').map(t => [t.name, t.x])"
    return dict(page.locator("#chart-errors").evaluate(script))
