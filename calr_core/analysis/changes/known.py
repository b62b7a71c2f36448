"""The jump and the change of slope at a known edge, as in a regression discontinuity design.

A line is fitted on each side. A curve biases those lines, and the intervals allow for that in one of two ways.

- The lines take all rows, unless the rows near the edge contradict them (Hausman 1978). Each interval then also covers
  that of a parabola on each side, as in Calonico, Cattaneo and Titiunik's (2014) correction.
- Otherwise they keep to a window, and each interval is widened by the worst bias that the table's curvature allows.
  The window is the one with the shortest such interval (Armstrong and Kolesár 2020). The rows beyond it get lines of
  their own, so they only help with the other predictors, such as the seasons.

The areas that a search found have no part in any of this.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial.legendre import legvander
from scipy import stats
from scipy.optimize import brentq
from scipy.special import ndtr

from calr_core.analysis.changes.regression import Contrast, SmallRegression
from calr_core.analysis.changes.terms import Cut, Side, Term, design_of
from calr_core.arrays import Array
from calr_core.regression.estimates import LEVEL, Covariances, Estimate
from calr_core.regression.fit import Regression
from calr_core.regression.related import RelatedRows
from calr_core.solvers.settings import Settings
from calr_core.solvers.twins import twins_of_known_edges

# So many windows are tried, from the narrowest to all rows.
WINDOWS = 14
# A window needs so many rows on each side. Where fewer than FEWEST_BEYOND are left on a side, it takes those too.
FEWEST_ON_A_SIDE = 8
FEWEST_BEYOND = 10
# The rows beyond get a piece for so many of them, up to so many pieces.
ROWS_PER_PIECE = 30
MOST_PIECES = 3
# A side shows its own curvature if it has so many rows for each coefficient of a polynomial.
ROWS_PER_COEFFICIENT = 6
DEGREES = (2, 3, 4, 5)
# The curvature may reach this many times that of the polynomial (Imbens and Wager 2019).
CURVATURE_MARGIN = 2.0
# Of a larger design, the rows nearest the edge choose the window.
MOST_VALUES = 2_000_000
NORMAL_HALF = float(stats.norm.isf((1 - LEVEL) / 2))


class _Reading(NamedTuple):
    """A figure, its standard error, and the worst bias that it may have."""

    value: float
    error: float
    bias: float


class AtAKnownEdge(SmallRegression):
    """``own`` has the step and the bend at the edge, as far as they are allowed. ``rest`` has the other terms.

    Attributes
    ----------
    window : the sides between which the two lines hold. It lacks an end where it takes all rows.
    outer : the terms that give the rows beyond the window lines of their own.
    """

    def __init__(self, rows: RelatedRows, cut: Cut, own: Sequence[Term], rest: Sequence[Term]) -> None:
        self.cut = cut
        self.own = tuple(own)
        terms = (*own, *rest)
        X = rows.data.X
        rows = rows._replace(heights=SmallRegression(rows, terms).heights(X), is_steadied=True)
        self.window: tuple[Side, ...] = ()
        self._curved: tuple[Array, Covariances] | None = None
        curvature = 0.0
        # Whoever forbids a jump has said that the lines hold up to the edge.
        if [term.kind for term in own] == ["step", "bend"]:
            nearest = np.argsort(np.abs(cut.distances(X)), kind="stable")[: max(MOST_VALUES // len(terms), 5000)]
            near = rows.take(nearest)
            curvature = _curvature(near, cut, terms)
            self.window = _best_window(near, cut, terms, curvature, holds_all_rows=len(nearest) == len(X))
            if self.window and len(nearest) == len(X) and _agrees_with_all_rows(rows, terms, self.window):
                self.window = ()
                parabolas = _worst_curves(X, cut, (), 1.0)
                design = np.column_stack([design_of(terms, X), parabolas / parabolas.max(axis=0)])
                curved = rows.estimates(rows.regression(design))
                self._curved = curved.fit.coefficients, curved.without_rows()
                curvature = 0.0
        self.outer = _lines_beyond(self.window, X)
        super().__init__(rows._replace(is_steadied=False), (*terms, *self.outer))

        fit = rows.regression(self.design(X))
        self._biases = fit.root @ fit.basis.T @ fit.noise.whitened(_worst_curves(X, cut, self.window, curvature))

    def estimate(self, contrast: Contrast) -> Estimate:
        readings = self._readings(contrast)
        value = readings[0].value
        if self.errors.freedom < 1:
            return Estimate(value, np.nan, np.nan)
        ends = [each.value + way * _half_length(each.error, each.bias) for each in readings for way in (-1, 1)]
        return Estimate(value, min(ends), max(ends))

    def p_value_of(self, term: Term) -> float:
        """The level at which the term's interval would just reach 0."""
        readings = self._readings({term: 1.0})
        if self.errors.freedom < 1 or readings[0].value * readings[-1].value < 0:
            return 1.0
        return max(float(ndtr((b - abs(v)) / e) + ndtr(-(b + abs(v)) / e)) for v, e, b in readings)

    def _readings(self, contrast: Contrast) -> list[_Reading]:
        """That of the lines, and then any of the parabolas."""
        vectors = self._vectors([contrast])
        bias = float(np.abs(vectors @ self._biases).sum())
        readings = [_Reading(super().estimate(contrast).value, _error_of(self.errors, vectors), bias)]
        if self._curved is not None:
            coefficients, errors = self._curved
            vectors = np.pad(vectors, ((0, 0), (0, 2)))
            readings.append(_Reading(float(vectors[0] @ coefficients), _error_of(errors, vectors), 0.0))
        return readings


