"""An area's rule as the rule table shows it: a range over each column's histogram, and slanted edges in words."""

from dataclasses import dataclass, replace

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.figures.axes import Axis
from calr_core.model import Polyhedron
from calr_core.model.polyhedron import keep_facets
from calr_core.text.conditions import conditions_of

BINS = 18


@dataclass(frozen=True, eq=False)
class Histogram:
    """``heights`` are shares of the tallest bar."""

    axis: Axis
    heights: Array

    @classmethod
    def of(cls, fitted: Fitted, j: int) -> "Histogram":
        axis = Axis.of(fitted, j, log=None)
        places = axis.places(fitted.X)
        bins = len(axis.levels) or BINS
        if not axis.levels and not axis.log and np.ptp(places) < 1.5 * BINS and not (places % 1).any():
            # A bar for each whole number, or the bars would alternate between one number and two.
            bins = int(np.ptp(places)) + 1
            axis = replace(axis, span=(places.min() - 0.5, places.max() + 0.5))
        counts = np.histogram(places, axis.steps(bins + 1))[0]
        return cls(axis, counts / counts.max())

    def allowed(self, fitted: Fitted, region: Polyhedron) -> tuple[list[tuple[float, float]], str] | None:
        """The stretches that the region's facets on this column alone allow, from 0 to 1, and the same in words."""
        axis = self.axis
        own = keep_facets(region, _on_one_column(fitted, region) & region.A[:, self.axis.own].any(axis=1))
        if not len(own.b):
            return None
        name = axis.column.name
        words = " and ".join(conditions_of(own, fitted.inputs, fitted.X[fitted.sample]))
        count = len(axis.levels)
        if count:
            levels = np.zeros((count, region.A.shape[1]))
            axis.put(levels, np.arange(count))
            inside = np.flatnonzero(own.contains(levels)).tolist()
            words = words.removeprefix(f"{name} is ") if axis.column.levels else " or ".join(map(str, inside))
            return [(k / count, (k + 1) / count) for k in inside], words
        slopes = own.A[:, axis.own[0]]
        ends = np.clip(
            [max((own.b / slopes)[slopes < 0], default=-np.inf), min((own.b / slopes)[slopes > 0], default=np.inf)],
            *axis.span,
        )
        low, high, first, last = (np.log if axis.log else np.array)([*ends, *axis.span])
        short = words.removeprefix(f"{name} ").replace(f" ≤ {name} ≤ ", " to ").replace(f" ≤ {name} < ", " to under ")
        return [((low - first) / (last - first), (high - first) / (last - first))], short


def ranged_columns(fitted: Fitted) -> list[int]:
    """The columns that have an edge of their own, the most used first."""
    used = np.zeros(fitted.X.shape[1])
    for area in fitted.model.areas:
        used += area.region.A[_on_one_column(fitted, area.region)].any(axis=0)
    uses = {own[0]: used[own].sum() for own in fitted.columns.values() if used[own].any()}
    return sorted(uses, key=lambda j: -uses[j])


def slanted_conditions(fitted: Fitted, region: Polyhedron) -> list[str]:
    slanted = keep_facets(region, ~_on_one_column(fitted, region))
    return conditions_of(slanted, fitted.inputs, fitted.X[fitted.sample]) if len(slanted.b) else []


def _on_one_column(fitted: Fitted, region: Polyhedron) -> Array:
    """Which facets use a single column of the table. That may be several of a category's indicators."""
    return np.sum([region.A[:, own].any(axis=1) for own in fitted.columns.values()], axis=0) == 1
