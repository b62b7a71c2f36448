"""What the map and the 3-D view both need: the slice's shapes, and the rows moved onto it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.viewpoint import Viewpoint, near_slice
from calr_core.arrays import Array
from calr_core.figures.style import axis, label, shown
from calr_core.geometry.slices import lift, slice_intervals, slice_polygons
from calr_core.model import CALF, LinearFunction
from calr_core.text.describe import area_name, target_name

LAYERS = {
    "rows": "Rows",
    "misfits": "Misfitted rows",
    "stems": "Residual stems",
    "plane": "One plane",
    "truth": "True areas",
}
PADDING = 0.02


@dataclass(frozen=True, eq=False)
class Scene:
    """``highlight`` is an area's number, ``marked`` a point of predictors, ``truth`` a planted model, and
    ``selected`` some rows' positions.
    """

    fitted: Fitted
    viewpoint: Viewpoint
    layers: frozenset[str] = frozenset({"rows"})
    highlight: int | None = None
    marked: tuple[float, ...] | None = None
    marked_residual: float = 0.0
    truth: CALF | None = None
    selected: tuple[int, ...] = ()

    @property
    def axes(self) -> tuple[int, ...]:
        return self.viewpoint.axes

    @cached_property
    def spans(self) -> Array:
        """Shape (axes, 2): the rows' range and the marked point, with a little room."""
        low, high = self.fitted.low, self.fitted.high
        if self.marked is not None:
            low, high = np.minimum(low, self.marked), np.maximum(high, self.marked)
        room = np.where(high > low, PADDING * (high - low), np.maximum(np.abs(low) / 100, 0.5))
        return np.column_stack([low - room, high + room])[list(self.axes)]

    @cached_property
    def polygons(self) -> list[list[shapely.Polygon]]:
        return self.polygons_of(self.fitted.model)

    def polygons_of(self, model: CALF) -> list[list[shapely.Polygon]]:
        return slice_polygons(model, self.axes, np.array(self.viewpoint.at), self.spans.tolist())

    def intervals_of(self, model: CALF) -> list[list[tuple[float, float]]]:
        return slice_intervals(model, self.axes[0], np.array(self.viewpoint.at), self.spans[0].tolist())

    @property
    def missed(self) -> list[int]:
        """The numbers of the areas that the slice does not meet."""
        shapes = self.polygons if len(self.axes) == 2 else self.intervals_of(self.fitted.model)
        return [number for number, parts in enumerate(shapes) if not parts]

    @cached_property
    def points(self) -> Array:
        """The drawn rows' coordinates on the axes."""
        return self.fitted.X[self.fitted.drawn][:, self.axes]

    @cached_property
    def near(self) -> Array:
        return near_slice(self.fitted, self.viewpoint, self.fitted.drawn)

    @cached_property
    def labels(self) -> Array:
        return self.fitted.labels[self.fitted.drawn]

    @cached_property
    def feet(self) -> Array:
        """The height of each drawn row's own plane at the row's place on the slice."""
        heights = np.array([self.height(function, self.points) for function in self.fitted.model.functions])
        return heights[self.labels, np.arange(len(self.labels))]

    @cached_property
    def heights(self) -> Array:
        """Each drawn row keeps its residual when it is moved onto the slice. With nothing held, this is its target."""
        return self.feet + self.fitted.residuals[self.fitted.drawn]

    @cached_property
    def misfits(self) -> Array:
        return np.abs(self.fitted.residuals[self.fitted.drawn]) >= self.fitted.epsilon

    @property
    def marked_height(self) -> float:
        point = np.array([self.marked])
        function = self.fitted.model.functions[self.fitted.model.apply(point)[0]]
        return float(self.height(function, point[:, self.axes])[0]) + self.marked_residual

    @cached_property
    def lassoed(self) -> Array:
        """Which drawn rows are among several that were selected."""
        return np.isin(self.fitted.drawn, self.selected if len(self.selected) > 1 else ())

    @property
    def sample_text(self) -> str:
        drawn, total = len(self.fitted.drawn), len(self.fitted.y)
        return f"A sample of {drawn:,} of the {total:,} rows is drawn; the errors use them all." * (drawn < total)

    def height(self, function: LinearFunction, points: Array) -> Array:
        return function(lift(points, self.axes, np.array(self.viewpoint.at)))

    def emphasis(self, number: int) -> float:
        return 1.0 if self.highlight in (None, number) else 0.2

    def coordinates(self, points: Array) -> dict[str, Array]:
        """Points on the axes as a trace's x and y. A row of NaN breaks a line."""
        return {
            name: shown(self.fitted.inputs[j], points[:, k])
            for k, (name, j) in enumerate(zip("xy", self.axes, strict=False))
        }

    def axis(self, k: int) -> dict[str, Any]:
        return axis(self.fitted.inputs[self.axes[k]], self.spans[k])

    def target_axis(self) -> dict[str, Any]:
        return {"title": {"text": label(target_name(self.fitted.model))}}

    def row_details(self, which: Array, number: int) -> dict[str, Any]:
        """What a trace of drawn rows needs for hovering and for reporting a click."""
        rows, fitted = self.fitted.drawn[which], self.fitted
        return {
            "customdata": np.column_stack([rows, fitted.row_numbers[rows], fitted.y[rows], fitted.training.calr[rows]]),
            "hovertemplate": f"Row %{{customdata[1]:d}}, {area_name(number)}<br>{label(target_name(fitted.model))} "
            "%{customdata[2]:.5~g}, predicted %{customdata[3]:.5~g}<extra></extra>",
            "meta": {"role": "rows", "area": number},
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
