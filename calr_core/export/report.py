"""One HTML file with the figures, the rules and the comparison. It carries plotly.js, so it opens offline."""

from html import escape

from plotly.offline import get_plotlyjs

from calr_core.analysis.comparison import Comparison
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.viewpoint import Viewpoint, best_viewpoint, slice_text
from calr_core.export.markup import STYLE, area_errors_html, cards_html, comparison_html
from calr_core.figures.areas import line_figure, map_figure
from calr_core.figures.planes import planes_figure
from calr_core.figures.scene import Scene
from calr_core.text.describe import number_text, target_name

_PAGE_STYLE = """
body { font-family: system-ui, sans-serif; max-width: 1200px; margin: 2rem auto; padding: 0 1rem; color: #222 }
.pair { display: grid; grid-template-columns: repeat(auto-fill, minmax(420px, 1fr)); gap: 1.5rem; align-items: start }
"""


def report_html(
    fitted: Fitted, heldout: Comparison | None, source: str, notes: list[str], viewpoint: Viewpoint | None = None
) -> str:
    scene = Scene(fitted, viewpoint or best_viewpoint(fitted))
    figures = [line_figure(scene)] if len(scene.axes) == 1 else [map_figure(scene), planes_figure(scene)]
    charts = "".join(
        figure.to_html(
            full_html=False,
            include_plotlyjs=False,
            div_id=f"figure-{k}",
            default_height="480px",
            config={"displaylogo": False},
        )
        for k, figure in enumerate(figures)
    )
    title = escape(f"{target_name(fitted.model)} in {source}")
    remarks = "".join(f"<li>{escape(note)}</li>" for note in [*notes, *fitted.notes])
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<link rel="icon" href="data:,"><title>CALR: {title}</title><style>{_PAGE_STYLE}{STYLE}</style>
<script>{get_plotlyjs()}</script></head><body>
<h1>{title}</h1>
<p>Convex-area-wise linear regression on {len(fitted.y):,} rows, with M = {len(fitted.model.areas)},
ε = {number_text(fitted.epsilon)} and δ = {number_text(fitted.delta)}.</p>
<div class="pair">{charts}</div>
<p class="calr-quiet">{escape(slice_text(fitted, scene.viewpoint))} {escape(scene.sample_text)}</p>
<h2>One plane against CALR</h2>
<div class="pair">{comparison_html(fitted.training, heldout)}
{area_errors_html(fitted.areas, fitted.labels, heldout)}</div>
<h2>Areas</h2>{cards_html(fitted.areas)}
{f"<h2>Notes</h2><ul>{remarks}</ul>" if remarks else ""}
</body></html>
"""
