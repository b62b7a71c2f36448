"""Starting the app and driving it in Chromium, for the browser tests, the benchmark and the screenshots."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from playwright.sync_api import Browser, Page, sync_playwright
from playwright.sync_api import TimeoutError as WaitedTooLong

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
# Only WebGL goes through the emulated GPU. Pages are painted much faster without it.
FLAGS = ["--disable-gpu", "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-background-networking"]
APP = (sys.executable, "-m", "calr_core", "app", "--no-browser", "--port")
PATIENCE_MS = int(os.environ.get("CALR_BROWSER_SECONDS", 240)) * 1000
IDLE = '[data-test-script-state="notRunning"]'


@contextmanager
def served(command: Sequence[str] = APP) -> Iterator[str]:
    """The address of a new server, started outside the checkout. ``command`` gets a free port as its last word."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        server = subprocess.Popen([*command, str(port)], cwd=folder, stdout=subprocess.DEVNULL)
        try:
            for _ in range(600):
                with socket.socket() as client:
                    if client.connect_ex(("127.0.0.1", port)) == 0 or server.poll() is not None:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()
            server.wait()


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS) as browser:
        yield browser


def new_visitor(browser: Browser, width: int = 1440, height: int = 900, dark: bool = False) -> Page:
    page = browser.new_page(viewport={"width": width, "height": height}, color_scheme="dark" if dark else "light")
    page.set_default_timeout(PATIENCE_MS)
    return page


def visit(page: Page, address: str) -> None:
    page.goto(address)
    page.wait_for_selector('.calr-title, [data-testid="stException"]')
    settle(page)


def settle(page: Page) -> None:
    """Wait until the script has stayed at rest, with every chart drawn, for a moment."""
    page.evaluate("window.restingSince = null")
    page.wait_for_function(
        """idle => {
            const busy = !document.querySelector(idle) || document.querySelector('[data-stale="true"]')
                || [...document.querySelectorAll('[class*="st-key-chart-"], .calr-player .stage > div')]
                    .some(place => !place.querySelector('[data-draws]:not([data-drawing], [data-waiting])'));
            window.restingSince = busy ? null : window.restingSince ?? performance.now();
            return !busy && performance.now() - window.restingSince > 350;
        }""",
        arg=IDLE,
        polling=50,
    )


def widget_named(name: str) -> str:
    """The selector of a widget, by its name in the link."""
    return f'[class*="st-key-widget-{name.replace(".", "-")}--"]'


def pick(page: Page, widget: str, option: str) -> None:
    """Choose from a list, without waiting for the result."""
    field = page.locator(f"{widget_named(widget)} input")
    entry = page.get_by_role("option", name=option, exact=True)
    # A scroll closes the list, and one may still be under way, as after opening an expander.
    for _ in range(4):
        field.click()
        with suppress(WaitedTooLong):
            entry.click(timeout=2000)
            return
    field.click()
    entry.click()


def choose(page: Page, widget: str, option: str) -> None:
    pick(page, widget, option)
    settle(page)


def type_in(page: Page, widget: str, value: Any) -> None:
    field = page.locator(f"{widget_named(widget)} input")
    field.fill(str(value))
    field.press("Enter")


def pixel(page: Page, chart: str, x: float, y: float) -> tuple[float, float]:
    """Where a point of a flat chart is on the screen."""
    place = page.locator(f"#chart-{chart}")
    place.scroll_into_view_if_needed()
    script = """(chart, [x, y]) => {
        const {xaxis, yaxis} = chart._fullLayout, box = chart.getBoundingClientRect();
        return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
    }"""
    left, top = place.evaluate(script, [float(x), float(y)])
    return left, top


def click_point(page: Page, chart: str, x: float, y: float) -> None:
    page.mouse.move(*pixel(page, chart, x, y))
    page.wait_for_timeout(200)
    page.mouse.down()
    page.mouse.up()
    settle(page)


def lasso(page: Page, chart: str, corners: Sequence[tuple[float, float]]) -> None:
    first, *rest = (pixel(page, chart, *corner) for corner in corners)
    page.mouse.move(*first)
    page.mouse.down()
    for corner in rest:
        page.mouse.move(*corner, steps=4)
    page.mouse.up()
    settle(page)
