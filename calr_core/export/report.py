"""One HTML file with the verdict, the four pictures and the tables. It carries plotly.js, so it opens offline."""

from dataclasses import replace
from html import escape

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from calr_core.analysis.adjusting import AS_SAVED, heldout_with_areas_fixed
from calr_core.analysis.changes.account import Account
from calr_core.analysis.table_fit import TableFit
from calr_core.analysis.verdict.assessment import Assessment
from calr_core.analysis.wording.effects import CAUSE
from calr_core.export.markup import (
    STYLE,
    answers_html,
    area_errors_html,
    by_hand_html,
    cards_html,
    changes_html,
    comparison_html,
    differences_html,
    headline_html,
)
from calr_core.export.paper import method_paragraphs
from calr_core.figures.areas import flat_figure
from calr_core.figures.change import caption_of, change_figure, has_a_picture
from calr_core.figures.effects import effects_figure
from calr_core.figures.errors import errors_figure
from calr_core.figures.leading import change_map, is_of_a_region
from calr_core.figures.planes import planes_figure
from calr_core.figures.rules import rules_figure
from calr_core.figures.scene import Scene
from calr_core.figures.style import UNWANTED_BUTTONS
from calr_core.figures.subgroups import subgroups_figure
from calr_core.figures.viewpoint import Viewpoint, best_viewpoint, view_of_planes, view_text
from calr_core.numerals import number_text
from calr_core.text.names import target_name

_PAGE_STYLE = """
body { font-family: system-ui, sans-serif; max-width: 1300px; margin: 2rem auto; padding: 0 1rem; color: #222 }
.calr-headline.calr-headline p { margin-bottom: .6rem }
.pair { display: grid; grid-template-columns: repeat(auto-fill, minmax(420px, 1fr)); gap: 1.5rem; align-items: start }
/* Each chart is drawn before the next is parsed, so its width must not depend on theirs. */
.pictures { display: grid; grid-template-columns: repeat(var(--count), minmax(0, 3fr)) minmax(260px, 2fr); gap: 1rem }
.pictures > div { margin-top: 1rem }
@media (max-width: 1200px) { .pictures { grid-template-columns: minmax(0, 1fr) } }
"""


def report_html(
    table_fit: TableFit,
    account: Account,
    found: Assessment | None,
    source: str,
    notes: list[str],
    viewpoint: Viewpoint | None = None,
) -> str:
    """If the ``account`` is of a model that was adjusted by hand, ``found`` is the assessment of the solver's fit."""
    fitted = account.fitted
    scene = Scene(fitted, viewpoint or best_viewpoint(fitted), frozenset({"rows", "sure"}))
    own = found if fitted.was_searched else None
    scene = replace(scene, doubtful=own.doubtful) if own else scene
    heldout = own.heldout if own else None if fitted.was_searched else heldout_with_areas_fixed(fitted)
    lead = account.lead
    has_a_profile = fitted.treatment is None and has_a_picture(scene, lead) and not is_of_a_region(lead)
    pictures = [change_figure(scene, lead) if has_a_profile else change_map(scene, lead)]
    caption = caption_of(scene, lead) if has_a_profile else view_text(fitted, scene.viewpoint)
    if over_numbers := view_of_planes(fitted, scene.viewpoint):
        pictures.append(_planes(replace(scene, viewpoint=over_numbers)))
    areas = _chart(flat_figure(scene), 6) if has_a_profile and fitted.model.areas else ""
    charts = "".join(_chart(picture, k) for k, picture in enumerate([*pictures, errors_figure(fitted, heldout)]))
    rules = rules_figure(fitted, own.came_back if own else None)
    verdict = answers_html(found) if found else "<p>The verdict was not worked out.</p>"
    if AS_SAVED in fitted.notes:
        verdict = f"<p>{AS_SAVED}</p>"
    elif not fitted.was_searched:
        verdict = by_hand_html(fitted, found.fitted if found else None)
    effects = _chart(effects_figure(scene), 4) if len(fitted.columns) > 1 else ""
    forest = ""
    if fitted.treatment is not None:
        forest = f'{_chart(subgroups_figure(fitted, scene.doubtful), 5)}<p class="calr-quiet">{CAUSE}</p>'
    bands = f", ε = {number_text(fitted.epsilon)} and δ = {number_text(fitted.delta)}" * fitted.has_plain_bands
    title = escape(f"{target_name(fitted.model)} in {source}")
    remarks = "".join(f"<li>{escape(note)}</li>" for note in [*notes, *(own or fitted).notes])
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<link rel="icon" href="data:,"><title>CALR: {title}</title><style>{_PAGE_STYLE}{STYLE}</style>
<script>{get_plotlyjs()}</script></head><body>
<h1>{title}</h1>
{headline_html(account)}
{verdict}
{forest}
<div class="pictures" style="--count:{len(pictures)}">{charts}</div>
<p class="calr-quiet">{escape(caption)} {escape(scene.sample_text)}</p>
<h2>Results</h2>{changes_html(account, with_formulas=True)}
<h2>Method</h2>{"".join(f"<p>{escape(paragraph)}</p>" for paragraph in method_paragraphs(table_fit, account))}
<h2>The areas</h2>
{areas}
<div style="overflow-x:auto"><div style="min-width:{rules.layout.meta["least_width"]}px">{_chart(rules, 3)}</div></div>
{effects}
<h2>Rules and equations</h2>{cards_html(fitted)}
{f"<h2>What differs</h2>{differences_html(fitted, fitted.was_searched)}" if fitted.model.areas else ""}
<h2>Errors</h2>
<div class="pair">{comparison_html(fitted, heldout)}
{area_errors_html(fitted, heldout) if fitted.model.areas else ""}</div>
<p>Convex-area-wise linear regression on {len(fitted.y):,} rows, with M = {len(fitted.model.areas)}{bands}.</p>
{f"<h2>Notes</h2><ul>{remarks}</ul>" if remarks else ""}
</body></html>
"""


def _planes(scene: Scene) -> go.Figure:
    """From further back, since a narrow chart cuts off the labels."""
    planes = planes_figure(scene)
    eye = planes.layout.scene.camera.eye
    return planes.update_layout(scene_camera_eye={axis: 1.2 * eye[axis] for axis in "xyz"})


def _chart(picture: go.Figure, number: int) -> str:
    config = {"displaylogo": False, "modeBarButtonsToRemove": UNWANTED_BUTTONS, "toImageButtonOptions": {"scale": 4}}
    html = picture.to_html(
        full_html=False, include_plotlyjs=False, div_id=f"figure-{number}", default_height="440px", config=config
    )
    return f"<div>{html}</div>"
