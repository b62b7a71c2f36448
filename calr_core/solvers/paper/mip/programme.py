"""Definition 6 as a convex mixed-integer quadratic programme, on SCIP."""

import threading
import time
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum

from calr_core.arrays import Array, with_ones
from calr_core.geometry.enclose import from_cuts
from calr_core.geometry.separate import svm_cut
from calr_core.model import Polyhedron
from calr_core.model.polyhedron import assign
from calr_core.solvers.monitor import Monitor

# On standardised data. The proof of optimality covers functions with coefficients up to this size.
COEFFICIENT_BOUND = 1e3


class Programme:
    """``member[i, j]`` is the paper's I_ij, and ``beyond[i, j, k]`` says that facet k shuts row i out of area j.

    The squared errors are in units of ``unit``, so that SCIP's absolute tolerances stay small beside the loss.
    """

    def __init__(
        self, Z: Array, t: Array, areas: int, facets: int, least_rows: int, margin: float, unit: float
    ) -> None:
        self.Z = Z
        self.margin = margin
        self.unit = unit
        self.design = with_ones(Z)
        self.reach = float(np.abs(Z).sum(axis=1).max()) + margin
        self.scip = Model()
        self.scip.hideOutput()
        # The NLP solver adds nothing to a convex problem here, and is not safe in two threads at once.
        self.scip.setParams({"misc/catchctrlc": False, "nlp/disable": True, "heuristics/completesol/maxunknownrate": 1})
        self.member = self._binaries(len(Z), areas + 1)
        self.beyond = self._binaries(len(Z), areas, facets)
        self.used = self._binaries(areas)
        self.facets = [[self._hyperplane() for _ in range(facets)] for _ in range(areas)]
        self._add_loss(t)
        self._add_areas(least_rows)
        for variable in self.member.ravel():
            self.scip.chgVarBranchPriority(variable, 10)

    def start_from(self, regions: Sequence[Polyhedron], loss: float) -> None:
        """Give SCIP these areas' rows as a first solution, and cut off whatever is worse."""
        labels = assign(regions, self.Z)
        start = self.scip.createPartialSol()
        beyond = np.zeros(self.beyond.shape)
        beyond[:, len(regions) :, 0] = 1
        for j, region in enumerate(regions):
            outside = np.flatnonzero(labels != j + 1)
            beyond[outside, j, (self.Z[outside] @ region.A.T - region.b).argmax(axis=1)] = 1
        member = labels[:, None] == np.arange(self.member.shape[1])
        for variables, values in ((self.member, member), (self.beyond, beyond), (self.used, member.any(axis=0)[1:])):
            for variable, value in zip(variables.ravel(), values.ravel(), strict=True):
                self.scip.setSolVal(start, variable, float(value))
        self.scip.addSol(start)
        self.scip.setObjlimit(loss / self.unit * (1 + 1e-6) + 1e-4)

    def solve(self, seconds: float, monitor: Monitor) -> None:
        """SCIP runs in a thread of its own, so that this one can report progress and be cancelled."""
        self.scip.setParam("limits/time", min(seconds, self.scip.infinity()))
        worker = threading.Thread(target=self.scip.optimizeNogil)
        started = time.monotonic()
        worker.start()
        try:
            while worker.is_alive():
                monitor.report((time.monotonic() - started) / seconds, "Solving the mixed-integer programme")
                worker.join(0.05)
        finally:
            while worker.is_alive():
                self.scip.setParam("limits/time", 0)
                worker.join(0.05)

    @property
    def finished(self) -> bool:
        """Whether the search was exhausted. "infeasible" means that nothing beats the start."""
        return self.scip.getStatus() in ("optimal", "infeasible")

    @property
    def lower_bound(self) -> float:
        return max(0.0, min(self.scip.getDualbound(), self.scip.getObjlimit())) * self.unit

    def solutions(self) -> Iterator[list[Polyhedron]]:
        """The areas of each solution, best first, with every facet midway between the rows that it parts."""
        for solution in self.scip.getSols():
            value = np.vectorize(lambda variable, solution=solution: solution[variable] > 0.5)
            member = value(self.member)[:, 1:]
            beyond = value(self.beyond)
            regions = []
            for j in np.flatnonzero(member.any(axis=0)):
                shut_out = [rows for rows in beyond[:, j].T if rows.any()]
                attempts = [svm_cut(self.Z[member[:, j]], self.Z[rows]) for rows in shut_out]
                cuts = [cut for cut in attempts if cut is not None]
                if len(cuts) < len(shut_out):
                    break
                regions.append(from_cuts(cuts, self.Z.shape[1]))
            else:
                yield regions

    def _add_loss(self, t: Array) -> None:
        scale = self.unit**-0.5
        squares = []
        planes = [
            [self.scip.addVar(lb=-COEFFICIENT_BOUND * scale, ub=COEFFICIENT_BOUND * scale) for _ in self.design[0]]
            for _ in self.member[0]
        ]
        for row, target, member in zip(self.design, t * scale, self.member, strict=True):
            error = self.scip.addVar()
            square = self.scip.addVar()
            self.scip.addCons(error * error <= square)
            self.scip.addCons(quicksum(member) == 1)
            for plane, chosen in zip(planes, member, strict=True):
                self.scip.addConsIndicator(_dot(row, plane) - error <= target, chosen)
                self.scip.addConsIndicator(-_dot(row, plane) - error <= -target, chosen)
            squares.append(square)
        self.scip.setObjective(quicksum(squares))

    def _add_areas(self, least_rows: int) -> None:
        self.scip.addCons(quicksum(self.member[:, 0]) >= least_rows)
        for j, facets in enumerate(self.facets):
            inside = self.member[:, j + 1]
            self.scip.addCons(quicksum(inside) >= least_rows * self.used[j])
            for i in range(len(self.Z)):
                self.scip.addCons(inside[i] <= self.used[j])
                self.scip.addCons(inside[i] + quicksum(self.beyond[i, j]) == 1)
            for k, facet in enumerate(facets):
                self._part(facet, inside, self.beyond[:, j, k])
        for first, second in combinations(self.member.T[1:], 2):
            self._part(self._hyperplane(), first, second)

    def _part(self, hyperplane: list[Any], below: Array, above: Array) -> None:
        """Rows flagged ``below`` and ``above`` lie a margin's width to either side. The bounds make big-M exact."""
        for row, is_below, is_above in zip(self.design, below, above, strict=True):
            big = self.reach + float(np.abs(row[1:]).sum()) + self.margin
            self.scip.addCons(_dot(row, hyperplane) <= big * (1 - is_below) - self.margin)
            self.scip.addCons(_dot(row, hyperplane) >= self.margin - big * (1 - is_above))

    def _hyperplane(self) -> list[Any]:
        return [self.scip.addVar(lb=-limit, ub=limit) for limit in [self.reach] + [1.0] * self.Z.shape[1]]

    def _binaries(self, *shape: int) -> Array:
        variables = np.empty(shape, dtype=object)
        for index in np.ndindex(shape):
            variables[index] = self.scip.addVar(vtype="B")
        return variables


def _dot(row: Array, variables: list[Any]) -> Any:
    return quicksum(float(value) * variable for value, variable in zip(row, variables, strict=True))
