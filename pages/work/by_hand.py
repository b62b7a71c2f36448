"""A visitor's own changes to a fit's areas, which can be undone. Explore and Learn's drawing board both keep one."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import streamlit as st

from calr_core.analysis.adjusting import Regions, adjusted, as_saved, heldout_with_areas_fixed, regions_of
from calr_core.analysis.comparison import Comparison
from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.errors import CALRError
from calr_core.figures.handling import dragged, drawn_region
from calr_core.figures.scene import Scene
from pages.visitor import caches
from pages.widgets.chart import Event
from pages.work.fits import RequestedFit

MOST_UNDOS = 50
BOARDS_KEPT = 8
ADJUSTMENTS_KEPT = 50


@dataclass(frozen=True, eq=False)
class Step:
    """``stroke`` is the shape that was just drawn, if it had to be replaced by its hull."""

    fitted: Fitted
    stroke: Array | None = None

    @cached_property
    def heldout(self) -> Comparison | None:
        return heldout_with_areas_fixed(self.fitted)


@dataclass(eq=False)
class Board:
    """``refusal`` says why the last change was not made. ``changes`` counts them all, refused ones too.

    A board ``is_offering`` while all that it has to undo is an adjustment that was made under other settings.
    ``saved`` has the model of a reopened analysis, if that is not the solver's.
    """

    solved: Fitted
    start: Step
    now: Step
    earlier: list[Regions] = field(default_factory=list)
    refusal: str = ""
    changes: int = 0
    is_offering: bool = False
    saved: Step | None = None

    @property
    def is_changed(self) -> bool:
        return self.now is not self.start

    def change(self, new: Callable[[Regions], Regions], stroke: Array | None = None) -> None:
        self.changes += 1
        self.refusal = ""
        before = regions_of(self.now.fitted)
        try:
            self._show(new(before), stroke)
            self.earlier = [*self.earlier[-MOST_UNDOS:], before]
            self.is_offering = False
        except CALRError as error:
            self.refusal = str(error)

    def undo(self) -> None:
        self.changes += 1
        self.refusal = ""
        if self.is_offering:
            # These settings may have other rows, which could leave an area too few.
            offered, self.earlier, self.is_offering = self.earlier[-1], [], False
            self.change(lambda _: offered)
        elif self.earlier:
            self._show(self.earlier.pop())

    def reset(self) -> None:
        self.change(lambda _: regions_of(self.start.fitted))

    def take(self, scene: Scene, event: Event) -> None:
        """A stroke on the picture draws an area, and a drag moves an edge."""
        if "handle" in event:
            self.change(lambda _: dragged(scene, int(event["handle"]), event["moved"]))
        elif "lasso" in event:
            try:
                region, stroke = drawn_region(scene, event["lasso"])
                self.change(lambda regions: (*regions, region), stroke)
            except CALRError as error:
                self.changes += 1
                self.refusal = str(error)

    def _show(self, regions: Regions, stroke: Array | None = None) -> None:
        known = (step for step in (self.start, self.saved) if step and regions == regions_of(step.fitted))
        self.now = next(known, None) or Step(adjusted(self.solved, regions), stroke)


def drawing_board(key: Hashable, solved: Fitted) -> Board:
    """For Learn. It starts with no area."""

    def new() -> Board:
        # Each drawn area has a whole plane, so that drawing another leaves it as it is.
        apart = replace(solved, recipe=solved.recipe.changed(shared_features=(), effect_of=None))
        return Board(apart, start := Step(adjusted(apart, ())), start)

    boards = caches.cache("drawings")
    for other in [other for other, board in boards.items() if other != key and not board.earlier]:
        del boards[other]
    return caches.remembered("drawings", key, new, BOARDS_KEPT)


class _Adjustment(NamedTuple):
    """What is kept of a board whose fit is no longer shown. It has no rows. ``now`` is None if it was unchanged."""

    predictors: Hashable
    now: Regions | None
    earlier: list[Regions]


def board_of(result: RequestedFit) -> Board:
    """Back at a fit's settings, its adjustments are as they were left. Under new settings, Undo brings in the last."""
    session = st.session_state
    left = caches.cache("adjustments")
    if session.get("start afresh") == result.request.name:
        # An analysis that is opened again replaces what was done to it since.
        left.pop(session.pop("start afresh"), None)
        if session.get("board", (None, None))[1] == result.request.name:
            del session["board"]
    key, name, predictors, board = session.get("board", (None,) * 4)
    if key == result.key:
        return board
    if board is not None and (board.is_changed or (board.earlier and not board.is_offering)):
        now = regions_of(board.now.fitted) if board.is_changed else None
        left.keep(name, _Adjustment(predictors, now, board.earlier), ADJUSTMENTS_KEPT)

    fitted = result.fitted
    predictors = result.request.table.key, fitted.model_for_files.columns, fitted.model.log_features
    board = Board(fitted, start := Step(fitted), start)
    own = left.get(result.request.name)
    last = next(reversed(left.values()), None)
    if reopened := caches.cache("reopened").get(result.request.name):
        try:
            saved = as_saved(fitted, reopened.model, reopened.adjusted)
            board.saved = None if saved is None else Step(saved)
        except CALRError as error:
            board.refusal = str(error)
    if own is not None:
        if own.now is not None:
            board.change(lambda _: own.now)
        board.earlier = own.earlier
    elif board.saved is not None:
        board.now = board.saved
        board.earlier = [regions_of(fitted)]
    elif last is not None and last.now is not None and last.predictors == predictors:
        board.earlier = [last.now]
        board.is_offering = True
    session["board"] = result.key, result.request.name, predictors, board
    return board


def in_use(result: RequestedFit) -> Fitted:
    """The model that Predict and the downloads use: the solver's, with the visitor's changes."""
    board = board_of(result)
    return board.now.fitted if board.is_changed else result.fitted


def is_adjusted() -> bool:
    """Whether the fit that was shown last has changes by hand."""
    return "board" in st.session_state and st.session_state["board"][-1].is_changed
