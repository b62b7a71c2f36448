"""Each edge on one predictor, with what can be said of it: its place, its jump, and its change of slope."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calr_core.analysis.changes.known import AtAKnownEdge
from calr_core.analysis.intervals.borders import Border, borders_of
from calr_core.analysis.intervals.joint import Joint
from calr_core.analysis.intervals.places import interval_of_place
from calr_core.model import CALF
from calr_core.model.calf import predictors_of
from calr_core.regression.estimates import Estimate
from calr_core.regression.related import RelatedRows
from calr_core.solvers.settings import Settings
from calr_core.text.summary import effect_text, place_texts


@dataclass(frozen=True)
class Edge:
    """One side of an area. ``low`` and ``high`` bound its place, and equal the ``value`` if it was given.

    ``jump`` is measured at a known edge where one is allowed. ``slope_change`` is the change in the slope of the
    edge's own predictor, if it has one. Both run from below the edge to above it. ``between`` has the numbers of
    the regions below and above, if there are just two.
    """

    area: int
    feature: int
    value: float
    low: float
    high: float
    is_known: bool = False
    jump: Estimate | None = None
    slope_change: Estimate | None = None
    between: tuple[int, int] | None = None

    def text(self, model: CALF) -> str:
        predictor = predictors_of(model)[self.feature]
        value, interval = place_texts(predictor, self.value, self.low, self.high)
        if self.is_known:
            parts = [f"Known edge at {predictor.name} = {value}"]
        else:
            parts = [f"Edge at {predictor.name} = {value} (95% interval {interval})"]
        if self.jump is not None:
            parts.append(f"the rows near it show a jump of {effect_text(model, *self.jump)}")
        if self.slope_change is not None:
            parts.append(f"the slope changes by {effect_text(model, *self.slope_change)}")
        return "; ".join(parts)


def edges_of(
    model: CALF, rows: RelatedRows, settings: Settings, joint: Joint, planned: Sequence[AtAKnownEdge]
) -> list[Edge]:
    """Each facet on one number or date, in order of area, predictor and place."""
    edges: list[Edge] = []
    labels = model.apply(rows.data.X)
    known: dict[Hashable, Edge] = {}
    for number, feature, value in _thresholds(model):
        may_slope = settings.plane_features is None or feature in settings.plane_features
        borders = list(borders_of(model, rows._replace(is_steadied=True), labels, number, feature, value, may_slope))
        given = given_place(settings, feature, value)
        # The areas on its two sides meet at one edge, which has one interval and one jump.
        place = value if given is None else given
        sides = tuple((border.below, border.above) for border in borders)
        key = feature, place, sides
        if key not in known:
            edge = Edge(number, feature, place, place, place, slope_change=_slope_change(model, borders, joint))
            if given is None:
                edge = _with_its_interval(edge, borders, model, settings.continuous)
            else:
                own = next(each for each in planned if (each.cut.lead, each.cut.place) == (feature, given))
                figures = {term.kind: own.estimate({term: 1.0}) for term in own.own}
                edge = replace(edge, is_known=True, jump=figures.get("step"), slope_change=figures.get("bend"))
            known[key] = replace(edge, between=sides[0] if len(borders) == 1 else None)
        edges.append(replace(known[key], area=number))
    return sorted(edges, key=lambda edge: (edge.area, edge.feature, edge.value))


def _with_its_interval(edge: Edge, borders: list[Border], model: CALF, continuous: bool) -> Edge:
    place = interval_of_place(borders, edge.value, continuous, _slopes_at(model, borders))
    slope_change = edge.slope_change
    if slope_change is not None and not continuous:
        slope_change = _allowing_for_its_form(slope_change, borders[0].moved_to(place.of_kink))
    return replace(edge, low=place.low, high=place.high, slope_change=slope_change)


def given_place(settings: Settings, feature: int, value: float) -> float | None:
    """The known edge at this place, if there is one. An area below it ends at the float just short of it."""
    for column, place in settings.known_edges or ():
        if column == feature and value in (place, np.nextafter(place, -np.inf)):
            return place
    return None


def _thresholds(model: CALF) -> Iterator[tuple[int, int, float]]:
    """The area's number, the predictor and the place of each facet on one number or date."""
    inputs = predictors_of(model)
    for number, area in enumerate(model.areas, 1):
        for weights, limit in zip(area.region.A, area.region.b, strict=True):
            feature = int(np.abs(weights).argmax())
            if np.count_nonzero(weights) == 1 and inputs[feature].level is None:
                yield number, feature, float(limit / weights[feature]) + 0.0


def _slopes_at(model: CALF, borders: list[Border]) -> list[float]:
    """The slopes on the edge's own predictor, of all planes that meet there."""
    sides = [(number, border.feature) for border in borders for number in (border.below, border.above)]
    return [float(model.functions[number].coef[feature]) for number, feature in sides]


def _slope_change(model: CALF, borders: list[Border], joint: Joint) -> Estimate | None:
    """An edge that borders on several regions has no one change of slope."""
    if len(borders) != 1 or joint.estimates.freedom < 1:
        return None
    below = borders[0].below
    above = borders[0].above
    feature = borders[0].feature
    lower = model.functions[below].coef[feature]
    upper = model.functions[above].coef[feature]
    if np.isclose(lower, upper, rtol=1e-9, atol=0) or len(np.unique(borders[0].along)) <= 2:
        return None
    contrast = (joint.contrasts(above) - joint.contrasts(below))[[feature + 1]]
    row = joint.estimates.table(contrast, np.array([upper - lower])).iloc[0]
    return Estimate(float(row["estimate"]), float(row["low"]), float(row["high"]))


def _allowing_for_its_form(slope_change: Estimate, border: Border) -> Estimate:
    """The fit chose between a kink and a jump, and may have dropped a slope. So two free lines get a say too."""
    fit = border.rows.regression(border.two_planes())
    if fit.freedom < 1 or not fit.inverse[1, 1]:
        return slope_change
    estimates = border.rows.estimates(fit)
    free = float(fit.coefficients[1] / border.along.std())
    half = float(estimates.half_width(estimates.error_of(1)) / border.along.std())
    return Estimate(slope_change.value, min(slope_change.low, free - half), max(slope_change.high, free + half))
