"""A solver's recorded steps as frames: what to draw, which line of the pseudo-code is lit, and a sentence."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely

from calr_core.analysis.verdict.stability import renumbered
from calr_core.arrays import Array
from calr_core.figures.areas import line_trace
from calr_core.figures.planes import NO_MARGIN, plane_mesh, space_layout
from calr_core.figures.scene import Scene, outline
from calr_core.figures.style import ALERT_COLOUR, Trace, area_colour, darker, figure, translucent
from calr_core.model import CALF, Area, LinearFunction, Polyhedron
from calr_core.model.polyhedron import intersection
from calr_core.numerals import number_text
from calr_core.text.names import area_name

Step = dict[str, Any]
_DRAWING = {
    "draw": "  draw d + 1 rows; gather those within ε",
    "function": "  keep the best plane if it passes τ and δ",
}
_ENCLOSING = {
    "distinct": "set aside rows that fit two planes",
    "cut": "for each plane: cut off outside rows (cac)",
    "area": "  the cuts bound its area",
    "default": "choose the default plane, f0",
}
PSEUDO_CODE = {
    "cas": {
        "start": "until no new plane is found:",
        **_DRAWING,
        **_ENCLOSING,
        "post": "place the rows set aside (post)",
        "done": "refit every plane on its area",
    },
    "cas2": {
        "start": "for the first plane:",
        **_DRAWING,
        "rest": "fit a second plane to the rows left",
        **_ENCLOSING,
        "done": "refit every plane on its area",
    },
    "search": {
        "start": "fit one plane to all rows",
        "grow": "add the edge that scores best; settle all",
        "shrink": "drop what no longer pays, and repeat",
        "slant": "if slants may pay: start again with them",
        "bend": "  planes may also meet without a jump",
        "done": "return the best",
    },
}
MOVES = {
    "start": "One plane is fitted to all rows",
    "grow": "An area is added, and all edges settle again",
    "shrink": "An area is taken away, and the others settle again",
    "slant": "Slanted edges may pay, so the search starts again from one plane",
    "bend": "Edges are put where a few planes cross, so that nothing jumps",
}
# A row's mark in a frame is an area's number, or one of these.
UNDECIDED = -1
SET_ASIDE = -2
GATHERED = -3
MARK_COLOURS = {UNDECIDED: "#B9C7D8", SET_ASIDE: "#B9C7D8", GATHERED: ALERT_COLOUR}


def movie(scene: Scene, solver: str, steps: Iterable[Step]) -> dict[str, Any]:
    """All that the player needs for a run on two predictors. ``scene`` shows the final model over its rows."""
    X = scene.fitted.X
    y = scene.fitted.y
    frames = _Playback(scene, solver).frames(steps)
    numbers = range(max(max(frame["marks"]) for frame in frames) + 1)
    space = space_layout(scene)
    room = 0.15 * float(np.ptp(y))
    space["zaxis"] |= {"range": [float(y.min()) - room, float(y.max()) + room]}
    return {
        "x": X[:, 0].tolist(),
        "y": X[:, 1].tolist(),
        "z": y.tolist(),
        "frames": frames,
        "code": PSEUDO_CODE[solver],
        "colours": {
            str(mark): colour for mark, colour in (MARK_COLOURS | {k: area_colour(k) for k in numbers}).items()
        },
        "ring": ALERT_COLOUR,
        "flat": figure([], xaxis=scene.axis(0), yaxis=scene.axis(1), showlegend=False).to_dict()["layout"],
        "solid": figure([], scene=space, showlegend=False, margin=NO_MARGIN).to_dict()["layout"],
    }


class _Playback:
    """Has a method for each kind of step, which returns its frame."""

    def __init__(self, scene: Scene, solver: str) -> None:
        self.scene = scene
        self.solver = solver
        self.X = scene.fitted.X
        self.y = scene.fitted.y
        self.marks = np.full(len(self.y), UNDECIDED)
        self.planes: list[LinearFunction] = []
        self.regions: dict[int, Polyhedron] = {}

    def frames(self, steps: Iterable[Step]) -> list[dict[str, Any]]:
        epsilon = number_text(self.scene.fitted.epsilon, 2)
        opening = f"The solver sees only these {len(self.y):,} rows. A row fits a plane within ε = {epsilon}."
        frames = [self._frame("start", opening)]
        for step in steps:
            if step["step"] == "done" and "post" in PSEUDO_CODE[self.solver] and frames[-1]["line"] != "post":
                frames.append(self._with_nothing_to_move())
            frames.append(getattr(self, f"_{step['step']}")(step))
        return frames

    def _with_nothing_to_move(self) -> dict[str, Any]:
        waiting = np.flatnonzero(self.marks == SET_ASIDE)
        words = f"The rows that waited ({len(waiting)}) are looked at again. No edge needs to move for them."
        return self._frame("post", words, waiting)

    def _draw(self, step: Step) -> dict[str, Any]:
        refitting = "" if step["function"] == step["refitted"] else ", after refitting on them"
        words = (
            f"The plane through the ringed rows gathers {step['support']:,} rows within ε"
            f"{refitting}. "
            f"It is {step['verdict']}: {step['reason']}."
        )
        return self._trial("draw", words, _function(step["refitted"]), step["sample"])

    def _rejected_draws(self, step: Step) -> dict[str, Any]:
        count = f"{step['count']:,} more draws are" if step["count"] > 1 else "One more draw is"
        return self._frame("draw", f"{count} rejected, for gathering no more rows than the best plane so far.")

    def _function(self, step: Step) -> dict[str, Any]:
        plane = _function(step["function"])
        line = "rest" if self.solver == "cas2" and self.planes else "function"
        words = f"Refitted on its {len(step['rows']):,} rows, the plane is {step['verdict']}: {step['reason']}."
        if step["verdict"] != "accepted":
            return self._trial(line, words, plane)
        self.planes.append(plane)
        self.marks[step["rows"]] = self._number_of(plane)
        return self._frame(line, f"{words} It is plane {len(self.planes)}.")

    def _distinct(self, step: Step) -> dict[str, Any]:
        self.marks[:] = SET_ASIDE
        for plane, rows in zip(self.planes, step["rows"], strict=True):
            self.marks[rows] = self._number_of(plane)
        unsure = np.flatnonzero(self.marks == SET_ASIDE)
        return self._frame(
            "distinct", f"Rows near two planes, or near none, may not shape an area: {len(unsure)} wait.", unsure
        )

    def _cut(self, step: Step) -> dict[str, Any]:
        half = _region(step["region"])
        k = step["number"]
        self.regions[k] = intersection(self.regions[k], half) if k in self.regions else half
        edge = line_trace(
            self.scene.coordinates(outline(self._shape(half))), "Cut", {"color": ALERT_COLOUR, "width": 2}
        )
        words = (
            f"The ringed row is not one of plane {k + 1}'s, so a cut passes midway between it and that plane's rows."
        )
        return self._frame("cut", words, [step["row"]], flat=[edge])

    def _area(self, step: Step) -> dict[str, Any]:
        self.regions[step["number"]] = region = _region(step["region"])
        return self._frame("area", f"No outside row is left. Needless cuts go, and {len(region.b)} bound the area.")

    def _blocked(self, step: Step) -> dict[str, Any]:
        self.regions.pop(step["number"], None)
        words = f"The ringed row lies in the convex hull of plane {step['number'] + 1}'s rows, so no cut can remove it."
        return self._frame("cut", words, [step["row"]])

    def _default(self, step: Step) -> dict[str, Any]:
        return self._frame("default", f"Plane {step['number'] + 1} becomes the default, f0, because {step['reason']}.")

    def _post(self, step: Step) -> dict[str, Any]:
        outcome = (
            "an edge moves to put it under one"
            if step["verdict"] == "placed"
            else "no edge can move, so it stays a stray"
        )
        return self._frame("post", f"The ringed row lies under a plane that does not fit it; {outcome}.", [step["row"]])

    def _layout(self, step: Step) -> dict[str, Any]:
        score = (
            "the best score so far" if step["verdict"] == "kept" else "no better a score, counting each part's price"
        )
        words = (
            f"{MOVES[step['move']]}. With M = {len(step['regions'])} the MSE is {number_text(step['mse'], 3)}: {score}."
        )
        model = _model(step)
        return self._whole(step["move"], words, renumbered(model, self.scene.fitted))

    def _done(self, step: Step) -> dict[str, Any]:
        model = _model(step)
        mse = self.scene.fitted.training.errors()[1].mse
        words = f"Done: M = {len(model.areas)}, with a training MSE of {number_text(mse)}."
        waiting = np.count_nonzero(self.marks == SET_ASIDE)
        if waiting:
            words += f" The rows that waited ({waiting}) now follow the plane of the region that they lie in."
        return self._whole("done", words, model)

    def _trial(self, line: str, words: str, plane: LinearFunction, ringed: Sequence[int] = ()) -> dict[str, Any]:
        """The trial plane with its ε band, and the undecided rows that it gathers."""
        whole = [shapely.box(*self.scene.spans.T.ravel())]
        band = self.scene.fitted.epsilon
        sheets = [
            plane_mesh(self.scene, LinearFunction(plane.intercept + shift, plane.coef), whole, ALERT_COLOUR, opacity)
            for shift, opacity in ((-band, 0.12), (0, 0.25), (band, 0.12))
        ]
        marks = np.where(self._within_band(plane) & (self.marks == UNDECIDED), GATHERED, self.marks)
        return self._frame(line, words, ringed, solid=sheets) | {"marks": marks.tolist()}

    def _frame(
        self,
        line: str,
        words: str,
        ringed: Sequence[int] | Array = (),
        flat: Sequence[Trace] = (),
        solid: Sequence[Trace] = (),
    ) -> dict[str, Any]:
        whole = [shapely.box(*self.scene.spans.T.ravel())]
        pieces = [
            (
                self._number_of(plane),
                plane,
                self._shape(self.regions[k]) if k in self.regions else whole,
                k in self.regions,
            )
            for k, plane in enumerate(self.planes)
        ]
        frame = self._drawn(line, words, self.marks, pieces)
        return frame | {
            "ringed": list(map(int, ringed)),
            "flat": [*frame["flat"], *flat, *self._numbers_of_planes()],
            "solid": [*frame["solid"], *solid],
        }

    def _numbers_of_planes(self) -> list[Trace]:
        """The sentences number the planes in the order of their finding. Each number stands among its plane's rows."""
        traces = []
        for k, plane in enumerate(self.planes, 1):
            rows = self.X[self._within_band(plane)]
            if len(rows):
                x, y = rows[np.square(rows - np.median(rows, axis=0)).sum(axis=1).argmin()].tolist()
                marker = {"size": 24, "color": darker(area_colour(self._number_of(plane))), "symbol": "square"}
                text = {"text": [str(k)], "textfont": {"color": "#FFFFFF", "size": 14, "weight": 700}}
                trace = {"type": "scatter", "mode": "markers+text", "x": [x], "y": [y], "marker": marker}
                traces.append(trace | text | {"hoverinfo": "skip", "meta": {"role": "plane number"}})
        return traces

    def _whole(self, line: str, words: str, model: CALF) -> dict[str, Any]:
        shapes = self.scene.polygons_of(model)
        pieces = [(k, model.functions[k], shapes[k], k > 0) for k in range(len(shapes))]
        return self._drawn(line, words, model.apply(self.X), pieces)

    def _drawn(
        self, line: str, words: str, marks: Array, pieces: Sequence[tuple[int, LinearFunction, Any, bool]]
    ) -> dict[str, Any]:
        flat = []
        solid = []
        for number, plane, shape, bounded in pieces:
            colour = area_colour(number)
            solid += [plane_mesh(self.scene, plane, shape, colour, 0.65 if bounded else 0.2)] if shape else []
            if bounded:
                edge = line_trace(
                    self.scene.coordinates(outline(shape)), area_name(number), {"color": colour, "width": 2}
                )
                flat.append(
                    edge
                    | {
                        "fill": "toself",
                        "fillcolor": translucent(colour, 0.18),
                        "meta": {"role": "polygon", "area": number},
                    }
                )
        return {"line": line, "words": words, "marks": marks.tolist(), "ringed": [], "flat": flat, "solid": solid}

    def _shape(self, region: Polyhedron) -> list[shapely.Polygon]:
        anything = self.scene.fitted.model.default
        return self.scene.polygons_of(CALF(anything, (Area(anything, region),)))[1]

    def _within_band(self, plane: LinearFunction) -> Array:
        return np.abs(self.y - plane(self.X)) < self.scene.fitted.epsilon

    def _number_of(self, plane: LinearFunction) -> int:
        """The area that a plane ends up in, so that it has one colour throughout."""
        return int(np.bincount(self.scene.fitted.labels[self._within_band(plane)], minlength=1).argmax())


def _function(fields: Step) -> LinearFunction:
    return LinearFunction(fields["intercept"], fields["coef"])


def _region(fields: Step) -> Polyhedron:
    return Polyhedron(np.reshape(fields["A"], (-1, 2)), fields["b"])


def _model(step: Step) -> CALF:
    default, *functions = map(_function, step["functions"])
    return CALF(default, tuple(map(Area, functions, map(_region, step["regions"]))))
