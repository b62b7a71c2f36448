"""The terms that a change may have. Each lies on the model's own edges, and differs in a way that the model does."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from calr_core.analysis.changes.surface import Surface
from calr_core.analysis.changes.terms import Cut, Side, Term, are_inside
from calr_core.analysis.intervals.edges import given_place
from calr_core.analysis.model_on_rows import ModelOnRows
from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.regression.areas import AreaRegression
from calr_core.solvers.common.axes import SEPARATE_PLACES
from calr_core.solvers.settings import Settings
from calr_core.text.conditions import levels_allowed

Region = tuple[Side, ...]
# Only so many of the slopes that differ are tried, the largest first.
MOST_SLOPES = 12
# Neighbouring places of a bend give nearly the same fit, so a search tells only about so many apart.
SEPARATE_BENDS = 2


class Candidates:
    """``rules`` has the sides that bound each area."""

    def __init__(self, surface: Surface, regression: AreaRegression, settings: Settings) -> None:
        self.surface = surface
        self.fitted = fitted = surface.fitted
        self.may_jump = not settings.continuous
        self.sloping = {term.predictors[0] for term in surface.plane}
        cuts: dict[tuple[object, ...], Cut] = {}
        self.rules: list[Region] = []
        for area in fitted.model.areas:
            sides = [_side(fitted, settings, *facet) for facet in zip(area.region.A, area.region.b, strict=True)]
            # The areas on the two sides of an edge each have a facet there, and both are one cut.
            sides = [
                Side(cuts.setdefault((cut.weights, f"{cut.place:.12g}"), cut), is_above) for cut, is_above in sides
            ]
            self.rules.append(_joined(sides, fitted))

        # Shape (areas, predictors): how far each slope is from the default's, with a slope for every level.
        planes = np.array(
            [regression.with_every_level(k) @ regression.coefficients for k in range(len(self.rules) + 1)]
        )
        self._differences = planes[1:, 1:] - planes[0, 1:]
        self._are_different = np.abs(self._differences) * fitted.spread > 1e-9 * fitted.height_spread

    @cached_property
    def thresholds(self) -> dict[int, list[Cut]]:
        """By predictor, the cuts on it in their order."""
        found: dict[int, list[Cut]] = {}
        for cut in sorted({side.cut for rule in self.rules for side in rule if side.cut.is_upright}):
            found.setdefault(cut.lead, []).append(cut)
        return found

    @cached_property
    def regions(self) -> list[Region]:
        """Each area; each side of one, and each pair of its sides; and each side with the levels that differ there."""
        found: list[Region] = []
        for area, rule in enumerate(self.rules):
            found += [(side,) for side in rule]
            found += [*combinations(rule, 2), rule]
            for levels in self._levels_that_differ(area):
                others = [(side,) for side in rule] + [rule]
                found += [_joined([*sides, levels], self.fitted) for sides in others]
        distinct = {frozenset(region): region for region in found}
        return [region for region in distinct.values() if 0 < are_inside(region, self.surface.X).mean() < 1]

    def at(self, region: Region, centred_in: Region | None = None) -> list[Term]:
        """The step, the bends and the changes of slope that may hold in a region.

        A slope turns about the mean of the region's rows, so that the step is that of an average row.
        """
        X = self.surface.X
        terms = [Term(region)] if self.may_jump else []
        terms += [Term(region, side.cut) for side in region if self._may_bend(region, side)]
        if self.may_jump:
            inside = are_inside(centred_in or region, X)
            on_edges = {side.cut.lead for side in region if side.cut.is_upright}
            for j in self._slopes:
                values = X[inside, j]
                if j not in on_edges and np.ptp(values) > 0:
                    mean = np.average(values, weights=self.surface.noise.weights[inside])
                    terms.append(Term(region, Cut.on(j, _rounded(mean, values.std()))))
        return terms

    def centred(self, term: Term) -> Term:
        """A bend as a slope that turns about the region's mean. The step beside it is then that of an average row."""
        if term.kind != "bend":
            return term
        inside = are_inside(term.where, self.surface.X)
        sums = Cut(term.cut.weights, 0.0).distances(self.surface.X[inside])
        mean = np.average(sums, weights=self.surface.noise.weights[inside])
        return Term(term.where, Cut(term.cut.weights, _rounded(mean, sums.std() or 1.0)))

    def slope_in_the_model(self, term: Term) -> float:
        """How much steeper the model's own planes are where a slope's term holds, on average."""
        slopes = np.append(0.0, self._differences[:, term.predictors[0]])[self.surface.labels]
        inside = are_inside(term.where, self.surface.X)
        return float(slopes[inside].mean() - slopes[~inside].mean())

    def side_of(self, cut: Cut) -> Side:
        """The side of a cut on which its first area lies."""
        return next(side for rule in self.rules for side in rule if side.cut == cut)

    def log_choices(self, term: Term) -> float:
        """The logarithm of about how many such terms a search of the table could have come up with."""
        columns = len(self.fitted.columns)
        total = math.log(columns) if term.kind == "slope" else 0.0
        for cut in (side.cut for side in term.where if not side.cut.is_known):
            if cut.parts_levels:
                places = max(len(self.fitted.inputs[cut.lead].column.levels) - 1, 1) ** len(cut.weights)
                total += math.log(columns * places)
            else:
                total += len(cut.weights) * math.log(
                    columns * (SEPARATE_BENDS if cut == term.along else SEPARATE_PLACES)
                )
        return total

    def _may_bend(self, region: Region, side: Side) -> bool:
        """A slope on each side of the cut needs two values there."""
        cut = side.cut
        if cut.parts_levels or not set(cut.predictors) <= self.sloping:
            return False
        X = self.surface.X
        distances = cut.distances(X)
        parts = distances[are_inside(region, X)], distances[~side.holds(X)]
        return not self.may_jump or all(len(part) and np.ptp(part) > 0 for part in parts)

    @cached_property
    def _slopes(self) -> list[int]:
        fitted = self.fitted
        sizes = (np.abs(self._differences) * self._are_different).max(axis=0) * fitted.spread
        differing = [j for j in np.argsort(-sizes, kind="stable").tolist() if sizes[j] and j in self.sloping]
        return [j for j in differing if not _has_levels(fitted, j)][:MOST_SLOPES]

    def _levels_that_differ(self, area: int) -> Iterator[Side]:
        """Where the levels of a column have other effects in this area: those above the widest gap, and those below."""
        fitted = self.fitted
        for own in fitted.columns.values():
            if not (self._are_different[area, own].any() and _has_levels(fitted, own[0])):
                continue
            if len(own) == 1:
                cut = _between_two_values(fitted, own[0])
            else:
                effects = self._differences[area, own]
                ordered = np.sort(effects)
                is_high = effects > ordered[np.diff(ordered).argmax()]
                if not is_high.any():
                    continue
                cut = _between_levels(own, is_high).cut
            yield from (Side(cut, True), Side(cut, False))


