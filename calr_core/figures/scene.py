"""What the map and the 3-D view both need: the slice's shapes, and the rows moved onto it."""

from dataclasses import dataclass
from itertools import chain, pairwise, product
from typing import Any

import numpy as np
import shapely

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.figures.axes import Axis, span_without_strays
from calr_core.figures.bins import MOST_BINNED_ROWS, Bins, binned_means
from calr_core.figures.style import label
from calr_core.figures.viewpoint import Viewpoint, is_exact, near_slice
from calr_core.geometry.slices import slice_intervals, slice_polygons
from calr_core.model import CALF, LinearFunction
from calr_core.model.calf import scale_of_planes
from calr_core.model.columns import Column
from calr_core.text.names import area_name, outcome_name, predicted_name

LAYERS = {
    "rows": "Rows",
    "sure": "95% band",
    "band": "Band of ±ε",
    "misfits": "Misfitted rows",
    "stems": "Residual stems",
    "plane": "One plane",
    "gap": "Fill: gap from one plane",
    "truth": "True areas",
}
HEIGHT_ROOM = 0.06
CURVE_STEPS = 48
LETTERS_ACROSS = 36
DOUBTFUL = 0.4
# Chances and rates are shown by binned means if so many of the targets are 0 or 1, or if there are so many rows.
MOSTLY_ANSWERS = 0.7
MANY_DOTS = 400


