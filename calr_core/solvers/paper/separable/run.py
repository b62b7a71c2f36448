"""The state of one run of casCALR or cas2, and the verdict on its result."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from calr_core.arrays import Array
from calr_core.errors import NotSeparableError
from calr_core.model import Polyhedron
from calr_core.numerals import plural
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.paper.separable.trial_planes import TrialRows, estimate_noise
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.settings import Settings

# The share of rows that may lie beyond ε. Normal noise alone leaves 0.27% beyond three deviations.
STRAY_SHARE = 0.05


class Run:
    """``band`` and ``least_distance`` are ε and δ for the standardised target. ``planes`` are those found."""

    def __init__(self, problem: Problem, settings: Settings, monitor: Monitor) -> None:
        self.problem = problem
        self.settings = settings
        self.monitor = monitor
        self.rows = TrialRows(problem.Z, problem.t)
        monitor.report(0.02, "Estimating the noise")
        noise_rng, self.rng = np.random.default_rng(settings.seed).spawn(2)
        noise = estimate_noise(problem.Z, problem.t, noise_rng) if settings.epsilon is None else 0.0
        self.epsilon, self.delta = problem.tolerances(settings.epsilon, settings.delta, noise)
        self.band = self.epsilon / problem.y_scale
        self.least_distance = self.delta / problem.y_scale
        self.min_rows = settings.min_rows or problem.d + 2
        self.planes: list[Array] = []
        self.notes: list[str] = []
        self.details: dict[str, Any] = {"draws": 0, "count_test_p": [], "f_test_p": []}

    def misfit(self, planes: Sequence[Array]) -> Array:
        """|y − f(x)| in multiples of ε, shape (planes, rows). A row fits a plane below 1."""
        return np.abs(self.rows.residuals(np.array(planes))) / self.band

    def named(self, rows: Sequence[int] | Array) -> str:
        """The first few rows, by their numbers in the table."""
        numbers = ", ".join(map(str, self.problem.data.numbers[rows[:5]]))
        if len(rows) > 5:
            numbers += ", …"
        return f"{plural('row', len(rows))} {numbers}"

    def refuse(self, why: str, rows: Sequence[int] | Array = ()) -> NoReturn:
        error = NotSeparableError(
            f"The rows are not convex-area separable at ε = {self.epsilon:.4g}: {why} "
            "Use the general solver, 'search', which takes noisy tables.",
            rows,
        )
        error._planes = list(map(self.problem.function_in_units, self.planes))
        error._epsilon = self.epsilon
        raise error

    def require_few_strays(self, strays: Array, why: str) -> None:
        if len(strays) > max(2, STRAY_SHARE * self.problem.n):
            self.refuse(
                f"{len(strays):,} of {self.problem.n:,} rows ({self.named(strays)}) {why}, "
                f"and at most {STRAY_SHARE:.0%} may.",
                strays,
            )

    def solution(self, regions: list[Polyhedron]) -> Solution:
        """Refit every function on its area's rows, and list the rows that it leaves beyond ε."""
        model = self.problem.model(regions)
        facets = max((len(area.region.b) for area in model.areas), default=0)
        limit = self.settings.max_facets
        if limit is not None and facets > limit:
            self.refuse(f"an area took {facets} facets and max_facets is {limit}, so raise that limit if you can.")
        strays = np.flatnonzero(np.abs(self.problem.y - model.predict(self.problem.X)) >= self.epsilon)
        self.require_few_strays(strays, "lie beyond ε of their area's refitted function")
        if len(strays):
            self.notes.append(f"Stray rows beyond ε: {len(strays):,} of {self.problem.n:,} ({self.named(strays)}).")
        if not regions:
            self.notes.append("One plane fits the rows within ε. The general solver, 'search', sees finer structure.")
        return Solution(model, self.epsilon, self.delta, self.notes, self.details | {"stray_rows": strays.tolist()})
