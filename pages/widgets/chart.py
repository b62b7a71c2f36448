"""The chart component. plotly.js comes from the installed package, so nothing is loaded from the internet."""

import tempfile
from collections.abc import Callable, Hashable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import plotly
import plotly.graph_objects as go
import streamlit as st
from plotly.offline import get_plotlyjs
from streamlit.components.v1 import declare_component

from calr_core.analysis.fitted import Fitted
from calr_core.figures.colouring import colouring_by_target

Event = dict[str, Any]
PLOTLY_JS = Path(plotly.__file__).parent / "package_data" / "plotly.min.js"


def script(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


PLOTTING = script("looks.js") + script("plotting.js")
SCRIPT = PLOTTING + script("chart.js")


class Drawing(NamedTuple):
    """A figure as JSON, and the height that it asks for, if any."""

    json: str
    height: int | None

    @classmethod
    def of(cls, figure: go.Figure) -> "Drawing":
        return cls(figure.to_json(validate=False), figure.layout.height)


def plotly_url() -> str:
    """Declaring a component is Streamlit's way to serve a folder."""
    folder = declare_component("plotly", path=str(_plotly_folder()))
    return f"component/{folder.name}/{PLOTLY_JS.name}"


@cache
def _plotly_folder() -> Path:
    """Where the package keeps the script is its own affair. If that changes, a copy is served."""
    if PLOTLY_JS.exists():
        return PLOTLY_JS.parent
    folder = Path(tempfile.mkdtemp(prefix="calr-"))
    (folder / PLOTLY_JS.name).write_text(get_plotlyjs(), encoding="utf-8")
    return folder


def chart(
    name: str,
    figure: go.Figure | Drawing,
    height: int = 400,
    revision: Hashable = "",
    on_event: Callable[[Event], None] | None = None,
    draft: bool = False,
    follows: bool = False,
    shaded: Fitted | None = None,
) -> None:
    """Zoom and camera last until ``revision`` changes. A ``draft`` may be replaced later in the same run.

    ``on_event`` gets the ``points`` that were clicked or lassoed, the ``lasso`` itself, a clicked ``area``, or a
    ``handle`` and where it was ``moved``.

    A chart that ``follows`` shows the page's highlight and colours. ``shaded`` has rows to colour by their target.
    """
    # Under the same name a draft would take the drawing from a chart that is still mounted, and leave that blank.
    if draft:
        name += "-draft"
    key = f"chart-{name}"
    drawing = figure if isinstance(figure, Drawing) else Drawing.of(figure)

    def changed() -> None:
        event = st.session_state[key].get("event")
        if on_event is not None and event:
            on_event(event)

    data: dict[str, Any] = {
        "name": name,
        "figure": drawing.json,
        "height": drawing.height or height,
        "revision": str(hash(revision)),
    }
    data |= {"plotly": plotly_url(), "listens": bool(on_event), "follows": follows}
    if shaded is not None:
        data["own"] = {"rows": shaded.sample.tolist(), "colouring": colouring_by_target(shaded)}
    mount = st.components.v2.component("calr_chart", js=SCRIPT, isolate_styles=False)
    mount(key=key, data=data, on_event_change=changed)
