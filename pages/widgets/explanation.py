"""One point's prediction, explained."""

from html import escape

import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording.explain import explain
from calr_core.arrays import Array
from calr_core.export.markup import area_label, table_html
from calr_core.model.calf import scale_of_planes
from calr_core.model.transforms import LOG, PLAIN
from calr_core.numerals import number_text
from calr_core.text.slopes import prediction_text


def show_explanation(fitted: Fitted, point: Array) -> None:
    why = explain(fitted, point)
    area = fitted.areas[why.area]
    words, terms = st.columns([2, 3], gap="medium")
    where = f"where {area.rule}" if why.area else area.rule
    lines = [f"<b>{area_label(area)}</b>, because it is {escape(where)}."]
    if why.edge:
        lines.append(
            f"The nearest edge is {escape(why.edge.condition)}, {number_text(why.edge.distance, 2)} deviations away, "
            f"with {why.edge.beyond} beyond it."
        )
    words.html("".join(f'<p class="calr-why">{line}</p>' for line in lines))
    rows: list[tuple[object, ...]] = [("At the area's average row", "", "", why.baseline)]
    for term in why.terms:
        share = f"+{number_text(term.share)}" if term.share >= 0 else number_text(term.share)
        rows.append((term.name, term.value, term.coefficient, share))
    scale = scale_of_planes(fitted.model)
    if scale is not PLAIN:
        rows.append(("Its logarithm" if scale is LOG else "Its log odds", "", "", why.prediction))
    rows.append(("Prediction", "", "", prediction_text(fitted.model, float(scale.inverse(why.prediction)))))
    terms.html(table_html(("Term", "Value", "Slope", "Share of the prediction"), rows, "terms"))
