"""The best area that the solver turned down: why, and which setting would let it in."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.verdict.stability import overlaps
from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model import Polyhedron
from calr_core.numerals import number_text, p_text, rounded_down, rounded_up
from calr_core.solvers.monitor import Progress
from calr_core.text.conditions import conditions_of

# A τ above this is no test at all, so the area is simply forced.
MOST_TAU = 0.99


class NextArea(NamedTuple):
    """``larger`` is the fit that the settings in ``changes`` give, and ``number`` is its newest region."""

    larger: Fitted
    number: int
    reason: str
    changes: dict[str, Any]

    @property
    def bounds(self) -> Array:
        """Marks the predictors that bound it."""
        if not self.number:
            return self.larger.facet_use > 0
        return np.abs(self.larger.model.areas[self.number - 1].region.A).sum(axis=0) > 0

    @property
    def where(self) -> str:
        """Its rule. The default has none, so there the range of its rows stands in."""
        larger = self.larger
        ends = larger.ranges[0]
        if self.number or ends is None:
            return larger.areas[self.number].rule
        sides = np.eye(ends.shape[1])[self.bounds]
        A = np.vstack([-sides, sides])
        b = np.append(-sides @ ends[0], sides @ ends[1])
        is_narrower = b < np.append(-sides @ larger.low, sides @ larger.high)
        box = Polyhedron(A[is_narrower], b[is_narrower])
        return "about " + " and ".join(conditions_of(box, larger.inputs, larger.X[larger.sample]))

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
    if refusal["by"] == "tau":
        reason = f"chance could give it ({p_text(refusal['p'])})"
    else:
        reason = f"it is too small to mention at δ = {number_text(fitted.delta, 2)}"
    for changes in _remedies(refusal, count):
        try:
            model = fitted.recipe.changed(**changes).solved(fitted.data, progress, dict(memo)).model
        except CALRError:
            continue
        if len(model.areas) > count:
            larger = replace(fitted, model=replace(fitted.model, default=model.default, areas=model.areas))
            # The new part may have become the default, if that makes the rules shorter.
            newest = int(np.argmin(overlaps(fitted, model).max(axis=0)))
            if len(model.areas) == 1:
                newest = 1
            return NextArea(replace(larger, solution=None), newest, reason, changes)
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
