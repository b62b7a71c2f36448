"""Pieces along one predictor, told in their order as one sentence."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from calr_core.analysis.crossings import Crossing, crossings_into
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording.phrases import increment_of, means_at, moves, place_text, subject_of
from calr_core.text.names import listing
from calr_core.text.slopes import change_text

MOST_PIECES = 5
# A jump is told if it is this share of the largest change at any edge.
WORTH_TELLING = 0.2


class Turn(NamedTuple):
    """An edge, read from below to above."""

    place: float
    below: int
    above: int
    crossing: Crossing

    @property
    def jump(self) -> float:
        return self.crossing.jump if self.crossing.area == self.above else -self.crossing.jump


def turns_of(fitted: Fitted) -> list[Turn]:
    """The edges in order, if all are on one number and have rows on both sides. Otherwise there are none."""
    if np.count_nonzero(fitted.facet_use) != 1:
        return []
    turns = {}
    for number, area in enumerate(fitted.model.areas, 1):
        for crossing in crossings_into(fitted, number):
            if crossing.feature is None:
                return []
            weight = area.region.A[crossing.facet, crossing.feature]
            place = float(area.region.b[crossing.facet] / weight)
            sides = (number, crossing.outside) if weight > 0 else (crossing.outside, number)
            turns[sides] = Turn(place, *sides, crossing)
    ordered = sorted(turns.values(), key=lambda turn: turn.place)
    return ordered if all(first.above == second.below for first, second in pairwise(ordered)) else []


def story_of(fitted: Fitted, turns: list[Turn]) -> str | None:
    """None for fewer than three pieces or too many, and where another predictor's slope is the greater news."""
    if not 3 <= len(turns) + 1 <= MOST_PIECES:
        return None
    j = turns[0].crossing.feature
    assert j is not None
    column = fitted.inputs[j].column
    along = max(max(abs(turn.jump), turn.crossing.sizes.get(column, 0.0)) for turn in turns)
    if any(size > along for turn in turns for size in turn.crossing.sizes.values()):
        return None

    regions = [turns[0].below, *(turn.above for turn in turns)]
    slopes = np.array([fitted.model.functions[number].coef[j] for number in regions])
    lead = f"Along {column.name}, {subject_of(fitted)}"
    if np.allclose(slopes, slopes[0], rtol=1e-9, atol=0):
        steps = [f"{_jump_text(fitted, turn)} at {_place_text(fitted, turn)}" for turn in turns if turn.jump]
        return f"{lead} {listing(steps)}." if steps else None

    lengths = np.diff([fitted.low[j], *(turn.place for turn in turns), fitted.high[j]])
    increment = increment_of(fitted, j, float(np.median(lengths)) / 3)
    increment = increment._replace(words=increment.words.removesuffix(f" of {column.name}"))
    first_sloping = int(np.flatnonzero(slopes)[0])
    pieces = []
    for k, slope in enumerate(slopes.tolist()):
        words = moves(fitted, slope * increment.size, increment, is_first=k == first_sloping)
        only_jumps = k > 0 and np.isclose(slope, slopes[k - 1], rtol=1e-9, atol=0)
        if only_jumps or (k > 0 and abs(turns[k - 1].jump) > WORTH_TELLING * along):
            words = f"{_jump_text(fitted, turns[k - 1])} and {'goes on as before' if only_jumps and slope else words}"
        pieces.append(f"{words} up to {_place_text(fitted, turns[k])}" if k < len(turns) else words)
    return f"{lead} {'; then '.join(pieces)}."


def _place_text(fitted: Fitted, turn: Turn) -> str:
    assert turn.crossing.feature is not None
    return place_text(fitted.inputs[turn.crossing.feature], turn.place)


def _jump_text(fitted: Fitted, turn: Turn) -> str:
    verb = "jumps" if turn.jump > 0 else "drops"
    if fitted.family.is_additive:
        return f"{verb} by {change_text(fitted.model, turn.jump, 3)}"
    inside, outside = means_at(fitted, turn.crossing)
    before, after = (outside, inside) if turn.crossing.area == turn.above else (inside, outside)
    return f"{verb} from {before} to {after}"
