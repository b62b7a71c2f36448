"""The parts of Streamlit and Plotly that we use and that they do not promise. Each test names what would be lost."""

import inspect
import re
from pathlib import Path

import plotly.graph_objects as go
import streamlit
from plotly.offline import get_plotlyjs

from calr_core.commands.app import streamlit_flags
from calr_core.figures import style
from pages.visitor import source
from pages.widgets import chart
from tests.pages.visit import Visit


def test_streamlit_can_let_go_of_an_upload():
    from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
    from streamlit.runtime.scriptrunner import ScriptRunContext, get_script_run_ctx  # noqa: F401

    assert {"uploaded_file_mgr", "session_id"} <= set(inspect.signature(ScriptRunContext).parameters)
    assert list(inspect.signature(MemoryUploadedFileManager.remove_file).parameters)[1:] == ["session_id", "file_id"]


def test_streamlit_can_be_kept_from_asking_for_this_machines_address():
    from streamlit import net_util

    assert {name for name in vars(net_util) if name.startswith("get_") and name.endswith("_ip")} == {
        "get_external_ip",
        "get_internal_ip",
    }
    assert "--logger.hideWelcomeMessage=true" in streamlit_flags("127.0.0.1", 8501, headless=True)


def test_streamlits_elements_have_the_names_by_which_we_tighten_the_page():
    scripts = "".join(path.read_text("utf-8") for path in Path(streamlit.__file__).parent.glob("static/**/*.js"))
    names = set(re.findall(r'data-testid="(\w+)"', chart.script("style.css")))
    assert names and [name for name in names if name not in scripts] == []


def test_plotly_can_skip_its_slow_checks_and_has_its_script_where_we_serve_it():
    assert style.unchecked() == {"_validate": False}
    assert chart.PLOTLY_JS.read_text("utf-8") == get_plotlyjs()


def test_the_page_works_without_them(monkeypatch, tmp_path):
    monkeypatch.setattr(style, "unchecked", dict)
    monkeypatch.delattr("streamlit.runtime.scriptrunner.get_script_run_ctx")
    monkeypatch.setattr(chart, "PLOTLY_JS", tmp_path / "moved" / "plotly.min.js")
    monkeypatch.setattr(chart.tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(chart, "_plotly_folder", chart._plotly_folder.__wrapped__)
    page = Visit("table=tiny")
    page.upload("mine.csv", (source.FOLDER / "penguins.csv").read_bytes())
    assert go.Figure(page.figure("planes")).data and page.verdict.startswith("Verdict:")
    assert (chart._plotly_folder() / "plotly.min.js").read_text("utf-8") == get_plotlyjs()
