"""The stages of a search, from the cheap end: boxes, a second start, and slanted edges."""

from dataclasses import replace

import numpy as np

from calr_core.solvers import slanted
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem
from calr_core.solvers.search import finish, report
from calr_core.solvers.search.choice import Choice, Judge
from calr_core.solvers.search.fit import SharedFit
from calr_core.solvers.search.given import starting_fit
from calr_core.solvers.search.moves import hidden_split
from calr_core.solvers.search.path import Path
from calr_core.solvers.search.rows import Rows
from calr_core.solvers.settings import Settings
from calr_core.solvers.slanted.prices import slanting_price

# The search sees at least so many rows, and more while their number × the predictors' squared is within the budget.
SEARCHED_ROWS, SEARCH_BUDGET, MOST_SEARCHED_ROWS = 6000, 600_000, 50_000
# In units of n log(MSE): two layouts whose scores differ by less, about one cut and one term, say the same.
SAME_FIT = 15.0


class Search:
    """One run. It takes what earlier runs on these rows left in the monitor's memo, whatever their M, τ and δ."""

    def __init__(self, problem: Problem, settings: Settings, monitor: Monitor, in_sets: bool) -> None:
        self.settings, self.monitor = settings, monitor
        self._key = f"search, {in_sets=}, {settings.shared_features}"
        if self._key in monitor.memo:
            self.rows, paths, self._proposals = monitor.memo[self._key]
        else:
            self.rows, paths, self._proposals = searched_rows(problem, settings, in_sets), {}, None
        # Other runs may be using the memo at the same time, so this one works on copies.
        self._paths: dict[float, Path] = {score: path.copy() for score, path in paths.items()}
        self._main = self._path_from(starting_fit(self.rows))

    def remember(self) -> None:
        for path in self._paths.values():
            path.release()
        self.monitor.memo[self._key] = self.rows, self._paths, self._proposals

    def boxes(self, settings: Settings) -> Choice:
        judge = Judge(self._main, settings)
        if self.rows.problem.start is not None:
            return judge.pruned(self._main.fits[0])
        if is_plain_least_squares(settings, self.rows.problem):
            return judge.pruned(SharedFit(self.rows, slanted.best_intervals(self.rows.problem, settings, self.monitor)))
        first = judge.choice(self.monitor)
        if (split := hidden_split(first.fit)) is None:
            return first
        no_larger = replace(settings, max_areas=first.fit.n_areas)
        second = Judge(self._path_from(split), no_larger).choice(self.monitor, looks_ahead=False)
        # Of two ways to say the same, the one with the column in its rule is the easier to read.
        if second.fit.score < first.fit.score + SAME_FIT and settings.n_areas in (None, second.fit.n_areas):
            return second._replace(steps=first.steps, refusal=second.refusal or first.refusal)
        return first

    def unless_slanted(self, boxes: Choice) -> Choice:
        """The boxes, or a slanted layout that passes the same tests and is clearly better."""
        settings, problem, wanted = self.settings, self.rows.problem, self.settings.n_areas
        if self.monitor.recording:
            report.record_boxes(self.monitor, self._main.fits[: boxes.steps], boxes.fit)
        if not slanted.may_slant(problem, settings):
            return boxes
        proposals = self._proposed()
        if self.monitor.recording:
            report.record_slanted(self.monitor, proposals)
        layout = proposals.best(settings.max_areas if wanted is None else wanted)
        if layout is None or (fit := SharedFit(self.rows, layout)).score == np.inf:
            return boxes
        judge = Judge(self._path_from(fit), settings)
        choice = judge.choice(self.monitor) if fit.n_areas < (wanted or 0) else judge.pruned(fit)
        # Where δ takes areas away, boxes that mimic them must not win in their place.
        is_free = settings.edges == "any" or problem.start is not None
        price = 0.0 if is_free else slanting_price(self.rows.n, boxes.fit.mse)
        is_nearer_to_forced_size = settings.tau == 1 and wanted is not None and choice.fit.n_areas > boxes.fit.n_areas
        if not choice.fit.n_areas or not (
            min(fit.score, choice.fit.score) + price <= boxes.fit.score or is_nearer_to_forced_size
        ):
            return boxes
        if None not in choice.fit.axes or choice.fit.has_sets:
            return choice
        polished = SharedFit(self.rows, proposals.polished(choice.fit.layout, self.monitor))
        return choice._replace(fit=polished) if polished.score < np.inf else choice

    def _proposed(self) -> slanted.Proposals:
        most = max(self.settings.max_areas, self.settings.n_areas or 0)
        if self._proposals is not None and self._proposals.most == most:
            return self._proposals
        # The first look is at the boxes that the default settings give, so that it serves every M, τ and δ.
        rough = self.boxes(replace(self.settings, n_areas=None, max_areas=most, tau=Settings.tau, delta=None))
        met = [fit.layout for fit in (*self._main.fits[: rough.steps], rough.fit) if not fit.has_sets]
        found = slanted.propose(self.rows.problem, self.settings, met, bool(rough.fit.n_areas), most, self.monitor)
        self._proposals = None if self.monitor.timed_out else found
        return found

    def _path_from(self, start: SharedFit) -> Path:
        return self._paths.setdefault(start.score, Path(start))


def searched_rows(problem: Problem, settings: Settings, in_sets: bool) -> Rows:
    most = int(np.clip(SEARCH_BUDGET // problem.d**2, SEARCHED_ROWS, MOST_SEARCHED_ROWS))
    rows = Rows.sampled(problem, settings, most, in_sets)
    rows.keep_the_strongest_slopes()
    return rows


def can_be_written_level_by_level(fit: SharedFit) -> bool:
    layout = finish.level_by_level(fit)
    most = fit.rows.settings.max_facets
    return layout is fit.layout or (layout.is_disjoint() and layout.conditions().max() <= (most or np.inf))


def is_plain_least_squares(settings: Settings, problem: Problem) -> bool:
    """On one predictor, a number of areas that is given and not tested has an exact answer."""
    untested = settings.n_areas is not None and settings.tau == 1 and settings.delta == 0
    plain = not settings.shared_features and settings.known_edges is None and problem.data.groups is None
    return untested and plain and problem.start is None and problem.marked(settings.edge_features).sum() == 1
