"""How long a change takes in the browser, from the click to the redrawn 3-D view, beside a bare Streamlit page."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from playwright.sync_api import Page

from benchmarks.driver import chromium, new_visitor, pick, served, settle, type_in, visit
from benchmarks.report import show
from calr_core import CALRegressor, prepare_table, read_table
from demo_data.make import FOLDER

BARE = (sys.executable, "-m", "streamlit", "run", str(Path(__file__).with_name("bare_page.py")))
QUIET = ("--server.headless=true", "--server.address=127.0.0.1", "--browser.gatherUsageStats=false", "--server.port")
DEMOS, CHANGES = ("paper_example", "tbi_synthetic"), 5
AREAS = ["Area 1", "Area 2"]
# Timed in the page, from the visitor's last key or click until both pictures have changed and a frame has been painted.
STOPWATCH = """() => {
    const plots = () => [...document.querySelectorAll('.js-plotly-plot')].slice(0, 2);
    const look = ({opacity, marker, x}) => [opacity, marker?.color?.slice?.(0, 50), (x?.bdata ?? x)?.length];
    const looks = plot => plot.data && !('drawing' in plot.dataset) && JSON.stringify(plot.data.map(look));
    const before = plots().map(looks);
    const start = event => window.started = event.timeStamp;
    for (const name of ['pointerup', 'keydown']) addEventListener(name, start, true);
    window.elapsed = null;
    const check = () => {
        const now = plots().map(looks);
        const done = now.length == 2 && now.every((each, k) => each && each !== before[k]);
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


def _choosing(page: Page, widget: str, options: list[str]) -> float:
    return _seconds(page, lambda k: pick(page, widget, options[k % len(options)]))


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
            bare = _choosing(page, "area", AREAS)
            visit(page, f"{app}/?table={demo}")
            highlight = _choosing(page, "area", AREAS)
            visit(page, f"{app}/?table={demo}")
            columns = read_table(FOLDER / f"{demo}.csv").columns[:2]
            colour = _choosing(page, "colour", [f"Colour: {name}" for name in columns])
            # With the misfitted rows shown, a new ε changes the pictures even if the areas stay.
            visit(page, f'{app}/?table={demo}&layers=["rows","misfits"]')
            refit, fit = _refitting(page, demo)
            page.close()
            changes = (f"{seconds:.2f} ({seconds / bare:.2f})" for seconds in (highlight, colour, refit))
            rows.append((demo, f"{bare:.2f}", *changes, f"{fit:.2f}"))
    header = ("Demo", "Bare page", "Highlight", "Colour", "Change of ε", "Its fit alone")
    show(f"Seconds, and in brackets over the bare page's, as the median of {CHANGES} changes", header, rows)


if __name__ == "__main__":
    main()