def _side(fitted: ModelOnRows, settings: Settings, weights: Array, limit: float) -> Side:
    """The side of the facet ``weights @ x <= limit``."""
    used = np.flatnonzero(weights)
    used = used[np.argsort(-np.abs(weights * fitted.spread)[used], kind="stable")].tolist()
    lead = used[0]
    is_above = bool(weights[lead] < 0)
    column = fitted.inputs[lead].column
    levels = levels_allowed(weights, limit, fitted.inputs)
    if levels is not None and len(column.levels) > 2:
        return _between_levels(fitted.columns[column], np.isin(column.levels, levels))
    if len(used) == 1 and _has_levels(fitted, lead):
        return Side(_between_two_values(fitted, lead), is_above)

    place = float(limit / weights[lead]) + 0.0
    known = given_place(settings, lead, place) if len(used) == 1 else None
    if known is not None:
        return Side(Cut(((lead, 1.0),), known, is_closed=True, is_known=True), is_above)
    scaled = tuple((j, float(weights[j] / weights[lead])) for j in used)
    # An area holds its own boundary, which matters only if a row lies on it.
    cut = Cut(scaled, place)
    return Side(cut._replace(is_closed=is_above and not cut.distances(fitted.X).all()), is_above)


def _has_levels(fitted: ModelOnRows, j: int) -> bool:
    return fitted.inputs[j].level is not None or fitted.is_two_valued(j)


def _between_two_values(fitted: ModelOnRows, j: int) -> Cut:
    return Cut(((j, 1.0),), float(fitted.low[j] + fitted.high[j]) / 2, parts_levels=True)


def _between_levels(own: list[int], is_allowed: Array) -> Side:
    """The cut has the smaller set of a category's levels above it, so that both sides share one cut."""
    is_above = (is_allowed.sum(), is_allowed[-1]) < ((~is_allowed).sum(), not is_allowed[-1])
    weights = tuple((j, 1.0) for j, allowed in zip(own, is_allowed, strict=True) if allowed == is_above)
    return Side(Cut(weights, 0.5, parts_levels=True), bool(is_above))


def _joined(sides: list[Side], fitted: ModelOnRows) -> Region:
    """The same region, with one side for each category. A rule may bar its levels one at a time."""
    allowed: dict[tuple[int, ...], Array] = {}
    others = []
    for side in dict.fromkeys(sides):
        own = fitted.columns[fitted.inputs[side.cut.lead].column]
        if side.cut.parts_levels and len(own) > 1:
            allowed[tuple(own)] = allowed.get(tuple(own), True) & (np.isin(own, side.cut.predictors) == side.is_above)
        else:
            others.append(side)
    return (*(_between_levels(list(own), marks) for own, marks in allowed.items() if marks.any()), *others)


def _rounded(value: float, spread: float) -> float:
    """To a thousandth of the spread, which keeps a formula short."""
    return round(float(value), 3 - math.floor(math.log10(spread)))
