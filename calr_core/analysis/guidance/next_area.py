"""Which setting would let in the best area that the solver turned down."""

from typing import Any, NamedTuple

from calr_core.analysis.fitted import Fitted
from calr_core.errors import CALRError
from calr_core.numerals import number_text, rounded_down, rounded_up
from calr_core.solvers.monitor import Progress
from calr_core.workers.sending import solved

# A τ above this is no test at all, so the area is simply forced.
MOST_TAU = 0.99


class NextArea(NamedTuple):
    """The settings in ``changes`` give one more area."""

    changes: dict[str, Any]

    @property
    def settings_text(self) -> str:
        symbols = {"n_areas": "M", "tau": "τ", "delta": "δ"}
        return " and ".join(f"{symbols[name]} = {number_text(value)}" for name, value in self.changes.items())


def next_area(fitted: Fitted, memo: dict[str, Any], progress: Progress | None = None) -> NextArea | None:
    """Each setting is tried before it is offered. ``memo`` has the fit's own search, which makes that quick."""
    count = len(fitted.model.areas)
    refusal = fitted.details.get("turned_down")
    if not fitted.recipe.abilities.tests_areas or refusal is None or fitted.recipe.settings.n_areas == count:
        return None
    for changes in _remedies(refusal, count):
        try:
            model = solved(fitted.recipe.changed(**changes), fitted.data, progress, dict(memo)).model
        except CALRError:
            continue
        if len(model.areas) > count:
            return NextArea(changes)
    return None


def _remedies(refusal: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """The changes of settings to try, from the mildest to forcing one more area."""
    p = refusal["p"]
    lower_delta = {"delta": rounded_down(refusal["size"])} if refusal["size"] > 0 else {}
    remedies: list[dict[str, Any]] = []
    if refusal["by"] == "tau" and p is not None and p < MOST_TAU:
        higher_tau = {"tau": rounded_up(p)}
        remedies.append(higher_tau)
        if lower_delta:
            remedies.append(higher_tau | lower_delta)
    elif refusal["by"] == "delta" and lower_delta:
        remedies.append(lower_delta)
    remedies.append({"n_areas": count + 1, "tau": 1.0, "delta": 0.0})
    return remedies
