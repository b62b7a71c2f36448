"""The stages of a search, from the cheap end: boxes, a second start, and slanted edges."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from calr_core.numerals import counted
from calr_core.solvers import slanted
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem
from calr_core.solvers.scoring.fit import SharedFit, better, starting_fit
from calr_core.solvers.scoring.judge import Choice, share_for_slanting
from calr_core.solvers.scoring.units import working_problem
from calr_core.solvers.search import finish, report
from calr_core.solvers.search.choice import Chooser
from calr_core.solvers.search.moves import hidden_split, shrunk
from calr_core.solvers.search.path import Path
from calr_core.solvers.settings import Settings

# In units of n log(MSE): two layouts whose scores differ by less, about one cut and one term, say the same.
SAME_FIT = 15.0


class Search:
    """One run. It takes what earlier runs on these rows left in the monitor's memo, whatever their M, τ and δ."""

    def __init__(self, problem: Problem, settings: Settings, monitor: Monitor, in_sets: bool) -> None:
        self.settings = settings
        self.monitor = monitor
        self._key = f"search, {in_sets=}, {settings.shared_features}"
        if self._key in monitor.memo:
            self.rows, paths, self._proposals = monitor.memo[self._key]
        else:
            self.rows = Rows.for_a_search(problem, settings, in_sets)
            paths = {}
            self._proposals = None
        # Other runs may be using the memo at the same time, so this one works on copies.
        self._paths: dict[Hashable, Path] = {key: path.copy() for key, path in paths.items()}
        self._main = self._path_from(starting_fit(self.rows))
        self._choices: dict[Settings, Choice] = {}

    def remember(self) -> None:
        """Leave the search in the monitor's memo, without its large arrays."""
        for path in self._paths.values():
            path.release()
        self.monitor.memo[self._key] = self.rows, self._paths, self._proposals

    def boxes(self, settings: Settings) -> Choice:
        """The best boxes that pass these settings' M, τ and δ."""
        if settings not in self._choices:
            self._choices[settings] = self._chosen_boxes(settings)
        return self._choices[settings]

    def _chosen_boxes(self, settings: Settings) -> Choice:
        problem = self.rows.problem
        chooser = self._chooser(self._main.fits[0], settings)
        if problem.start is not None:
            # A given start is improved by the slanted search, and needs no boxes.
            return chooser.pruned(self._main.fits[0])
        if is_plain_least_squares(settings, problem):
            intervals = slanted.best_intervals(problem, settings, self.monitor)
            return chooser.pruned(SharedFit(self.rows, intervals))

        first = chooser.choice(self.monitor)
        split = hidden_split(first.fit)
        if split is None:
            return first
        no_larger = replace(settings, max_areas=first.fit.n_areas)
        second = self._chooser(split, no_larger).choice(self.monitor, looks_ahead=False)
        # Of two ways to say the same, the one with the column in its rule is the easier to read.
        fits_as_well = second.fit.score < first.fit.score + SAME_FIT
        if fits_as_well and settings.n_areas in (None, second.fit.n_areas):
            second = second.also_shown_by(first.p_value)
            return second._replace(steps=first.steps, refusal=second.refusal or first.refusal)
        return first

    def unless_slanted(self, boxes: Choice) -> Choice:
        """The boxes, or a slanted layout that passes the same tests and is clearly better."""
        settings = self.settings
        if self.monitor.recording:
            report.record_boxes(self.monitor, self._main.fits[: boxes.steps], boxes.fit)
        if not slanted.may_slant(self.rows.problem, settings):
            return boxes
        proposals = self._proposed()
        if self.monitor.recording:
            report.record_slanted(self.monitor, proposals)

        layouts = proposals.layouts(settings.max_areas if settings.n_areas is None else settings.n_areas)
        fits = (SharedFit(self.rows, layout).with_terms_chosen_again() for layout in layouts)
        proposed = min(fits, key=lambda fit: fit.score, default=None)
        if proposed is None or proposed.score == np.inf:
            return boxes

        proposed = self._with_fewer_areas(proposed, proposals)
        chooser = self._chooser(proposed, settings)
        if proposed.n_areas < (settings.n_areas or 0):
            # More areas were asked for, so boxes are added to the slanted ones.
            choice = chooser.choice(self.monitor)
        else:
            choice = chooser.pruned(proposed)
        if not self._beats_the_boxes(proposed, choice.fit, boxes.fit):
            return boxes

        choice = choice.also_shown_by(boxes.p_value)
        if None not in choice.fit.axes or choice.fit.has_sets:
            # The polish only moves slanted cuts, and knows nothing of sets of levels.
            return choice
        polished = choice.fit.neighbour(proposals.polished(choice.fit.layout, self.monitor))
        return choice._replace(fit=polished) if polished.score < np.inf else choice

    def _with_fewer_areas(self, fit: SharedFit, proposals: slanted.Proposals) -> SharedFit:
        """Growth may cut one area in two. Joining them pays only once the slanted edges have turned again."""
        while fit.n_areas > (self.settings.n_areas or 1) and not self.monitor.out_of_time():
            self.monitor.advance(0.05, f"Trying {counted(fit.n_areas - 1, 'area')}")
            smaller = shrunk(fit)
            if smaller is None:
                break
            smaller = better(smaller, smaller.neighbour(proposals.improved(smaller.layout)))
            if smaller.score > fit.score:
                break
            fit = smaller
        return fit

    def _beats_the_boxes(self, proposed: SharedFit, tested: SharedFit, boxes: SharedFit) -> bool:
        """``tested`` is what τ and δ left of the ``proposed`` slanted layout."""
        settings = self.settings
        if not tested.n_areas:
            return False
        is_forced = settings.tau == 1 and settings.n_areas is not None
        if is_forced and tested.n_areas > boxes.n_areas:
            return True
        # A slanted edge is no harder to read than stairs that name more predictors.
        is_shorter = _weights_in(tested) < _weights_in(boxes)
        if settings.edges == "any" or self.rows.problem.start is not None or is_shorter:
            price = 0.0
        else:
            price = self.rows.prices.slanting(share_for_slanting(boxes, self._main.fits[0]))
        # The proposal's own score counts too.
        # Where δ takes areas away, boxes that mimic them must not win in their place.
        return min(proposed.score, tested.score) + price <= boxes.score

    def _proposed(self) -> slanted.Proposals:
        """The slanted layouts. They are sought once, and kept for another M, τ or δ."""
        most = max(self.settings.max_areas, self.settings.n_areas or 0)
        if self._proposals is not None and self._proposals.most == most:
            return self._proposals
        # The first look is at the boxes that the default settings give, so that it serves every M, τ and δ.
        usual = self.boxes(replace(self.settings, n_areas=None, max_areas=most, tau=Settings.tau, delta=None))
        fits_met = [*self._main.fits[: usual.steps], usual.fit]
        layouts_met = [fit.layout for fit in fits_met if not fit.has_sets]
        share = share_for_slanting(usual.fit, self._main.fits[0]) if usual.fit.n_areas else None
        found = slanted.propose(working_problem(usual.fit), self.settings, layouts_met, share, most, self.monitor)
        self._proposals = None if self.monitor.timed_out else found
        return found

    def _chooser(self, start: SharedFit, settings: Settings) -> Chooser:
        return Chooser(self._path_from(start), self._main.fits[0], settings)

    def _path_from(self, start: SharedFit) -> Path:
        """The path that begins at this fit."""
        return self._paths.setdefault(start.key, Path(start))


def _weights_in(fit: SharedFit) -> int:
    """How many times the rules name a predictor."""
    return int(fit.layout.facets.sum(axis=0) @ fit.layout.widths)


def can_be_written_level_by_level(fit: SharedFit) -> bool:
    """Whether the areas stay disjoint, and within the limit on facets, when each facet has a single indicator."""
    layout = finish.level_by_level(fit)
    if layout is fit.layout:
        return True
    return layout.is_disjoint() and layout.conditions().max() <= (fit.rows.settings.max_facets or np.inf)


def is_plain_least_squares(settings: Settings, problem: Problem) -> bool:
    """On one predictor, a number of areas that is given and not tested has an exact answer."""
    is_untested = settings.n_areas is not None and settings.tau == 1 and settings.delta == 0
    shares_nothing = not settings.shared_features and problem.data.groups is None and problem.data.family.is_linear
    has_no_given_edge = settings.known_edges is None and problem.start is None
    return is_untested and shares_nothing and has_no_given_edge and problem.marked(settings.edge_features).sum() == 1