@dataclass(frozen=True, eq=False)
class Scene:
    """``marked`` is a point of predictors, ``truth`` a planted model, and ``selected`` has some rows' positions.
    ``doubtful`` has the numbers of areas that seldom come back. A draft lacks the edges' intervals, which take long.
    """

    fitted: Fitted
    viewpoint: Viewpoint
    layers: frozenset[str] = frozenset({"rows"})
    marked: tuple[float, ...] | None = None
    marked_residual: float = 0.0
    truth: CALF | None = None
    selected: tuple[int, ...] = ()
    doubtful: frozenset[int] = frozenset()
    is_a_draft: bool = False

    @cached_property
    def axes(self) -> list[Axis]:
        wanted = zip(self.viewpoint.axes, self.viewpoint.logs, strict=False)
        point = None if self.selected else self.marked
        return [Axis.of(self.fitted, j, bool(log), None if point is None else point[j]) for j, log in wanted]

    @cached_property
    def spans(self) -> Array:
        """Shape (axes, 2)."""
        return np.array([axis.span for axis in self.axes])

    @cached_property
    def polygons(self) -> list[list[shapely.Polygon]]:
        return self.polygons_of(self.fitted.model)

    def polygons_of(self, model: CALF) -> list[list[shapely.Polygon]]:
        along = [axis.predictor for axis in self.axes]
        cells = [slice_polygons(model, along, at, view) for at, view in self._cells()]
        return [list(chain(*of_region)) for of_region in zip(*cells, strict=True)]

    def intervals_of(self, model: CALF) -> list[list[tuple[float, float]]]:
        cells = [slice_intervals(model, self.axes[0].predictor, at, view[0]) for at, view in self._cells()]
        return [list(chain(*of_region)) for of_region in zip(*cells, strict=True)]

    def _cells(self) -> list[tuple[Array, tuple[tuple[float, float], ...]]]:
        views = list(product(*(axis.cells for axis in self.axes)))
        return list(zip(self.lifted(np.mean(views, axis=2)), views, strict=True))

    @property
    def missed(self) -> list[int]:
        """The numbers of the areas that the slice does not meet."""
        shapes = self.polygons if len(self.axes) == 2 else self.intervals_of(self.fitted.model)
        return [number for number, parts in enumerate(shapes) if not parts]

    @cached_property
    def points(self) -> Array:
        """The drawn rows' coordinates on the axes."""
        rows = self.fitted.X[self.fitted.sample]
        rng = np.random.default_rng(0)
        return np.column_stack([axis.scattered(rows, rng) for axis in self.axes])

    @cached_property
    def near(self) -> Array:
        return self.are_near(self.fitted.sample)

    def are_near(self, rows: Array) -> Array:
        return near_slice(self.fitted, self.viewpoint, rows)

    @cached_property
    def is_binned(self) -> bool:
        """Whether binned means stand for the rows, whose own heights would say little."""
        fitted = self.fitted
        if fitted.family.is_additive:
            return False
        return len(fitted.y) > MANY_DOTS or bool(np.isin(fitted.y, (0, 1)).mean() > MOSTLY_ANSWERS)

    @cached_property
    def bins(self) -> Bins:
        rows = np.arange(0, len(self.fitted.y), 1 + len(self.fitted.y) // MOST_BINNED_ROWS)
        rows = rows[self.are_near(rows)]
        places = np.column_stack([axis.places(self.fitted.X[rows]) for axis in self.axes])
        fitted = self.fitted
        return binned_means(fitted, rows, places, self._feet_of(rows), fitted.training.calr[rows], fitted.labels[rows])

    @cached_property
    def labels(self) -> Array:
        return self.fitted.labels[self.fitted.sample]

    @cached_property
    def wild(self) -> Array:
        return np.isin(self.fitted.sample, self.fitted.wild)

    @cached_property
    def feet(self) -> Array:
        """The height of each drawn row's own plane at the row's place on the slice."""
        return self._feet_of(self.fitted.sample)

    def _feet_of(self, rows: Array) -> Array:
        shown = [j for axis in self.axes for j in axis.own]
        labels = self.fitted.labels[rows]
        held = np.array([self.held_for(number) for number in range(len(self.fitted.model.functions))])
        moved = held[labels]
        moved[:, shown] = self.fitted.X[rows][:, shown]
        heights = np.array([function(moved) for function in self.fitted.model.functions])
        return heights[labels, np.arange(len(labels))]

    @cached_property
    def _moved(self) -> Array:
        """Each drawn row keeps its residual when it is moved onto the slice. With nothing held, this is its target."""
        fitted = self.fitted
        return self.feet + fitted.family.height(fitted.y[fitted.sample]) - fitted.heights[fitted.sample]

    @cached_property
    def heights(self) -> Array:
        return self._moved.clip(*self.height_span)

    @cached_property
    def height_span(self) -> tuple[float, float]:
        """The data's range: neither a wild row nor a plane far from its rows sets the scale."""
        if not self.fitted.family.is_additive:
            return self._span_from_zero()
        heights = self._moved[~self.wild]
        targets = self.fitted.y[self.fitted.sample][~self.wild]
        low, high = np.clip([heights.min(), heights.max()], targets.min(), targets.max())
        if self.is_partial:
            # Each line stays over its own rows here, so the picture can hold all of it.
            low, high = heights.min(), heights.max()
        low, high = (low, high) if high > low else (heights.min(), heights.max())
        low, high = span_without_strays(heights.clip(low, high), low, high)
        if len(self.axes) == 1:
            feet = self.feet[~self.wild]
            low, high = np.clip([feet.min(initial=low), feet.max(initial=high)], 2 * low - high, 2 * high - low)
        if self.marked is not None and not self.selected:
            low = min(low, self.marked_height)
            high = max(high, self.marked_height)
        room = HEIGHT_ROOM * (high - low) or 1.0
        return float(low - room), float(high + room)

    def _span_from_zero(self) -> tuple[float, float]:
        """Chances and rates are drawn from 0 to just above what the picture shows."""
        family = self.fitted.family
        shown = family.mean(self.bins.heights if self.is_binned else self._moved[~self.wild])
        top = max(shown.max(initial=0), np.quantile(family.mean(self.feet), 0.99))
        if self.marked is not None and not self.selected:
            top = max(top, float(self.in_units(self.marked_height)))
        return family.lowest_height, float(family.height(np.minimum((1 + HEIGHT_ROOM) * top, family.most)))

    @cached_property
    def misfits(self) -> Array:
        return np.abs(self.fitted.residuals[self.fitted.sample]) >= self.fitted.epsilon

    @property
    def marked_place(self) -> Array:
        """Shape (1, axes)."""
        own = np.flatnonzero(np.isin(self.fitted.sample, self.selected[:1]))
        if len(own):
            return self.points[own]
        return np.column_stack([axis.places(np.array([self.marked])) for axis in self.axes])

    @property
    def marked_height(self) -> float:
        number = int(self.fitted.model.apply(np.array([self.marked]))[0])
        return (
            float(self.height(self.fitted.model.functions[number], self.marked_place, number)[0]) + self.marked_residual
        )

    @cached_property
    def lassoed(self) -> Array:
        """Which drawn rows are among several that were selected."""
        return np.isin(self.fitted.sample, self.selected if len(self.selected) > 1 else ())

    @property
    def sample_text(self) -> str:
        return self.sample_text_for(a_map=len(self.axes) == 2)

    def sample_text_for(self, a_map: bool, of_its_axes: bool = True) -> str:
        drawn = len(self.fitted.sample)
        total = len(self.fitted.y)
        sentences = [f"{drawn:,} of the {total:,} rows are drawn; the errors use them all."] if drawn < total else []
        if not of_its_axes:
            return " ".join(sentences)
        if self.is_binned:
            sentences.append("A diamond is the mean of a bin of rows.")
        if self.marks_answers and a_map:
            sentences.append(f"On the map, a filled dot has {outcome_name(self.fitted.model)}{self._yes_as_a_number}.")
        X = self.fitted.X[self.fitted.sample][~self.wild]
        for axis in self.axes:
            if not axis.levels and not axis.log and (axis.places(X) != X[:, axis.own[0]]).any():
                return " ".join([*sentences, "Stray rows stand at the border."])
        return " ".join(sentences)

    @cached_property
    def marks_answers(self) -> bool:
        """Whether each row is a yes or a no, which a map shows as a filled or a hollow dot."""
        return self.fitted.family.gives_shares and bool(np.isin(self.fitted.y, (0, 1)).all())

    @property
    def _yes_as_a_number(self) -> str:
        return "" if self.fitted.model.classes else " = 1"

    @property
    def holds_the_edges(self) -> bool:
        """Whether the edges use no column beside the axes."""
        return is_exact(self.fitted, self.viewpoint)

    def share_of_height(self, share: float) -> float:
        """The height that stands so far up the picture."""
        low, high = self.height_span
        family = self.fitted.family
        return (
            low + share * (high - low)
            if family.is_additive
            else float(family.height(share * family.mean(np.array(high))))
        )

    @property
    def is_partial(self) -> bool:
        """Whether areas may overlap in the picture, because each holds the other predictors at its own values."""
        return False

    def held_for(self, number: int | None) -> Array:
        """The values at which the other predictors are held for this area. A slice has the same for all."""
        return np.array(self.viewpoint.at, dtype=float)

    def lifted(self, points: Array, number: int | None = None) -> Array:
        """Points on the axes as whole rows of predictors."""
        rows = np.tile(self.held_for(number), (len(points), 1))
        for axis, places in zip(self.axes, points.T, strict=False):
            axis.put(rows, places)
        return rows

    def height(self, function: LinearFunction, points: Array, number: int | None = None) -> Array:
        return np.where(np.isnan(points[:, 0]), np.nan, function(self.lifted(points, number)))

    def solidity(self, number: int) -> float:
        """For an area's own shape, which is faint if the area is doubtful."""
        return DOUBTFUL if number in self.doubtful else 1.0

    def coordinates(self, points: Array, heights: Any = None) -> dict[str, Array]:
        """Points on the axes as a trace's x and y, with any ``heights`` as the next. A row of NaN breaks a line."""
        found = {name: axis.shown(places) for name, axis, places in zip("xy", self.axes, points.T, strict=False)}
        if heights is not None:
            found["yz"[len(self.axes) - 1]] = self.in_units(np.asarray(heights))
        return found

    def with_posts(self, points: Array) -> dict[str, Array]:
        """Points of a flat picture. Along one predictor, their second coordinate is a height."""
        return self.coordinates(points, points[:, 1] if len(self.axes) == 1 else None)

    def in_units(self, heights: Any) -> Any:
        """From the planes' scale to the target's own units, a chance or a rate."""
        return scale_of_planes(self.fitted.model).inverse(heights)

    def bends_along(self, axis: Axis) -> bool:
        """Whether a plane looks curved along this axis."""
        return axis.log or not (axis.levels or self.fitted.family.is_additive)

    def curved(self, line: Array, everywhere: bool = False) -> Array:
        """The same line, with enough points to bend. Unless ``everywhere``, only slanted parts need any."""
        if len(line) < 2 or not any(map(self.bends_along, self.axes)):
            return line
        parts = [line[:1]]
        for start, end in pairwise(line):
            moves = np.abs(end - start) > 1e-9 * np.abs(end)
            shares = [np.ones(1)]
            for k, axis in enumerate(self.axes):
                if self.bends_along(axis) and moves[k] and (everywhere or moves.all()):
                    shares.append((axis.steps(CURVE_STEPS) - start[k]) / (end[k] - start[k]))
            inner = np.unique(np.concatenate(shares))
            parts += [start + inner[(inner > 0) & (inner < 1), None] * (end - start), end[None]]
        return np.vstack(parts)

    def axis(self, k: int) -> dict[str, Any]:
        layout = self.axes[k].layout()
        letters = sum(map(len, layout.get("ticktext", ()))) if self.axes[k].levels else 0
        # Plotly turns names that would collide only if they are wider than their strips, and then too late.
        return layout | ({"tickangle": -40} if k == 0 and letters > LETTERS_ACROSS else {})

    @property
    def target_title(self) -> str:
        return self.fitted.title_of(predicted_name(self.fitted.model)) + ", adjusted" * self.is_partial

    def target_axis(self, span: tuple[float, float] | None = None) -> dict[str, Any]:
        model = self.fitted.model
        name = self.target_title
        span = span or self.height_span
        if self.fitted.family.is_additive:
            return Axis(Column(name), [], span, transform=model.target_transform).layout()
        top = float(self.in_units(span[1]))
        layout = Axis(Column(name), [], (-HEIGHT_ROOM / 2 * top, (1 + HEIGHT_ROOM / 2) * top)).layout()
        return layout | ({"tickformat": ".2~%"} if self.fitted.family.gives_shares else {})

    def row_details(self, which: Array, number: int | None) -> dict[str, Any]:
        """What a trace of drawn rows needs for hovering and for reporting a click."""
        rows = self.fitted.sample[which]
        fitted = self.fitted
        where = "" if number is None else f", {area_name(number)}"
        actual = fitted.model.target_transform.inverse(fitted.y[rows])
        predicted = self.in_units(fitted.heights[rows])
        return {
            "customdata": np.column_stack([rows, fitted.row_numbers[rows], actual, predicted]),
            "hovertemplate": f"Row %{{customdata[1]:d}}{where}<br>{label(outcome_name(fitted.model))} "
            "%{customdata[2]:.5~g}, predicted %{customdata[3]:.5~g}<extra></extra>",
            "meta": {"role": "rows"} | ({} if number is None else {"area": number}),
            "showlegend": False,
        }


def outline(polygons: list[shapely.Polygon]) -> Array:
    """Every ring's corners, with a row of NaN between rings."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)] if polygons else []
    return broken_line(rings, 2)


def keyhole(polygons: list[shapely.Polygon]) -> Array:
    """One path through every ring and back to its start. Plotly fills each piece of a broken line, holes too."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.orient_polygons(polygons))]
    return np.vstack([part for ring in rings for part in (ring, rings[0][:1])])


def broken_line(pieces: list[Array] | Array, width: int) -> Array:
    gap = np.full((1, width), np.nan)
    return np.vstack([gap, *(part for piece in pieces for part in (gap, piece))])[2:]
