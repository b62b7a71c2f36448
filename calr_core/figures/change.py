"""The picture of one sentence: the target along its column, with the rows, their binned means, and the lines."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go

from calr_core.analysis.changes.account import Statement
from calr_core.analysis.changes.profile import Profile, Series, way_along
from calr_core.analysis.changes.quoted import planes_slope
from calr_core.analysis.changes.terms import Cut, Term
from calr_core.analysis.changes.told import Planned
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.verdict.smooth import curve_through
from calr_core.analysis.wording.places import region_words, sum_words
from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.figures.areas import edge_band, line_trace, mark_trace
from calr_core.figures.axes import Axis, SumAxis, helps_as_log, span_without_strays
from calr_core.figures.bins import MOST_BINNED_ROWS, Bins, binned_means
from calr_core.figures.dots import row_traces
from calr_core.figures.scene import HEIGHT_ROOM, Scene, broken_line
from calr_core.figures.style import DEFAULT_COLOUR, Trace, figure, label, translucent
from calr_core.figures.viewpoint import Viewpoint
from calr_core.model.columns import Column
from calr_core.model.transforms import LOG

# By whether a line is that of the rows within the change's conditions. Neither colour is an area's.
COLOURS = {True: "#7B3FBF", False: "#5F6670"}
# The dots stand back, so that the means and the lines can be seen.
DOT_OPACITY = 0.4
LONGEST_NAME = 70
FAN_STEPS = 30
# An edge within this share of the start of a plain axis could not be seen. A step then gets a logarithmic
# axis, and a bend, whose slopes that would distort, an axis without this share of the rows.
SQUEEZED = 0.05
# Binned means need no room for this share of the rows at either end.
OUTERMOST = 0.015


def has_a_picture(scene: Scene, statement: Statement) -> bool:
    return way_along(scene.fitted, statement) is not None


def change_figure(scene: Scene, statement: Statement) -> go.Figure:
    """With the scene's highlight, colours and layers."""
    along = AlongAChange.of(scene, statement)
    traces = _edge_bands(along) + _fan_of_slopes(along)
    if not along.is_binned:
        traces += [_faint(along, trace) for trace in row_traces(along, along.coordinates(along.points, along.heights))]
    for series in reversed(along.profile.series):
        traces += [_means(along, series), _line(along, series)]
    if isinstance(statement.told, Planned):
        traces += _around_a_known_edge(along, statement.told)
    elif statement.told is not None and not all(map(statement.told.is_sharp, statement.told.change.told)):
        traces += _smooth_curves(along)
    if along.marked is not None and along.selected:
        traces.append(mark_trace(along.coordinates(along.marked_place, [along.marked_height])))
    return figure(traces, xaxis=along.axis(0), yaxis=along.target_axis(), showlegend=True)


def caption_of(scene: Scene, statement: Statement) -> str:
    along = AlongAChange.of(scene, statement)
    means = "" if along.is_in_sight(scene.fitted.tame_sample).all() else "A few rows lie beyond the axis. "
    means += f"A diamond is the mean of a bin of rows{', with its 95% interval' * along.is_binned}."
    moving = ", but for those that move with this one" * bool(along.profile.companions)
    return f"{means} The other predictors are held fixed{moving}." if along.is_partial else means