def known_cuts(settings: Settings) -> list[Cut]:
    """With a treatment, known edges bound planned subgroups, and nothing is asked about a jump."""
    edges = () if settings.effect_of is not None else settings.known_edges or ()
    return [Cut(((j, 1.0),), place, is_closed=True, is_known=True) for j, place in edges]


def at_known_edges(
    rows: RelatedRows, times: Sequence[int], plane: Sequence[Term], settings: Settings
) -> list[AtAKnownEdge]:
    """A regression for each edge, which also holds the steps and bends at the others.

    Unless the rows have a time, their noise may drift along an edge's own column, if that puts them in an order.
    """
    X = rows.data.X
    twins = twins_of_known_edges(X, settings)
    plane = [term for term in plane if term.predictors[0] not in twins]
    cuts = known_cuts(settings)
    terms = {cut: _terms_at(cut, cuts, X, plane, settings.continuous) for cut in cuts}
    found = []
    for cut, own in terms.items():
        along = X[:, cut.lead]
        is_an_order = cut.lead in times or 2 * len(np.unique(along)) > len(along)
        own_rows = rows._replace(moments=along) if rows.moments is None and is_an_order else rows
        others = [term for other in cuts if other != cut for term in terms[other]]
        found.append(AtAKnownEdge(own_rows, cut, own, [*plane, *others]))
    return found


def _terms_at(cut: Cut, cuts: list[Cut], X: Array, plane: list[Term], is_continuous: bool) -> list[Term]:
    """Beside a step, a slope on each side needs two values there, before the next edge."""
    step, bend = Term((Side(cut),)), Term((Side(cut),), cut)
    if is_continuous:
        return [bend]
    places = [each.place for each in cuts if each.lead == cut.lead]
    cells = np.searchsorted(places, np.unique(X[:, cut.lead]), "right") - places.index(cut.place)
    may_bend = Term.of_the_plane(cut.lead) in plane and min(np.sum(cells == 0), np.sum(cells == 1)) > 1
    return [step, bend] if may_bend else [step]


def _best_window(
    rows: RelatedRows, cut: Cut, terms: Sequence[Term], curvature: float, holds_all_rows: bool
) -> tuple[Side, ...]:
    """For the first of the terms. The ``rows`` begin with the nearest.

    Each length takes the same noise, so that a window is not chosen for its lucky residuals.
    """
    X = rows.data.X
    whole = rows.regression(design_of(terms, X))

    def length(window: tuple[Side, ...]) -> float:
        design = design_of([*terms, *_lines_beyond(window, X)], X)
        own = Regression(np.delete(design, 1, axis=1), design[:, 1], whole.noise)
        information = float(own.residuals @ own.residuals)
        if information < 1e-8 or own.freedom < 2:
            return np.inf
        bias = np.abs(own.residuals @ whole.noise.whitened(_worst_curves(X, cut, window, curvature))).sum()
        return _half_length((whole.variance / information) ** 0.5, float(bias) / information)

    windows = _windows(cut, cut.distances(X))
    return min([(), *windows] if holds_all_rows or not windows else windows, key=length)


def _agrees_with_all_rows(rows: RelatedRows, terms: Sequence[Term], window: tuple[Side, ...]) -> bool:
    """Whether the first term's coefficient in the window differs from that in all rows by no more than chance.

    Both take the noise that the window's regression leaves, since a curve would swell that of the other.
    """
    X = rows.data.X
    near = rows.regression(design_of([*terms, *_lines_beyond(window, X)], X))
    whole = Regression(design_of(terms, X), near.target, near.noise)
    share = max(1 - whole.inverse[1, 1] / max(near.inverse[1, 1], 1e-300), 0)
    gap = abs(near.coefficients[1] - whole.coefficients[1])
    return bool(gap < NORMAL_HALF * rows.estimates(near).error_of(1) * share**0.5)


