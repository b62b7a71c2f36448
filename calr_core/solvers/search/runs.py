"""The loop runs with upright edges. If slanted ones may pay, it runs again with those, and the lower score wins."""

from dataclasses import replace

from calr_core.solvers.common.rows import Rows
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem
from calr_core.solvers.proposers import Proposer, slanted_proposers, upright_proposers
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.judge import Choice
from calr_core.solvers.search import hints, start
from calr_core.solvers.search.choice import Chooser
from calr_core.solvers.search.intervals import best_intervals, is_plain_least_squares
from calr_core.solvers.search.path import Path
from calr_core.solvers.search.report import record_steps
from calr_core.solvers.settings import Settings


class Runs:
    """It takes the paths that earlier fits of these rows left in the monitor's memo, whatever their M, τ and δ."""

    def __init__(self, problem: Problem, settings: Settings, monitor: Monitor, in_sets: bool) -> None:
        self.settings = settings
        self.monitor = monitor
        # Knots depend on M, since each adds a whole row of areas to their grid, and their rounding depends on τ.
        for_knots = settings.continuous and (settings.most_areas, settings.tau == 1)
        self._key = f"search, {in_sets=}, {settings.shared_features}, {for_knots}"
        # Other fits may be using the memo at the same time, so this one works on copies.
        self._paths: dict[str, Path | None] = {
            name: path and path.copy() for name, path in monitor.memo.get(self._key, {}).items()
        }
        upright = self._paths.get("upright")
        if upright is None:
            rows = Rows.for_a_search(problem, settings, in_sets, is_slow=settings.continuous)
            upright = self._paths["upright"] = Path(start.plainest_fit(rows), upright_proposers(rows))
        self.upright = upright
        self.rows = upright.plainest.rows

    def best(self) -> tuple[Choice, list[Proposer]]:
        """The best layout that passes τ and δ, and the proposers that made it."""
        upright = self._upright_choice()
        path = self._slanted_path(upright)
        if path is None:
            return upright, list(self.upright.proposers)
        slanted = self._choice_on(path)
        if self.rows.problem.start is not None:
            return slanted, list(path.proposers)
        # The second run paid nothing for slanting, and may have seen fewer rows. So it is scored again as the first is.
        # Only the test may turn an upright area down, so an answer with no slanted edge does not compete.
        rescored = self.upright.plainest.neighbour(slanted.fit.layout).with_terms_chosen_again()
        if rescored.is_slanted and self._rank(rescored) < self._rank(upright.fit):
            return slanted.also_shown_by(upright.p_value), list(path.proposers)
        return upright, list(self.upright.proposers)

    def remember(self) -> None:
        """Leave the paths in the monitor's memo, without their large arrays."""
        for path in filter(None, self._paths.values()):
            path.release()
        self.monitor.memo[self._key] = self._paths

    def _rank(self, fit: SharedFit) -> tuple[int, float]:
        """Where M areas are asked for untested, their number comes first."""
        is_forced = self.settings.tau == 1 and self.settings.n_areas is not None and fit.score < float("inf")
        return -fit.n_areas if is_forced else 0, fit.rounded_score

    def _upright_choice(self) -> Choice:
        chooser = Chooser(self.upright, self.settings)
        if is_plain_least_squares(self.settings, self.rows.problem):
            choice = chooser.pruned(best_intervals(self.upright.plainest, self.settings.most_areas, self.monitor))
        elif self.rows.problem.start is not None:
            # A given start is improved in the second run.
            choice = chooser.pruned(self.upright.plainest)
        else:
            choice = chooser.choice(self.monitor)
        record_steps(self.monitor, self.upright, choice)
        return choice

    def _choice_on(self, path: Path) -> Choice:
        chooser = Chooser(path, self.settings)
        if path.fits[0].n_areas >= self.settings.most_areas:
            # With no area to add, a start is only improved where it lies. Searching on could move it anywhere.
            choice = chooser.pruned(path.fits[0])
        else:
            choice = chooser.choice(self.monitor)
        record_steps(self.monitor, path, choice)
        return choice

    def _slanted_path(self, upright: Choice) -> Path | None:
        """None if slanted edges are not allowed, or do not promise enough for the time that they take."""
        if not hints.may_slant(self.rows, self.settings) or self.monitor.out_of_time():
            return None
        if "slanted" not in self._paths:
            # The hint is taken from the boxes of the default settings, so that it serves every M, τ and δ.
            usual = replace(self.settings, n_areas=None, tau=Settings.tau, delta=None)
            is_usual = usual == self.settings or self.settings.continuous or self.rows.problem.start is not None
            fit = upright.fit if is_usual else Chooser(self.upright, usual).choice(self.monitor).fit
            self._paths["slanted"] = self._second_path(fit) if hints.slants_may_pay(fit) else None
        return self._paths["slanted"]

    def _second_path(self, upright: SharedFit) -> Path:
        """It is the search of edges="any", so that the first slanted edge need not pay for all of them."""
        self.monitor.advance(0.05, "Trying slanted edges")
        rows = self.rows
        settings = replace(self.settings, edges="any", edge_features=hints.edge_features_after(upright))
        fewer = Rows.for_a_search(rows.problem, replace(settings, max_edge_features=None), rows.in_sets, is_slow=True)
        plainest = start.plainest_fit(fewer)
        return Path(plainest, slanted_proposers(fewer), start.given_fit(plainest))