class AlongAChange(Scene):
    """A scene in which each row stands as far from its line as it is from the sentence's regression."""

    statement: Statement
    way: Cut

    @classmethod
    def of(cls, scene: Scene, statement: Statement) -> "AlongAChange":
        way = way_along(scene.fitted, statement)
        assert way is not None
        j = way.lead
        fields: dict[str, Any] = {name: getattr(scene, name) for name in scene.__dataclass_fields__}
        log = dict(zip(scene.viewpoint.axes, scene.viewpoint.logs, strict=False)).get(j)
        if log is None:
            # On a plain axis, a step among the small values of a skewed column could not be seen.
            log = _is_squeezed(statement, j, "step") and helps_as_log(scene.fitted, j)
        fields.update(viewpoint=Viewpoint((j,), scene.viewpoint.at, (log,)), truth=None)
        fields.update(marked=scene.marked if scene.selected else None)
        along = cls(**fields)
        along.statement = statement
        along.way = way
        return along

    @cached_property
    def profile(self) -> Profile:
        rows = self.fitted.in_planes
        rows = np.union1d(rows[:: 1 + len(rows) // MOST_BINNED_ROWS], self.fitted.tame_sample)
        return Profile(self.fitted, self.statement, self.way, rows)

    @cached_property
    def axes(self) -> list[Axis]:
        if not self.way.is_upright:
            return [_across_the_edge(self.fitted, self.way)]
        axis = Axis.of(self.fitted, self.viewpoint.axes[0], bool(self.viewpoint.logs[0]))
        is_squeezed = _is_squeezed(self.statement, axis.own[0], "bend")
        if axis.levels or axis.log or not (self.is_binned or is_squeezed):
            return [axis]
        values = self.fitted.X[self.fitted.sample, axis.own[0]]
        shares = [OUTERMOST, 1 - (SQUEEZED if is_squeezed else OUTERMOST)]
        ends = np.append(np.quantile(values, shares), self.profile.edges(self.profile.series[0]))
        room = np.ptp(ends) / 10 or np.inf
        return [replace(axis, span=(max(axis.span[0], ends.min() - room), min(axis.span[1], ends.max() + room)))]

    @cached_property
    def is_in_ratios(self) -> bool:
        """Whether the sentence gives a rate's slopes in percent. They are straight lines on a logarithmic axis."""
        family = self.fitted.family
        quotes_slopes = self.statement.told is not None and not any(figure.means for figure in self.statement.figures)
        return quotes_slopes and not (family.is_additive or family.gives_shares)

    @cached_property
    def is_binned(self) -> bool:
        return self.is_in_ratios or super().is_binned

    @cached_property
    def heights(self) -> Array:
        """A row beyond the axis is not drawn, since at the border it would seem to lie far from its line."""
        is_drawn = self.is_in_sight(self.fitted.sample) | self.wild
        return np.where(is_drawn, self._moved.clip(*self.height_span), np.nan)

    @cached_property
    def window(self) -> tuple[float, float]:
        """Where the sentence's lines hold. At a known edge, that may be only near it."""
        told = self.statement.told
        ends = {side.is_above: side.cut.place for side in told.regression.window} if isinstance(told, Planned) else {}
        return ends.get(True, -np.inf), ends.get(False, np.inf)

    def is_in_sight(self, rows: Array) -> Array:
        axis = self.axes[0]
        places = self.way.distances(self.fitted.X[rows])
        return ((axis.span[0] <= places) & (places <= axis.span[1])) | bool(axis.levels or axis.log)

    def target_axis(self, span: tuple[float, float] | None = None) -> dict[str, Any]:
        if not self.is_in_ratios:
            return super().target_axis(span)
        return Axis(Column(self.target_title), [], self.height_span, transform=LOG).layout()

    def share_of_height(self, share: float) -> float:
        low, high = self.height_span
        return low + share * (high - low) if self.is_in_ratios else super().share_of_height(share)

    @cached_property
    def has_few_values(self) -> bool:
        return self.way.is_upright and self.fitted.has_few_values(self.way.lead)

    @property
    def is_partial(self) -> bool:
        return len(self.fitted.columns) > 1

    def are_near(self, rows: Array) -> Array:
        return np.ones(len(rows), dtype=bool)

    def _feet_of(self, rows: Array) -> Array:
        first, *others = self.profile.series
        X = self.fitted.X[rows]
        feet = self.profile.line(first, X)
        for series in others:
            feet = np.where(np.isin(rows, series.rows), self.profile.line(series, X), feet)
        return feet

    @cached_property
    def _moved(self) -> Array:
        fitted = self.fitted
        predicted = self.profile.predictions(fitted.sample)
        return self.feet + fitted.family.height(fitted.y[fitted.sample]) - fitted.family.height(predicted)

    @property
    def marked_height(self) -> float:
        own = np.flatnonzero(np.isin(self.fitted.sample, self.selected[:1]))
        return float(self.heights[own[0]]) if len(own) else np.nan

    @cached_property
    def bins_by_series(self) -> dict[bool, Bins]:
        found = {}
        for series in self.profile.series:
            rows = series.rows[self.is_in_sight(series.rows)]
            X = self.fitted.X[rows]
            # A row on a known edge belongs above it.
            side: Any = "right" if self.statement.is_planned else "left"
            pieces = np.searchsorted(self.profile.edges(series), self.way.distances(X), side)
            places = self.axes[0].places(X)[:, None]
            feet = self.profile.line(series, X)
            predicted = self.profile.predictions(rows)
            found[series.is_within] = binned_means(self.fitted, rows, places, feet, predicted, pieces)
        return found

    @cached_property
    def bins(self) -> Bins:
        return Bins(*map(np.concatenate, zip(*self.bins_by_series.values(), strict=True)))

    @cached_property
    def height_span(self) -> tuple[float, float]:
        """It holds every mean, and all rows but a few strays."""
        is_shown = ~self.wild & self.is_in_sight(self.fitted.sample)
        if self.is_in_ratios:
            # A bin with no event stands at the foot of the axis.
            heights = np.append(self.feet[is_shown], self.bins.heights.clip(min=self.feet[is_shown].min() - 1))
            return float(heights.min() - 0.3), float(heights.max() + 0.3)
        if not self.fitted.family.is_additive:
            family = self.fitted.family
            top = np.quantile(family.mean(self.bins.heights) + 2 * self.bins.errors, 0.9) if self.is_binned else 0
            lowest, highest = self._span_from_zero()
            return lowest, max(highest, float(family.height(np.minimum(top, family.most))))
        heights = self._moved[is_shown]
        low, high = span_without_strays(heights, heights.min(), heights.max())
        low, high = self.bins.heights.min(initial=low), self.bins.heights.max(initial=high)
        room = HEIGHT_ROOM * (high - low) or 1.0
        return float(low - room), float(high + room)


def _across_the_edge(fitted: Fitted, way: Cut) -> Axis:
    sums = way.distances(fitted.X[fitted.tame_sample])
    span = span_without_strays(sums, sums.min(), sums.max())
    return SumAxis(
        Column(sum_words(fitted, way)), way.predictors, span, weights=tuple(weight for _, weight in way.weights)
    )


def _is_squeezed(statement: Statement, j: int, kind: str) -> bool:
    if statement.told is None:
        return False
    fitted = statement.told.fitted
    cuts = [term.cut for term in statement.told.change.told if term.kind == kind]
    places = [cut.place for cut in cuts if cut.is_upright and cut.lead == j]
    return bool(max(places, default=np.inf) < fitted.low[j] + SQUEEZED * (fitted.high[j] - fitted.low[j]))


def _faint(along: AlongAChange, trace: Trace) -> Trace:
    """The dots have their areas' colours if the picture shows the areas. With two lines, each has its line's."""
    if trace.get("meta", {}).get("role") != "rows":
        return trace
    marker = trace["marker"] | {"opacity": DOT_OPACITY}
    if len(along.profile.series) > 1:
        is_within = np.isin(trace["customdata"][:, 0], along.profile.series[0].rows)
        marker["color"] = np.where(is_within, COLOURS[True], DEFAULT_COLOUR).tolist()
    elif not (along.holds_the_edges and along.statement.holds):
        marker["color"] = DEFAULT_COLOUR
    return trace | {"marker": marker}


def _name_of(along: AlongAChange, series: Series) -> str:
    told = along.statement.told
    if told is None or not along.profile.within:
        return "The regression"
    return label(region_words(told, along.profile.within), LONGEST_NAME) if series.is_within else "Elsewhere"


def _line(along: AlongAChange, series: Series) -> Trace:
    """Over the series' own rows, and broken at each edge, so that a jump stays a jump."""
    axis = along.axes[0]
    places = axis.places(along.fitted.X[series.rows])
    if axis.levels:
        spans = [axis.cells[int(level)] for level in np.unique(places)]
    else:
        low, high = max(places.min(), along.window[0]), min(places.max(), along.window[1])
        spans = list(pairwise([low, *(edge for edge in along.profile.edges(series) if low < edge < high), high]))
    # Each piece stops just short of its ends, where the next one would count.
    pieces = [np.array(span) + np.array([1e-9, -1e-9]) * np.ptp(span) for span in spans]
    points = along.curved(broken_line([piece[:, None] for piece in pieces], 1))
    if not axis.levels and along.has_few_values and not along.statement.is_planned:
        # Nothing is known between the values, so the line only joins them.
        points = np.unique(places)[:, None]
    heights = np.where(np.isnan(points[:, 0]), np.nan, along.profile.line(series, along.lifted(np.nan_to_num(points))))
    holds = along.statement.holds if along.statement.told else bool(along.statement.figures)
    holds = holds or along.statement.is_planned
    style = {"color": COLOURS[series.is_within], "width": 3.5, "dash": "solid" if holds else "dot"}
    line = line_trace(along.coordinates(points, heights), _name_of(along, series), style)
    return line | {"legendrank": 2 - series.is_within, "meta": {"role": "change", "within": series.is_within}}


def _means(along: AlongAChange, series: Series) -> Trace:
    bins = along.bins_by_series[series.is_within]
    sizes = 6 + 6 * np.sqrt(bins.rows / along.bins.rows.max(initial=1))
    outline = {"width": 1, "color": "#FFFFFF"}
    coordinates = along.coordinates(bins.places, bins.heights.clip(*along.height_span))
    bars = {}
    if along.is_binned:
        # With no dots, only these bars show how far a mean may stray by chance.
        family = along.fitted.family
        up, down = (np.minimum(2 * bins.errors, np.abs(end - coordinates["y"])) for end in (family.most, family.least))
        bars = {"array": up, "arrayminus": down, "width": 0, "color": translucent(COLOURS[series.is_within], 0.35)}
    return {
        **coordinates,
        "error_y": bars,
        "type": "scatter",
        "mode": "markers",
        "marker": {"symbol": "diamond", "size": sizes, "color": COLOURS[series.is_within], "line": outline},
        "text": [f"{rows:,} rows" for rows in bins.rows],
        "hovertemplate": "%{text}<br>mean %{y:.3~g}<extra></extra>",
        "meta": {"role": "means", "within": series.is_within},
        "showlegend": False,
    }


def _fan_of_slopes(along: AlongAChange) -> list[Trace]:
    """For one plane: the lines through the rows' middle whose slopes lie in the 95% interval."""
    statement = along.statement
    j = along.profile.predictor
    if statement.told is not None or along.axes[0].levels or Term.of_the_plane(j) not in statement.regression.terms:
        return []
    slope = statement.regression.estimate(planes_slope(j, along.profile.companions))
    middle = np.average(along.fitted.X[:, j], weights=along.fitted.weights)
    places = np.union1d(along.axes[0].steps(FAN_STEPS), middle)
    line = along.profile.line(along.profile.series[0], along.lifted(places[:, None]))
    reach = np.nan_to_num(slope.high - slope.value) * np.abs(places - middle)
    ring = np.column_stack([np.append(places, places[::-1]), np.append(line + reach, (line - reach)[::-1])])
    fill = {"fill": "toself", "fillcolor": translucent(COLOURS[True], 0.12), "meta": {"role": "fan"}}
    return [line_trace(along.with_posts(ring), "Its slope, 95%", {"width": 0}) | fill]


def _around_a_known_edge(along: AlongAChange, told: Planned) -> list[Trace]:
    """The edge itself; and along a time, the earlier trend carried on to the end of the later line."""
    cut = told.regression.cut
    post = along.with_posts(np.column_stack([[cut.place] * 2, along.height_span]))
    traces = [line_trace(post, "The known edge", {"color": DEFAULT_COLOUR, "width": 1}) | {"meta": {"role": "known"}}]
    if cut.lead not in along.fitted.times:
        return traces
    last = min(along.window[1], along.fitted.high[cut.lead])
    points = along.curved(np.array([[cut.place + 1e-9 * (last - cut.place)], [last - 1e-9 * (last - cut.place)]]))
    X = along.lifted(points)
    change = sum(told.regression.coefficients[term] * term.values(X) for term in told.change.told)
    heights = along.profile.line(along.profile.series[0], X) - change
    style = {"color": COLOURS[True], "width": 2, "dash": "dash"}
    trend = line_trace(along.coordinates(points, heights), "The earlier trend, carried on", style)
    return [*traces, trend | {"meta": {"role": "carried on"}}]


def _smooth_curves(along: AlongAChange) -> list[Trace]:
    """The curve that fits about as well as the edge does. Where only a slope differs, this picture has no edge."""
    fitted = along.fitted
    series = along.profile.series[0]
    if along.has_few_values or not along.profile.edges(series):
        return []
    rows = series.rows
    X = fitted.X[rows]
    family = fitted.family
    # For a yes/no or a count these are the working rows of IRLS.
    means = along.profile.predictions(rows)
    adjusted = along.profile.line(series, X) + (fitted.y[rows] - means) / family.link.slope_of_inverse(means)
    weights = fitted.weights[rows] * family.information(means)
    places, heights = curve_through(along.way.distances(X), adjusted, weights)
    is_in_sight = (along.spans[0, 0] <= places) & (places <= along.spans[0, 1])
    coordinates = along.coordinates(places[is_in_sight, None], heights[is_in_sight])
    style = {"color": "#D1495B", "width": 2, "dash": "dash", "shape": "spline"}
    return [line_trace(coordinates, "A smooth curve", style) | {"meta": {"role": "smooth"}}]


def _edge_bands(along: AlongAChange) -> list[Trace]:
    """The 95% interval of each edge on the picture's column, as a low strip."""
    told = along.statement.told
    if told is None or along.has_few_values:
        return []
    cuts = {side.cut for term in told.change.told for side in term.where if side.cut.is_upright}
    intervals = [told.place(cut)[1:] for cut in cuts if cut.weights == along.way.weights]
    ends = [np.clip(interval, *along.spans[0]).tolist() for interval in intervals]
    bottom, top = along.height_span[0], along.share_of_height(0.05)
    return edge_band(along, {(low, bottom, high, top) for low, high in ends if high > low})
