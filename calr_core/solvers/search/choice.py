"""Line 4 of the search: keep a step if it passes the test (τ) and is large enough (δ), and repeat."""

from calr_core.solvers.monitor import Monitor
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.judge import Choice, Judge, Refusal
from calr_core.solvers.search.path import Path
from calr_core.solvers.settings import Settings

# The search looks this many steps past a failed one while their gains grow, and further while each gains clearly.
LOOK_AHEAD = 2
CLEAR_GAIN = 20.0
# A step with a p-value above this, which does not even pay its price, hints at nothing beyond it.
# Stopping there saves 8% of the time in benchmarks.whole_tables, and costs no accuracy.
NO_HINT = 0.3


class Chooser:
    """Applies one M, τ and δ to a path."""

    def __init__(self, path: Path, settings: Settings) -> None:
        self.path = path
        self.settings = settings
        self.most = settings.most_areas
        self.judge = Judge(path.plainest, path.test, settings)

    def choice(self, monitor: Monitor) -> Choice:
        """Follow the path while its steps pass, and then take away each area that does not."""
        path = self.path
        passed, steps, refusal = self._followed(monitor)
        last_passed = passed[-1]
        choice = self.pruned(path.fits[last_passed], refusal)

        # Taking areas away can do worse than an earlier stop at the same size would have.
        earlier = [fit for fit in path.fits[: last_passed + 1] if fit.n_areas == choice.fit.n_areas]
        best = min([choice.fit, *earlier], key=lambda fit: fit.score)
        if best is not choice.fit and self.settings.n_areas in (None, best.n_areas):
            choice = self.pruned(best, choice.refusal)

        # Turning an edge moves a few rows by much, which the test of a step cannot judge.
        # So the best slanted layout also has its areas tested one by one.
        best = min(path.fits[:steps], key=lambda fit: fit.score)
        if best.is_slanted and best.score < path.fits[last_passed].score:
            choice = min(choice, self.pruned(best, refusal), key=lambda each: each.fit.score)

        if len(passed) > 1 and not path.fits[0].n_areas:
            choice = choice.also_shown_by(self.judge.against_one_plane(path.fits[passed[1]], one_step=passed[1] == 1))
        return choice._replace(steps=steps)

    def _followed(self, monitor: Monitor) -> tuple[list[int], int, Refusal | None]:
        """The start and the steps that passed, the number of steps looked at, and the first refusal since the last."""
        path = self.path
        passed = [0]
        refusal = None
        step = 1
        while True:
            last_passed = passed[-1]
            has_failed_since = step > last_passed + 1
            # The path may go past the limit on M, since pruning back finds what growing alone does not.
            limit = self.most + 1 if has_failed_since else self.most
            larger = path.fit_at(step, monitor) if path.fits[step - 1].n_areas <= limit else None
            if larger is None:
                return passed, step, refusal

            smaller = path.fits[last_passed]
            if _is_plainer(larger, smaller):
                objection = None
            else:
                objection = self.judge.objection(smaller, larger, one_step=not has_failed_since)

            if objection is None:
                passed.append(step)
                refusal = None
            else:
                refusal = refusal or objection
                if not (self.settings.looks_ahead and self._looks_further(last_passed, step, objection)):
                    return passed, step + 1, refusal
            step += 1

    def _looks_further(self, last_passed: int, failed: int, objection: Refusal) -> bool:
        """An island shows only after several cuts, so the search looks past a step that fails."""
        gain = self.path.gain_at(failed)
        if gain < 0 and objection.p > NO_HINT and not objection.fit.is_slanted:
            return False
        if objection.by == "tau" and gain > CLEAR_GAIN:
            # Areas that are still missing pass for drifting noise, until all of them are in the model.
            return True
        if failed == last_passed + 1:
            return True
        gains_are_growing = gain > max(self.path.gain_at(failed - 1), 0)
        return gains_are_growing and failed <= last_passed + LOOK_AHEAD

    def pruned(self, fit: SharedFit, refusal: Refusal | None = None) -> Choice:
        """The fit without its weakest area, for as long as there are too many, or that one fails."""
        while True:
            smaller = self.path.smaller_than(fit)
            if smaller is None:
                break
            if fit.n_areas <= self.most:
                objection = self.judge.objection(smaller, fit, one_step=True)
                if objection is None:
                    break
                refusal = objection
            fit = smaller
        return self.judge.choice(fit, refusal)._replace(least_size=self._least_size(fit))

    def _least_size(self, fit: SharedFit) -> float | None:
        """About the δ at which the weakest area would go."""
        smaller = self.path.smaller_than(fit)
        if smaller is None:
            return None
        return self.judge.limits.size(smaller.mse - fit.mse, 1, self.judge.distance(smaller, fit))


def _is_plainer(fit: SharedFit, other: SharedFit) -> bool:
    """A layout that is no longer and scores better claims nothing new, and needs no test."""
    return fit.n_areas <= other.n_areas and fit.rule_length <= other.rule_length and fit.score < other.score
