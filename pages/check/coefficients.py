"""Each area's coefficients with their uncertainty."""

from dataclasses import replace
from functools import partial
from html import escape

import streamlit as st

from calr_core.analysis.intervals.coefficients import PlaneTable, allowances_text, plane_tables
from calr_core.analysis.intervals.honest import honest_tables
from calr_core.analysis.verdict.stability import FOUND_AGAIN, overlaps
from calr_core.export.markup import area_label, table_html
from calr_core.model import CALF
from calr_core.numerals import number_text, p_cell, p_text
from calr_core.text.describe import AreaText, default_last, describe
from calr_core.text.names import ratio_name
from calr_core.text.slopes import ratio_text
from pages.visitor import caches, choices, state
from pages.widgets import looks, text, view
from pages.work.fits import RequestedFit
from pages.work.waiting import slow

AS_GIVEN = (
    "These take the areas as given. The areas and their predictors were chosen on the same rows, "
    "so the intervals are too narrow and the p-values too small."
)
HONEST = (
    "The areas were found anew on one half of the rows. Their planes were fitted on the other half, with every "
    "predictor, and with errors that allow for uneven noise. Rows near an edge are left out, and so are patches "
    "where the first half lies off the plane."
)


def show(result: RequestedFit) -> None:
    fitted = result.fitted
    highlight = view.highlighted(result.fitted)
    with st.container(horizontal=True, vertical_alignment="center"):
        looks.controls(result, result.fitted)
        honestly = st.toggle("Honest intervals", **state.bound(choices.HONEST))
    as_given = AS_GIVEN if fitted.model.areas else "With no area, this is one regression."
    text.aside(HONEST if honestly else f"{as_given} {allowances_text(fitted)}")
    areas = [area for area in default_last(fitted.areas) if highlight in (None, area.number)]
    if honestly:
        cards = _honest_cards(result, areas)
    else:
        tables = caches.remembered("plane tables", result.key, lambda: plane_tables(fitted), 2)
        cards = [_card(fitted.model, area, area.rule, tables[area.number]) for area in areas]
    st.html(f'<div class="calr-planes">{"".join(cards)}</div>')


def _honest_cards(result: RequestedFit, areas: list[AreaText]) -> list[str]:
    fitted = result.fitted
    seed = result.request.params["random_state"]
    honest = slow("honest", result.key, partial(honest_tables, fitted, seed), result.shared, can_wait=True)
    if honest is None:
        return []
    model = replace(fitted.model, default=honest.model.default, areas=honest.model.areas)
    texts = describe(model, fitted.data.take(fitted.sample))
    matches = overlaps(fitted, model)
    cards = []
    for area in areas:
        twin = int(matches[area.number].argmax())
        if matches[area.number, twin] >= FOUND_AGAIN:
            cards.append(_card(model, area, f"found as: {texts[twin].rule}", honest.tables[twin]))
        else:
            cards.append(
                _card(model, area, "not found again on half of the rows", None, "So it has no honest interval.")
            )
    return cards


def _card(
    model: CALF, area: AreaText, rule: str, table: PlaneTable | None, lack: str = "Too few rows for an interval."
) -> str:
    head = f'<b>{area_label(area)}</b> <span class="calr-quiet">{escape(rule)}</span>'
    if table is None:
        return f"<section>{head}<p>{lack}</p></section>"
    ratio = ratio_name(model)
    interval_name = f"{ratio.capitalize()} ratio (95%)" if ratio else "95% interval"
    rows = []
    for name, coefficient, error, low, high, p in table.terms.itertuples():
        interval = f"{number_text(low, 3)} to {number_text(high, 3)}"
        if ratio:
            interval = (
                "–" if name == "Intercept" else f"{ratio_text(coefficient)} ({ratio_text(low)} to {ratio_text(high)})"
            )
        rows.append((name, coefficient, error, interval, p_cell(p)))
    test = f"F = {number_text(table.f_statistic, 3)}, {p_text(table.f_p_value)}"
    foot = f"{table.rows:,} rows. " + (
        f"That all slopes are zero: {test}." if len(rows) > 1 else "It is flat, so there is no F-test."
    )
    body = table_html(("Term", "Coefficient", "Standard error", interval_name, "p"), rows, "coefficients")
    return f'<section>{head}{body}<div class="calr-quiet">{escape(foot)}</div></section>'
