"""Error against M. Clicking a point takes that M."""

from functools import partial

from calr_core.analysis.verdict.sizes import UNTESTED, errors_by_size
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
    key = (result.request.search_key, most, params["tau"], params["delta"])
    recipe = result.fitted.recipe
    untested = all(params[name] == off for name, off in UNTESTED.items())
    if untested:
        # A hollow point switched the tests off. The chart still says what would pass them.
        recipe = recipe.changed(**{name: OPTIONS[name].default for name in UNTESTED})
    sizes = slow("sizes", key, partial(errors_by_size, result.fitted, recipe, most), result.shared, can_wait=True)
    if sizes is None:
        return

    def take(event: Event) -> None:
        for size in sizes:
            if [size.n_areas] == event.get("points"):
                state.put(choices.AREAS, size.n_areas)
                if untested or not size.passes:
                    for name, off in UNTESTED.items():
                        state.put(choices.FOR_OPTION[name], None if size.passes else off)

    chart("sizes", sizes_figure(sizes, chosen, loss_name(result.fitted.model)), 460, key, take)
    text.aside(
        "Click a point to take that M. Training error keeps falling; trust the M at which held-out error stops. "
        "A hollow point has an area that fails τ or δ, so taking it switches both tests off. "
        "Here every fold is asked for that M; under Auto, each fold chooses its own, so errors can differ."
    )
