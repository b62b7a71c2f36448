"""What a change of M, τ, ε or δ did; or why nothing changed, and what value would."""

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.guidance.next_area import NextArea
from calr_core.model import CALF
from calr_core.numerals import number_text, p_text, rounded_down, rounded_up

ORDINALS = ("An", "A second", "A third", "A fourth", "A fifth")
# Below this, a p-value is too rough to be offered as a τ.
LEAST_TAU = 1e-12


def answer_to(name: str, went_up: bool, before: CALF, fitted: Fitted, further: NextArea | None) -> str:
    """``name`` is the parameter that was changed, and ``before`` the model until then."""
    was = len(before.areas)
    count = len(fitted.model.areas)
    if was != count:
        effect = f"Now {_areas(count)}, from {was}."
    elif [area.region for area in before.areas] != [area.region for area in fitted.model.areas]:
        effect = f"Still {_areas(count)}, but the edges moved."
    else:
        effect = ""
    if name == "epsilon":
        return f"{effect or 'The areas are the same.'} {outside_text(fitted)} lie outside the band."
    if name == "n_areas":
        return _to_m(effect, fitted, further)
    if effect:
        return effect
    if not fitted.recipe.abilities.tests_areas:
        return "No change: the same planes pass at both values."
    lets_more_in = went_up == (name == "tau")
    return f"No change. {_next(fitted, further) if lets_more_in else _weakest(name, fitted)}"


def outside_text(fitted: Fitted) -> str:
    return f"{np.count_nonzero(np.abs(fitted.residuals) >= fitted.epsilon):,} of {len(fitted.y):,} rows"


def _to_m(effect: str, fitted: Fitted, further: NextArea | None) -> str:
    """The answer to a change of M."""
    wanted = fitted.recipe.settings.n_areas
    count = len(fitted.model.areas)
    if wanted is None or wanted == count:
        return effect or f"No change: the fit had {_areas(count)} already."
    return f"{effect or 'No change.'} Fewer than {wanted} pass. {_next(fitted, further)}"


def _next(fitted: Fitted, further: NextArea | None) -> str:
    """What it would take to get one more area."""
    count = len(fitted.model.areas)
    if fitted.recipe.settings.n_areas == count:
        return f"M allows no more than {count}."
    if further is None:
        return "The solver has no further area to offer."
    return f"{ORDINALS[count] if count < len(ORDINALS) else 'A further'} area would enter at {further.settings_text}."


def _weakest(name: str, fitted: Fitted) -> str:
    """What value of τ or δ would take the weakest area away."""
    count = len(fitted.model.areas)
    if not count:
        return "There is no area to lose."
    which = "The area" if count == 1 else "The weakest area"
    if name == "delta":
        size = fitted.details.get("least_size", 0.0)
        if not 0 < size < np.inf:
            return f"{which} differs by more than δ."
        return f"{which} would go at about δ = {number_text(rounded_up(size))}."
    p = max(fitted.area_p_values)
    if not LEAST_TAU < p <= fitted.recipe.settings.tau:
        return f"{which} has {p_text(p)}, and passes any usual τ." if p <= LEAST_TAU else f"{which} still passes."
    return f"{which} would go at about τ = {number_text(rounded_down(p))}."


def _areas(count: int) -> str:
    return {0: "no area", 1: "1 area"}.get(count, f"{count} areas")
