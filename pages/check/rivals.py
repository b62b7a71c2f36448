"""The fit beside other models on the same folds, and beside fits that the visitor pinned."""

from functools import partial
from html import escape

import streamlit as st

from calr_core.analysis.verdict.rivals import Entry, entry_for, numbers_in, rivals_of
from calr_core.export.markup import Html, table_html
from calr_core.numerals import number_text
from calr_core.text.names import listing, loss_name, target_name
from calr_core.text.settings import changed_settings
from pages.visitor import caches
from pages.visitor.entries import queued
from pages.widgets import text
from pages.work import fits
from pages.work.fits import RequestedFit
from pages.work.waiting import slow

PINS_KEPT = 6
MOST_NAMED = 4


def show(result: RequestedFit) -> None:
    table = st.empty()
    share = "R²" if result.fitted.family.is_judged_by_mse else "share explained"
    loss = loss_name(result.fitted.model)
    header = ("Model", f"Held-out {loss}", f"Held-out {share}", "Pieces", "Numbers", "Seconds to fit")
    models = rivals_of(result.fitted)
    text.aside(
        "All on the verdict's folds. Pieces are planes or leaves, and numbers are what it takes to write the model "
        "down; both are means over the folds. A solver does not apply if it refuses any fold."
    )
    _pins(result)
    rows = {name: (name, *["…"] * 5) for name in models}
    for position, (name, model) in enumerate(models.items()):
        table.html(table_html(header, rows.values(), "rivals"))
        entry = slow(
            f"rival-{position}",
            result.key,
            partial(entry_for, model, result.fitted, name),
            result.shared,
            can_wait=True,
        )
        if entry is None:
            return
        rows[name] = _row(name, entry)
    table.html(table_html(header, rows.values(), "rivals"))


def _row(name: str, entry: Entry) -> tuple[str, ...]:
    if entry.errors is None:
        why = f'<details class="calr-quiet"><summary>Does not apply</summary>{escape(entry.refusal)}</details>'
        return (Html(escape(name) + why), *["–"] * 5)
    errors = (number_text(entry.errors.deviance), f"{entry.errors.explained:.3f}")
    return (name, *errors, f"{entry.pieces:,.1f}", f"{entry.numbers:,.0f}", number_text(entry.seconds, 2))


def _pins(result: RequestedFit) -> None:
    text.heading("Pinned fits", "Pin this fit, change a setting, and compare.")
    pins = caches.cache("pins")
    table = st.empty()
    model = result.fitted.model
    # Errors can be compared only if they are of one target on one scale, in the same rows with the same weights.
    request = result.request
    scale = (request.roles.target, model.family, model.per, model.log_target)
    data = result.fitted.data
    rows = hash((data.numbers.tobytes(), result.fitted.weights.tobytes())), request.roles.groups

    def pin() -> None:
        caches.remembered(
            "pins", request.name, lambda: (request.table.source.key, scale, rows, _figures(result)), PINS_KEPT
        )

    with st.container(horizontal=True):
        st.button("Pin this fit", on_click=queued(pin))
        st.button("Unpin all", on_click=queued(pins.clear), disabled=not pins)
    lines = []
    for source, its_scale, its_rows, (name, *figures) in pins.values():
        if source == request.table.source.key:
            why = (
                "another target or scale"
                if its_scale != scale
                else "other rows, weights or groups" * (its_rows != rows)
            )
            lines.append((f"Pinned: {name}", *figures, f"No: {why}" if why else "Yes"))
    name, *figures = _figures(result)
    header = ("Fit", "Rows", "Predictors", "Areas", "Numbers", "Measure", "Training", "Held-out", "Comparable")
    table.html(table_html(header, [*lines, (f"Now: {name}", *figures, "")], "pins"))


def _figures(result: RequestedFit) -> tuple[object, ...]:
    fitted = result.fitted
    found = fits.known_assessment(result)
    changed = [*changed_settings(result.request.params).values(), *result.request.roles.in_words.values()]
    if fitted.treatment is not None:
        changed.append(f"Effect of: {fitted.inputs[fitted.treatment].column.name}")
    if result.request.roles.features is not None:
        names = [column.name for column in fitted.columns]
        changed.append(f"Predictors: {listing(names) if len(names) <= MOST_NAMED else f'{len(names)} chosen'}")
    errors = [
        each.errors()[1].deviance if each else "–" for each in (fitted.training, found.heldout if found else None)
    ]
    return (
        "; ".join(changed) or "default settings",
        len(fitted.y),
        len(fitted.inputs),
        len(fitted.model.areas),
        numbers_in(fitted.model),
        f"{loss_name(fitted.model)} of {fitted.model.target_transform.text(target_name(fitted.model))}",
        *errors,
    )
