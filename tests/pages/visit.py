"""A visitor to the app, run in this process by Streamlit's AppTest. It sees what a page says, and draws nothing."""

import base64
import json
import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest
from streamlit.util import calc_hash

APP = Path(__file__).parents[2] / "app.py"
WIDGETS = (
    "selectbox",
    "multiselect",
    "select_slider",
    "slider",
    "number_input",
    "text_input",
    "toggle",
    "button_group",
)


class Visit:
    """``query`` is what follows the ? in a link. After each action the page has run again, without a traceback."""

    def __init__(self, query="", page="Explore"):
        self.app = AppTest.from_file(str(APP), default_timeout=240)
        self.app.query_params.update(parse_qsl(query))
        self.go_to(page)

    def go_to(self, page):
        # AppTest's own switch_page knows only pages that are files.
        # A page is known by its place in the address, and the default page by its function's name.
        self.app._page_hash = calc_hash("show" if page == "Explore" else page.lower())
        self._run(self.app)

    def upload(self, name, data, label="Upload a table"):
        (box,) = [each for each in self.app.file_uploader if each.label == label]
        self._run(box.set_value((name, data.encode() if isinstance(data, str) else data, "text/csv")))

    def widget(self, name):
        """A widget by its name in the link."""
        widgets = [each for kind in WIDGETS for each in self.app.get(kind)]
        (found,) = [each for each in widgets if (each.key or "").startswith(f"widget-{name}--")]
        return found

    def set(self, name, value):
        self._run(self.widget(name).set_value(value))

    def press(self, label):
        """Press the first button whose label begins so."""
        self._run(next(button for button in self.app.button if button.label.startswith(label)).click())

    def paste(self, cells):
        self.app.text_area(key="pasted").set_value(cells)
        self.press("Use these cells")

    def _run(self, changed):
        # Streamlit makes the app the main module, which any process that a later test starts would then run.
        main = sys.modules["__main__"]
        try:
            changed.run()
        finally:
            sys.modules["__main__"] = main
        assert not self.app.exception

    @property
    def link(self):
        return self.component("history")["query"]

    @property
    def markup(self):
        return [each.proto.body for each in self.app.get("html") if not each.proto.body.startswith("<style>")]

    @property
    def text(self):
        """All the page's words, but for those on its widgets and in its charts."""
        alerts = [
            each.value for kind in ("error", "warning", "info", "success", "markdown") for each in self.app.get(kind)
        ]
        plain = [alert.replace("\\", "").replace("\u2060", "") for alert in alerts]
        return "\n".join([*(_Markup(each).text for each in self.markup), *plain])

    def texts(self, mark):
        """The words of each piece of markup that has this class or id."""
        return [text for each in self.markup for text in _Markup(each, mark).marked]

    def table(self, name):
        """The cells of the first table with this class, without its header."""
        return next(parsed.rows for parsed in (_Markup(each, name) for each in self.markup) if parsed.marked)

    def tile(self, label):
        (markup,) = [each for each in self.markup if f">{label}</div><b>" in each]
        return _Markup(markup.partition(f">{label}</div><b>")[2].partition("</b>")[0]).text

    @property
    def verdict(self):
        return self.texts("calr-verdict")[0]

    @property
    def areas(self):
        """M, as the sidebar gives it."""
        return int(self.texts("estimate-n_areas")[0].removeprefix("M = ").partition(",")[0])

    def component(self, key):
        """The data that one of our own components was handed, or None if it is not on the page."""
        found = [each for each in self.app.get("bidi_component") if each.key == key]
        return json.loads(found[0].proto.json) if found else None

    def figure(self, chart):
        return json.loads(self.component(f"chart-{chart}")["figure"], object_hook=_decoded)

    def traces(self, chart, role):
        """The traces with this role, by area number."""
        traces = [trace for trace in self.figure(chart)["data"] if trace.get("meta", {}).get("role") == role]
        return {trace["meta"].get("area"): trace for trace in traces}

    @property
    def bars(self):
        """The MSE chart's overall figures: by model, in training and held out."""
        traces = self.figure("errors")["data"]
        return {trace["name"]: trace["x"] for trace in traces if trace["meta"]["role"] == "overall"}

    def assert_shows(self, found):
        """The page has the verdict and the errors of the library's assessment."""
        assert self.verdict == f"Verdict: {found.verdict}"
        errors = found.errors["mse"].unstack(0)[["training", "held-out"]]
        assert self.bars["One plane"] == pytest.approx(errors.loc["one plane"].tolist())
        assert self.bars["CALR"] == pytest.approx(errors.loc["CALR"].tolist())


def _decoded(entry):
    """Plotly packs an array of numbers into base64."""
    if "bdata" not in entry:
        return entry
    return np.frombuffer(base64.b64decode(entry["bdata"]), entry["dtype"]).tolist()


class _Markup(HTMLParser):
    """A piece of HTML's ``text``, the texts of the elements ``marked`` by a class or id, and their tables' ``rows``."""

    def __init__(self, markup, mark=None):
        super().__init__()
        self.mark = mark
        self.text = ""
        self.marked = []
        self.rows = []
        self._depth = 0
        self._in_cell = False
        self.feed(markup)
        self.close()
        self.rows = [row for row in self.rows if row]

    def handle_starttag(self, tag, attributes):
        names = " ".join(value for name, value in attributes if name in ("class", "id")).split()
        if self._depth:
            self._depth += 1
        elif self.mark in names:
            self._depth = 1
            self.marked.append("")
        if self._depth and tag == "tr":
            self.rows.append([])
        if self._depth and tag == "td":
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._depth = max(self._depth - 1, 0)
        if tag == "td":
            self._in_cell = False

    def handle_data(self, data):
        self.text += data
        if self._depth:
            self.marked[-1] += data
        if self._in_cell:
            self.rows[-1][-1] += data
