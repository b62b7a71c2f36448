"""A bare Streamlit page that draws the Explore page's two figures, as the yardstick for its round trip."""

import plotly.graph_objects as go
import streamlit as st

from calr_core import CALRegressor, prepare_table, read_table
from calr_core.analysis.fitted import Fitted
from calr_core.figures.areas import map_figure
from calr_core.figures.planes import planes_figure
from calr_core.figures.scene import Scene
from calr_core.figures.viewpoint import best_viewpoint
from demo_data.make import FOLDER


@st.cache_resource
def figures(demo: str) -> list[tuple[go.Figure, go.Figure]]:
    """Ready-made, with each area highlighted in turn, so that a change costs only the drawing."""
    design = prepare_table(read_table(FOLDER / f"{demo}.csv"))
    fitted = Fitted.of(CALRegressor().fit(design.X, design.y), design)
    scene = Scene(fitted, best_viewpoint(fitted))
    return [(_highlighting(map_figure(scene), k), _highlighting(planes_figure(scene), k)) for k in range(3)]


def _highlighting(figure: go.Figure, number: int) -> go.Figure:
    return figure.update_traces(opacity=0.2, selector=lambda trace: (trace.meta or {}).get("area", number) != number)


st.set_page_config(layout="wide")
st.html('<div class="calr-title">Bare</div>')
number = st.sidebar.selectbox("Highlight", range(3), format_func="Area {}".format, key="widget-area--0")
for column, figure, key in zip(st.columns(2), figures(st.query_params["table"])[number], "ab", strict=True):
    column.plotly_chart(figure, key=key, theme=None, height=500)
