"""Error against M. Clicking a point takes that M."""

import copy

from calr_core.analysis.sizes import UNTESTED, errors_by_size
from calr_core.estimator import CALRegressor
from calr_core.figures.checks import sizes_figure
from pages.shared import fits, state, text, work
from pages.shared.chart import Event, chart
from pages.shared.fits import Result
from pages.shared.sidebar import MOST_AREAS

FURTHER, LEAST_SHOWN = 3, 6


def show(result: Result) -> None:
    chosen, params = len(result.fitted.model.areas), result.request.params
    most = min(MOST_AREAS, max(LEAST_SHOWN, chosen + FURTHER) if params["solver"] == "search" else chosen + 1)
    key = (fits.rows_key(result.request), repr(params | {"n_areas": most}))
    estimator, untested = copy.copy(result.estimator), all(params[name] == off for name, off in UNTESTED.items())
    if untested:
        # A hollow point switched the tests off. The chart still says what would pass them.
        estimator.set_params(**{name: CALRegressor().get_params()[name] for name in UNTESTED})
    sizes = work.slow("sizes", key, lambda progress: errors_by_size(estimator, fits.folds_of(result), most, progress))
    if sizes is None:
        return

    def take(event: Event) -> None:
        for size in sizes:
            if [size.n_areas] == event.get("points"):
                state.put("areas", size.n_areas)
                if untested or not size.passes:
                    for name, off in UNTESTED.items():
                        state.put(name, None if size.passes else off)

    chart("sizes", sizes_figure(sizes, chosen), 460, key, take)
    text.aside(
        "Click a point to take that M. Training error keeps falling; trust the M at which held-out error stops. "
        "A hollow point has an area that fails τ or δ, so taking it switches both tests off. "
        "Here every fold is asked for that M; under Auto, each fold and resample chooses its own, so errors can differ."
    )