def _windows(cut: Cut, distances: Array) -> list[tuple[Side, ...]]:
    """Ever wider ones. Each ends half way between two values, so that no row lies on an end."""
    sides = {False: np.sort(-distances[distances < 0]), True: np.sort(distances[distances >= 0])}
    if not all(len(np.unique(side)) > 1 for side in sides.values()):
        return []
    least = max(max(side[:FEWEST_ON_A_SIDE].max(), np.unique(side)[:3].max()) for side in sides.values())
    reaches = np.sort(np.abs(distances))
    counts = np.geomspace(reaches.searchsorted(least, "right"), len(reaches), WINDOWS).round().astype(int)
    windows = []
    for reach in np.unique(reaches[counts - 1]):
        window = []
        for is_above, side in sides.items():
            inside = side.searchsorted(reach, "right")
            if len(side) - inside >= FEWEST_BEYOND:
                end = cut.place + (side[inside - 1] + side[inside]) / 2 * (1 if is_above else -1)
                window.append(Side(Cut(cut.weights, float(f"{end:.15g}"), is_known=True), not is_above))
        windows += [tuple(window)] * bool(window)
    return windows


def _lines_beyond(window: Sequence[Side], X: Array) -> tuple[Term, ...]:
    """They may bend, so that the curve out there does not pass for noise."""
    terms = []
    for end in window:
        beyond = Side(end.cut, not end.is_above)
        values = X[beyond.holds(X), end.cut.lead]
        terms += [Term((beyond,)), Term((beyond,), end.cut)][: 1 + int(np.ptp(values) > 0)]
        pieces = min(len(values) // ROWS_PER_PIECE, len(np.unique(values)) // 2, MOST_PIECES)
        for knot in np.unique(np.quantile(values, np.arange(1, pieces) / max(pieces, 1), method="nearest")).tolist():
            cut = end.cut._replace(place=knot)
            terms += [Term((Side(cut, beyond.is_above),), cut)] * bool(values.min() < knot < values.max())
    return tuple(terms)


def _worst_curves(X: Array, cut: Cut, window: tuple[Side, ...], curvature: float) -> Array:
    """Shape (rows, 2): the strongest parabola below the edge, and that above. Each may bend either way."""
    parabola = curvature / 2 * cut.distances(X) ** 2
    return np.column_stack([parabola * Term((*window, Side(cut, is_above))).values(X) for is_above in (False, True)])


def _curvature(rows: RelatedRows, cut: Cut, terms: Sequence[Term]) -> float:
    """A bound on the second derivative: the largest of a polynomial on either side, whose degree the BIC chooses.

    It counts even if it is not significant. Without it, a faint curve would often pass for a jump.
    """
    X = rows.data.X
    design = design_of(terms, X)
    is_above = Side(cut).holds(X)
    return max(_curvature_of_side(rows, cut.distances(X), design, side) for side in (is_above, ~is_above))


def _curvature_of_side(rows: RelatedRows, distances: Array, design: Array, side: Array) -> float:
    """0 if the side has too few rows to show a curve."""
    values = np.unique(distances[side])
    fits = {}
    for degree in DEGREES:
        if side.sum() >= ROWS_PER_COEFFICIENT * (degree + 1) and len(values) > degree:
            # Legendre polynomials of degree 2 and more on this side, beside the two lines.
            unit = 2 * (distances - values[0]) / np.ptp(values) - 1
            curves = legvander(unit * side, degree)[:, 2:] * side[:, None]
            fits[degree] = rows.regression(np.column_stack([curves, design]))
    if not fits:
        return 0.0
    degree = min(fits, key=lambda degree: fits[degree].deviance + degree * np.log(side.sum()))
    coefficients = fits[degree].coefficients
    _, second_derivatives = Legendre([0, 0, *coefficients[: degree - 1]], values[[0, -1]]).deriv(2).linspace(50)
    # A parabola has the mean curvature, which may be well below the greatest.
    margin = CURVATURE_MARGIN if degree == 2 else 1.0
    return margin * float(np.abs(second_derivatives).max())


def _error_of(errors: Covariances, vectors: Array) -> float:
    """It is widened by as much as Student's interval is wider than the normal one."""
    return max(float(errors.half_width(errors.errors(vectors)[0])) / NORMAL_HALF, 1e-150)


def _half_length(error: float, bias: float) -> float:
    """Of an interval that holds the truth at the stated level, for any bias up to this one."""
    ratio = bias / max(error, 1e-300)
    beyond = brentq(lambda z: ndtr(z) - ndtr(-z - 2 * ratio) - LEVEL, 0, 10)
    return float(bias + beyond * error)
