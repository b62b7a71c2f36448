"""The lines under M, τ, ε and δ: the values that the fit used, and what the last change did."""

from collections.abc import Hashable
from html import escape
from typing import Any, NamedTuple

import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.guidance.answers import answer_to
from calr_core.analysis.guidance.next_area import NextArea
from calr_core.model import CALF
from calr_core.numerals import number_text
from pages.visitor import choices, state
from pages.widgets.sidebar import Request

TUNED = ("n_areas", "tau", "epsilon", "delta")


class _Seen(NamedTuple):
    """A fit without its table, so that remembering it does not keep an upload in memory."""

    key: Hashable
    rows_key: Hashable
    params: dict[str, Any]
    values: dict[str, Any]
    model: CALF


def show_estimates(request: Request, fitted: Fitted) -> None:
    params = request.params
    count = len(fitted.model.areas)
    asked = params["n_areas"]
    how = "chosen" if asked == "auto" else "given" if asked == count else f"of {asked} asked for"
    lines = {"n_areas": f"M = {count}, {how}", "tau": chance_text(params["tau"])}
    for name in ("epsilon", "delta"):
        lines[name] = f"{number_text(getattr(fitted, name), 3)}, {'estimated' if params[name] is None else 'given'}"
        if params[name] is None and not fitted.has_plain_bands:
            lines[name] = "automatic"
    if state.get(choices.FOR_OPTION["tau"]) == 0:
        lines |= {"n_areas": "M = 0, as τ is 0", "tau": "no area can pass"}
    for name, line in lines.items():
        st.session_state["estimates"][name].html(
            f'<div class="calr-quiet calr-estimate" id="estimate-{name}">{line}</div>'
        )
    values = {"n_areas": count, "tau": params["tau"], "epsilon": fitted.epsilon, "delta": fitted.delta}
    seen = st.session_state.setdefault("fits seen", [])
    if not seen or seen[-1].key != request.key:
        seen[:] = [*seen[-1:], _Seen(request.key, request.rows_key, params, values, fitted.model)]


def chance_text(tau: float) -> str:
    if tau == 1:
        return "no test"
    if tau <= 1e-5:
        return "a strict test"
    return f"1 in {1 / tau:,.0f} by chance" if tau <= 0.1 else f"{tau:.0%} by chance"


def changed_parameter() -> tuple[str, bool, CALF] | None:
    """If the last fit differs from the one before only in M, τ, ε or δ: which, whether it rose, and that model."""
    seen = st.session_state.get("fits seen", [])
    if len(seen) < 2:
        return None
    before, now = seen
    changed = [name for name in now.params if before.params.get(name) != now.params[name]]
    if before.rows_key != now.rows_key or not changed or not set(changed) <= set(TUNED):
        return None
    return changed[0], now.values[changed[0]] > before.values[changed[0]], before.model


def show(fitted: Fitted, further: NextArea | None) -> None:
    change = changed_parameter()
    if change is not None:
        words = escape(answer_to(*change, fitted, further))
        st.session_state["estimates"]["answer"].html(f'<div class="calr-answer" id="answer">{words}</div>')
