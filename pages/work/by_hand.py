"""A visitor's own changes to a fit's areas, which can be undone. Explore and Learn's drawing board both keep one."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace

from calr_core.analysis.adjusting import Regions, adjusted, heldout_with_areas_fixed, regions_of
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
    """``refusal`` says why the last change was not made. ``changes`` counts them all, refused ones too."""

    solved: Fitted
    start: Step
    now: Step
    earlier: list[Regions] = field(default_factory=list)
    refusal: str = ""
    changes: int = 0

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
        except CALRError as error:
            self.refusal = str(error)

    def undo(self) -> None:
        self.changes += 1
        self.refusal = ""
        if self.earlier:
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
        is_start = regions == regions_of(self.start.fitted)
        self.now = self.start if is_start else Step(adjusted(self.solved, regions), stroke)


def board_for(key: Hashable, solved: Fitted, empty: bool = False) -> Board:
    """It starts from the solver's areas, or with none."""

    def new() -> Board:
        if not empty:
            return Board(solved, start := Step(solved), start)
        # Each drawn area has a whole plane, so that drawing another leaves it as it is.
        apart = replace(solved, recipe=solved.recipe.changed(shared_features=(), effect_of=None))
        return Board(apart, start := Step(adjusted(apart, ())), start)

    boards = caches.cache("boards")
    for other, board in list(boards.items()):
        # An adjustment ends with its fit, or it would return unasked when a setting is typed back. A drawing stays.
        is_outdated = not empty and board.start.fitted is board.solved
        if other != (key, empty) and (is_outdated or not board.earlier):
            del boards[other]
    return caches.remembered("boards", (key, empty), new, BOARDS_KEPT)


def in_use(result: RequestedFit) -> Fitted:
    """The model that Predict and the downloads use: the solver's, with the visitor's changes."""
    board = board_for(result.request.name, result.fitted)
    return board.now.fitted if board.is_changed else result.fitted


def is_adjusted() -> bool:
    """Whether the fit that was shown last has changes by hand."""
    boards = [board for board in caches.cache("boards").values() if board.start.fitted is board.solved]
    return bool(boards) and boards[-1].is_changed
