"""What a user may ask of a solver, checked once for all of them."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from calr_core.errors import CALRError

MOST_AREAS = 100
EDGES = ("auto", "boxes", "any")


@dataclass(frozen=True)
class Settings:
    """The estimator's parameters, which ``CALRegressor`` explains.

    ``n_areas`` is None for "auto", and features are positions among the predictors.
    """

    n_areas: int | None = None
    max_areas: int = 12
    tau: float = 0.05
    epsilon: float | None = None
    delta: float | None = None
    max_facets: int | None = None
    min_rows: int | None = None
    time_limit: float | None = None
    edges: str = "auto"
    edge_features: tuple[int, ...] | None = None
    plane_features: tuple[int, ...] | None = None
    max_edge_features: int | None = None
    draws: str = "local"
    enclosure: str = "cac"
    margin: float = 1e-4
    seed: int = 0

    def __post_init__(self) -> None:
        areas = f"a whole number from 0 to {MOST_AREAS}"
        rules = [
            ("The number of areas (M)", self.n_areas, f"'auto' or {areas}", _whole(self.n_areas, 0, MOST_AREAS)),
            ("max_areas", self.max_areas, areas, self.max_areas is not None and _whole(self.max_areas, 0, MOST_AREAS)),
            ("tau", self.tau, "above 0 and at most 1", _finite(self.tau) and 0 < self.tau <= 1),
            ("epsilon", self.epsilon, "above 0, or left out to estimate it", _positive(self.epsilon)),
            ("delta", self.delta, "0 or more, or left out to estimate it", self.delta == 0 or _positive(self.delta)),
            ("max_facets", self.max_facets, "a whole number from 1", _whole(self.max_facets, 1)),
            ("min_rows", self.min_rows, "a whole number from 1", _whole(self.min_rows, 1)),
            ("time_limit", self.time_limit, "a number of seconds above 0", _positive(self.time_limit)),
            ("edges", self.edges, "'auto', 'boxes' or 'any'", isinstance(self.edges, str) and self.edges in EDGES),
            ("max_edge_features", self.max_edge_features, "a whole number from 1", _whole(self.max_edge_features, 1)),
            ("draws", self.draws, "'local' or 'uniform'", self.draws in ("local", "uniform")),
            ("enclosure", self.enclosure, "'cac' or 'cacs'", self.enclosure in ("cac", "cacs")),
            ("margin", self.margin, "from 1e-5 to 1", _finite(self.margin) and 1e-5 <= self.margin <= 1),
            ("The seed", self.seed, "a whole number from 0", _whole(self.seed, 0)),
        ]
        for name, value, allowed, holds in rules:
            if not holds:
                raise CALRError(f"{name} must be {allowed}; got {value!r}.")

    def require_one_area(self, solver: str, instead: str) -> None:
        if (self.n_areas is None and self.max_areas == 0) or self.n_areas not in (None, 1):
            asked = self.n_areas or 0
            raise CALRError(f"The solver '{solver}' fits one area, not {asked}. Set M to 1, or use {instead}.")


def _finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _positive(value: float | None) -> bool:
    return value is None or (_finite(value) and value > 0)


def _whole(value: int | None, low: int, high: float = math.inf) -> bool:
    return value is None or (isinstance(value, Integral) and not isinstance(value, bool) and low <= value <= high)
