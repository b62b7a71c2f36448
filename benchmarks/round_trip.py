"""How long a change takes in the browser, from the click to the redrawn 3-D view, beside a bare Streamlit page."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from playwright.sync_api import Page

from benchmarks.driver import chromium, new_visitor, served, settle, type_in, visit, widget_named
from benchmarks.report import show
from calr_core import CALRegressor, prepare_table, read_table
from demo_data.make import FOLDER

BARE = (sys.executable, "-m", "streamlit", "run", str(Path(__file__).with_name("bare_page.py")))
QUIET = ("--server.headless=true", "--server.address=127.0.0.1", "--browser.gatherUsageStats=false", "--server.port")
DEMOS, CHANGES = ("paper_example", "tbi_synthetic"), 7
# Timed in the page, from the visitor's last key or click until every figure has changed and a frame has passed.
STOPWATCH = """() => {
    const plots = () => [...document.querySelectorAll('.js-plotly-plot:not([id^=chart-errors], [id^=chart-rules])')];
    const first = plot => plot._fullData?.[0]?._input, before = plots().map(first);
    for (const name of ['pointerup', 'keydown']) addEventListener(name, () => window.started = performance.now(), true);
    window.elapsed = null;
    const check = () => {
        const now = plots();
        const done = now.length == 2 && now.every((plot, k) => first(plot) && first(plot) !== before[k]);
        requestAnimationFrame(done ? () => window.elapsed = performance.now() - window.started : check);
    };
    check();
}"""


def _seconds(page: Page, change: Callable[[int], None]) -> float:
    times = []
    for k in range(CHANGES):
        page.evaluate(STOPWATCH)
        change(k)
        times.append(page.wait_for_function("window.elapsed").json_value() / 1000)
        settle(page)
    return float(np.median(times))


def _highlighting(page: Page) -> float:
    def change(k: int) -> None:
        page.locator(widget_named("area") + " input").click()
        page.get_by_role("option", name=f"Area {1 + k % 2}", exact=True).click()

    return _seconds(page, change)


def _refitting(page: Page, demo: str) -> tuple[float, float]:
    """The seconds for a new ε on the page, and for the same fits in the library. Each ε is a whole new search."""
    design, fits = prepare_table(read_table(FOLDER / f"{demo}.csv")), []
    bands = (CALRegressor().fit(design.X, design.y).epsilon_ * np.linspace(0.6, 0.9, CHANGES)).round(3)
    for band in bands:
        started = time.perf_counter()
        CALRegressor(epsilon=band).fit(design.X, design.y)
        fits.append(time.perf_counter() - started)
    return _seconds(page, lambda k: type_in(page, "epsilon", bands[k])), float(np.median(fits))


def main() -> None:
    rows = []
    with chromium() as browser, served() as app, served([*BARE, *QUIET]) as bare_app:
        for demo in DEMOS:
            page = new_visitor(browser)
            visit(page, f"{bare_app}/?table={demo}")
            page.wait_for_selector(".js-plotly-plot canvas")
            bare = _highlighting(page)
            visit(page, f"{app}/?table={demo}")
            view = _highlighting(page)
            # With the misfitted rows shown, a new ε changes the pictures even if the areas stay.
            visit(page, f'{app}/?table={demo}&layers=["rows","misfits"]')
            refit, fit = _refitting(page, demo)
            page.close()
            rows.append(
                (
                    demo,
                    *(
                        f"{value:.2f}"
                        for value in (bare, view, view / bare, fit, refit, refit / (2 * bare + 1.2 * fit))
                    ),
                )
            )
    header = ("Demo", "Bare page", "Change of view", "Ratio", "Fit", "Change of ε", "Over 2 × bare + 1.2 × fit")
    show(f"Seconds, median of {CHANGES} changes", header, rows)


if __name__ == "__main__":
    main()
