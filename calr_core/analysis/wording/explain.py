"""Why a point gets its prediction: its area, each term's share, and the nearest edge."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.model import Polyhedron
from calr_core.model.polyhedron import keep_facets
from calr_core.text.describe import area_name, conditions_of, term_name


@dataclass(frozen=True)
class Term:
    """``share`` is what the term adds to the prediction at the area's average row."""

    name: str
    value: float
    coefficient: float
    share: float


@dataclass(frozen=True)
class Edge:
    """``distance`` is in deviations of the predictors. ``beyond`` names the area on the other side."""

    condition: str
    distance: float
    beyond: str


@dataclass(frozen=True)
class Explanation:
    """The prediction is ``baseline``, the plane at the area's average row, plus the terms' shares."""

    area: int
    prediction: float
    baseline: float
    terms: list[Term]
    edge: Edge | None


def explain(fitted: Fitted, point: Array) -> Explanation:
    number = int(fitted.model.apply(point[None])[0])
    function, rows = fitted.model.functions[number], fitted.labels == number
    centre = fitted.X[rows].mean(axis=0) if rows.any() else point
    terms = [
        Term(
            term_name(fitted.inputs[j]),
            float(point[j]),
            float(function.coef[j]),
            float(function.coef[j] * (point - centre)[j]),
        )
        for j in np.flatnonzero(function.coef)
    ]
    terms.sort(key=lambda term: -abs(term.share))
    prediction, baseline = function(np.array([point, centre])).tolist()
    return Explanation(number, prediction, baseline, terms, _nearest_edge(fitted, point, number))


def _nearest_edge(fitted: Fitted, point: Array, number: int) -> Edge | None:
    options = []
    for k, area in enumerate(fitted.model.areas, 1):
        if number not in (0, k) or not len(area.region.b):
            continue
        length = np.linalg.norm(area.region.A * fitted.spread, axis=1)
        normals, slack = (
            area.region.A * fitted.spread / length[:, None],
            (area.region.b - area.region.A @ point) / length,
        )
        facet = int(slack.argmin())
        step = normals[facet] * slack[facet] if number else _step_into(normals, slack)
        options.append((float(np.linalg.norm(step)), k, facet, step + 1e-7 * normals[facet]))
    if not options:
        return None
    distance, k, facet, step = min(options, key=lambda option: option[:3])
    beyond = int(fitted.model.apply([point + step * fitted.spread])[0]) if number else k
    edge: Polyhedron = keep_facets(fitted.model.areas[k - 1].region, np.array([facet]))
    return Edge(conditions_of(edge, fitted.inputs, fitted.X[fitted.sample])[0], distance, area_name(beyond))


def _step_into(normals: Array, slack: Array) -> Array:
    """The shortest step with ``normals @ step <= slack``, by Lawson and Hanson's least-distance programming."""
    system, wanted = -np.vstack([normals.T, slack]), np.append(np.zeros(normals.shape[1]), 1.0)
    residual = system @ nnls(system, wanted)[0] - wanted
    return -residual[:-1] / min(residual[-1], -1e-300)
