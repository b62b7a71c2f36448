"""Error against M. Clicking a point takes that M."""

from functools import partial
from itertools import pairwise

from calr_core.analysis.verdict.sizes import UNTESTED, Size, errors_by_size
from calr_core.figures.checks import sizes_figure
from calr_core.solvers.settings import OPTIONS
from calr_core.text.names import loss_name
from pages.visitor import choices, state
from pages.visitor.choices import MOST_AREAS
from pages.widgets import text
from pages.widgets.chart import Event, chart
from pages.work.fits import RequestedFit
from pages.work.waiting import slow

FURTHER = 3
LEAST_SHOWN = 6


def show(result: RequestedFit) -> None:
    chosen = len(result.fitted.model.areas)
    params = result.request.params
    if result.fitted.recipe.abilities.tests_areas:
        most = min(MOST_AREAS, max(LEAST_SHOWN, chosen + FURTHER))
    else:
        most = min(MOST_AREAS, chosen + 1)
    key = (result.request.search_key, most, params["tau"], params["delta"], repr(state.get(choices.OWN_TESTS)))
    recipe = result.fitted.recipe
    own = state.get(choices.OWN_TESTS)
    untested = all(params[name] == off for name, off in UNTESTED.items())
    if untested:
        # A hollow point switched the tests off. The chart still says what would pass them.
        recipe = recipe.changed(**{name: own.get(name) or OPTIONS[name].default for name in UNTESTED})
    sizes = slow("sizes", key, partial(errors_by_size, result.fitted, recipe, most), result.shared, can_wait=True)
    if sizes is None:
        return

    def take(event: Event) -> None:
        for size in sizes:
            if [size.n_areas] == event.get("points"):
                state.put(choices.AREAS, size.n_areas)
                if untested == size.passes:
                    _switch_the_tests(on=size.passes)

    chart("sizes", sizes_figure(sizes, chosen, loss_name(result.fitted.model)), 460, key, take)
    text.aside(
        f"Click a point to take that M. {_on_the_curves(sizes)} "
        "A hollow point has an area that fails τ or δ, so taking it switches both tests off. "
        "A solid one brings yours back. "
        "Here every fold is asked for that M; under Auto, each fold chooses its own, so errors can differ."
    )


def _switch_the_tests(on: bool) -> None:
    """The visitor's own τ and δ are kept while the tests are off."""
    own = state.get(choices.OWN_TESTS)
    made = {name: state.made()[name] for name in UNTESTED if name in state.made()}
    for name, off in UNTESTED.items():
        state.put(choices.FOR_OPTION[name], own.get(name) if on else off)
    state.put(choices.OWN_TESTS, None if on else made or None)


def _on_the_curves(sizes: list[Size]) -> str:
    if all(later.training <= earlier.training for earlier, later in pairwise(sizes)):
        return "Training error keeps falling; trust the M at which held-out error stops."
    return (
        "Trust the M at which held-out error stops falling. "
        "Training error can rise too, since the search also pays for short rules and few slopes."
    )
