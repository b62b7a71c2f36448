"""Why a point gets its prediction: its area, each term's share, and the nearest edge."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.model.columns import Predictor
from calr_core.model.polyhedron import keep_facets
from calr_core.text.conditions import conditions_of
from calr_core.text.names import area_name, term_name, value_text


@dataclass(frozen=True)
class Term:
    """``share`` is what the term adds to the prediction at the area's average row."""

    name: str
    value: float | str
    coefficient: float
    share: float


@dataclass(frozen=True)
class NearestEdge:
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
    edge: NearestEdge | None


def explain(fitted: Fitted, point: Array) -> Explanation:
    number = int(fitted.model.apply(point[None])[0])
    function = fitted.model.functions[number]
    rows = fitted.labels == number
    centre = fitted.X[rows].mean(axis=0) if rows.any() else point
    terms = [
        Term(
            *_named(fitted.inputs[j], float(point[j])),
            float(function.coef[j]),
            float(function.coef[j] * (point - centre)[j]),
        )
        for j in np.flatnonzero(function.coef)
    ]
    terms.sort(key=lambda term: -abs(term.share))
    prediction, baseline = function(np.array([point, centre])).tolist()
    return Explanation(number, prediction, baseline, terms, _nearest_edge(fitted, point, number))


def _named(predictor: Predictor, value: float) -> tuple[str, float | str]:
    """A date is shown as a date, and its slope is for one day."""
    if predictor.column.kind == "date":
        return f"{predictor.name} (a day)", value_text(predictor, value)
    return term_name(predictor), value


def _nearest_edge(fitted: Fitted, point: Array, number: int) -> NearestEdge | None:
    """From within an area, its nearest facet. From the default, a facet of the nearest area."""
    options = []
    for k, area in enumerate(fitted.model.areas, 1):
        A, b = area.region.A, area.region.b
        if number not in (0, k) or not len(b):
            continue
        # In deviations of the predictors: each facet's unit normal, and how far inside it the point lies.
        lengths = np.linalg.norm(A * fitted.spread, axis=1)
        normals = A * fitted.spread / lengths[:, None]
        slack = (b - A @ point) / lengths
        facet = int(slack.argmin())
        step = normals[facet] * slack[facet] if number else _step_into(normals, slack)
        just_across = step + 1e-7 * normals[facet]
        options.append((float(np.linalg.norm(step)), k, facet, just_across))
    if not options:
        return None

    distance, k, facet, just_across = min(options, key=lambda option: option[:3])
    beyond = int(fitted.model.apply([point + just_across * fitted.spread])[0]) if number else k
    edge = keep_facets(fitted.model.areas[k - 1].region, np.array([facet]))
    (condition,) = conditions_of(edge, fitted.inputs, fitted.X[fitted.sample])
    return NearestEdge(condition, distance, area_name(beyond))


def _step_into(normals: Array, slack: Array) -> Array:
    """The shortest step with ``normals @ step <= slack``, by Lawson and Hanson's least-distance programming."""
    system = -np.vstack([normals.T, slack])
    wanted = np.append(np.zeros(normals.shape[1]), 1.0)
    residual = system @ nnls(system, wanted)[0] - wanted
    return -residual[:-1] / min(residual[-1], -1e-300)
