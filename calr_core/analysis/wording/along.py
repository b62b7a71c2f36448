"""Steps and bends along one number, in words."""

from itertools import pairwise

import numpy as np

from calr_core.analysis.changes import quoted
from calr_core.analysis.changes.regression import Contrast
from calr_core.analysis.changes.terms import Side, Term, are_inside
from calr_core.analysis.wording.phrases import Move, amount_text, by_text, gains, in_turn, increment_of, moves_of
from calr_core.analysis.wording.places import passing_words, place_of, sum_words, until_words, value_words
from calr_core.analysis.wording.tally import Clause, Tally
from calr_core.arrays import Array
from calr_core.numerals import number_text
from calr_core.text.names import ratio_name
from calr_core.text.slopes import Increment
from calr_core.text.units import Label

# A step at a bend is mentioned if it gains this share of what the bend does.
WORTH_A_MENTION = 1 / 3
# In deviations: about the range of a column.
RANGE = 4.0
# Of more pieces, only the first gets a figure in the sentence.
MOST_SLOPES_QUOTED = 3
# A last piece with fewer rows says so.
FEW_ROWS = 15
# A last piece is weak if it undoes less than this share of the one before, and its interval is this share of its slope.
UNDOES_LITTLE = 2 / 3
UNSURE = 0.5


def along_a_number(tally: Tally) -> Clause | None:
    """None if the change is better told as that of a region."""
    first = tally.told.change.told[0]
    within = [side for side in first.where if side.cut != first.cut]
    is_a_lone_crease = first.kind == "bend" and all(side.cut.parts_levels for side in within)
    if first.kind == "slope" or not (first.cut.is_upright or is_a_lone_crease):
        return None
    if any(side.cut.lead == first.cut.lead for side in within):
        return None
    story = _Story(tally, within)
    if len(story.edges) >= MOST_SLOPES_QUOTED and all(
        Term(edge.where) in tally.told.change.terms for edge in story.edges
    ):
        return Clause(within, story.steps())
    if any(term.kind == "bend" for term in story.edges):
        return Clause(within, story.pieces()) if first.cut.is_upright or story.companions is not None else None
    # A box has one step all round, but the chance or the rate beside it differs from edge to edge.
    is_a_plain_corner = len(within) == 1 and within[0].cut.is_upright and not tally.told.change.others
    if not ((is_a_plain_corner and ratio_name(story.fitted.model)) or all(side.cut.parts_levels for side in within)):
        return None
    # A gradual step that also turns is no shift of the trend, so its slopes say more.
    is_a_turn = any(story.turns_at(term) and not tally.told.is_sharp(term) for term in story.edges)
    return Clause(within, story.pieces() if is_a_turn and not story.has_few_values else story.steps())


class _Story:
    """``edges`` has the told term of each edge, in their order."""

    def __init__(self, tally: Tally, within: list[Side]) -> None:
        self.tally = tally
        self.within = within
        self.told = told = tally.told
        self.fitted = told.fitted
        self.edges = told.change.told
        self.predictor = self.edges[0].cut.lead
        cut = self.edges[0].cut
        self.name = self.fitted.label_of(cut.lead).name if cut.is_upright else f"({sum_words(self.fitted, cut)})"
        self.companions = quoted.companions_in(told, self.predictor)
        self.has_few_values = self.edges[0].cut.is_upright and self.fitted.has_few_values(self.predictor)

    def turns_at(self, edge: Term) -> bool:
        return Term(edge.where, edge.cut) in self.told.change.terms

    def steps(self) -> str:
        """As in "jumps by 5 as dose passes 3, and drops by 2 at 7"."""
        if self.has_few_values and len(self.edges) == 1 and not self._was_told_before(self.edges[0]):
            return self._between_two_values(self.edges[0])
        trend = self._trend_beside_the_step()
        steps = [self._step(edge, is_named=edge == self.edges[0] and not trend) for edge in self.edges]
        verb = steps[0].partition(" by ")[0]
        if len(steps) > 2 and all(step.startswith(f"{verb} by ") for step in steps):
            # The same verb is not repeated.
            steps[1:] = [step.removeprefix(f"{verb} ") for step in steps[1:]]
        words = in_turn(steps)
        if any(map(self.turns_at, self.edges)) and self.companions is not None:
            # The sentence has no room for the slopes, but the table of figures has.
            self._note_slopes(self._increment())
        return f"{trend}{words}"

    def _trend_beside_the_step(self) -> str:
        """A step alone would mislead where the trend along the same column moves the target more."""
        edge = self.edges[0]
        if len(self.edges) > 1 or self.turns_at(edge) or self.companions is None or self._was_told_before(edge):
            return ""
        if self.within and ratio_name(self.fitted.model):
            # With a condition and two chances, the sentence is full.
            return ""
        slope = self.told.regression.estimate(self._slope_of(0))
        step = self.told.regression.estimate(_upward(edge)).value
        if slope.low * slope.high <= 0 or abs(slope.value) * RANGE * self.fitted.spread[self.predictor] < abs(step):
            return ""
        increment = increment_of(self.fitted, self.predictor)
        slope = self.tally.note(f"Slope, {increment.words}", quoted.scaled(self._slope_of(0), increment.size))
        self.tally.note_companions(self.predictor, self.companions)
        trend = moves_of(self.fitted, self.predictor, [slope], increment)[0].in_full(is_named=True)
        return f"{trend}, {'and' if slope.value * step > 0 else 'but'} "

    def pieces(self) -> str:
        """As in "falls by 5 for each °C of temp up to about 21 °C, and then rises by 2"."""
        increment = self._increment()
        if self.companions is None:
            return in_turn(
                [
                    self._step(e, e == self.edges[0]) if e.kind == "step" else self._turn(e, increment)
                    for e in self.edges
                ]
            )
        moves = self._note_slopes(increment)
        self.tally.note_companions(self.predictor, self.companions)
        first = self.edges[0]
        if first.cut.is_upright and first.kind == "bend" and place_of(self.told, first.cut).doubt:
            return self._without_its_place(*moves)
        parts = []
        for k, move in enumerate(moves):
            until = until_words(self.told, self.edges[k].cut) if k < len(self.edges) else ""
            if k == 0:
                parts.append(move.in_full(until, is_named=True))
                continue
            step = self._step_at_a_bend(self.edges[k - 1])
            if step:
                parts.append(step)
            if move.amount and not self.turns_at(self.edges[k - 1]):
                parts += [f"then goes on as before{until}"] * bool(until)
            elif not until and not step and self._only_stops(moves):
                parts.append(f"then stops {'rising' if move.size < 0 else 'falling'}")
            elif len(moves) > MOST_SLOPES_QUOTED:
                parts.append(f"then {move.in_short(until)}")
            else:
                parts.append(f"then {move.in_full(until) if step else move.after(moves[k - 1], until)}")
        return in_turn(parts) + self._if_few_rows_beyond() + self._slope_elsewhere(increment)

    def _without_its_place(self, first: Move, last: Move) -> str:
        """Each slope depends on where the bend is. If the rows leave that open, they show only the shape."""
        if first.amount and last.amount and first.size * last.size > 0:
            later = "faster" if abs(last.size) > abs(first.size) else "more slowly"
        else:
            later = last.in_short("")
        return f"{first.in_short(f' with {self.name}')} at first, and then {later}"

    def _only_stops(self, moves: list[Move]) -> bool:
        """Whether a gradual last turn reverses the slope only weakly. A curve may then merely level off."""
        before, last = moves[-2:]
        if not (before.amount and last.amount) or before.size * last.size > 0 or self.told.is_sharp(self.edges[-1]):
            return False
        slope = self.told.regression.estimate(self._slope_of(len(self.edges)))
        *_, earlier, later = (values.std() for values in self._values_by_piece())
        undoes_little = abs(last.size) * later < abs(before.size) * earlier * UNDOES_LITTLE
        return bool(undoes_little and slope.high - slope.low > UNSURE * abs(slope.value))

    def _if_few_rows_beyond(self) -> str:
        rows = int(are_inside([*self.within, Side(self.edges[-1].cut)], self.fitted.X).sum())
        return f", though only {rows} rows lie that far out" if rows < min(FEW_ROWS, len(self.fitted.y) / 10) else ""

    def _slope_elsewhere(self, increment: Increment) -> str:
        if not self.within:
            return ""
        contrast = quoted.scaled(quoted.planes_slope(self.predictor, self.companions or {}), increment.size)
        slope = self.tally.note(f"Slope elsewhere, {increment.words}", contrast)
        if slope.low * slope.high <= 0:
            return "; elsewhere it has no clear trend"
        return (
            f"; elsewhere it {'rises' if slope.value > 0 else 'falls'} {by_text(self.fitted, slope.value)} throughout"
        )

    def _step(self, edge: Term, is_named: bool = True) -> str:
        fitted = self.fitted
        place = place_of(self.told, edge.cut)
        at = passing_words(self.told, edge.cut) if is_named else f"at {place.of_a_step}"
        size = self._note_step(edge)
        verb = self._verb(edge, size)
        if self._was_told_before(edge):
            by = by_text(fitted, size)
            return f"{verb} by a further {by[3:]} {at}" if by.startswith("by ") else f"{verb} further {at} {by}"
        if ratio_name(fitted.model):
            return f"{verb} {self._from_and_to(edge, size, only_the_nearest=False)} {at}"
        if len(self.edges) == 1 and not self.told.is_sharp(edge):
            once = passing_words(self.told, edge.cut, lasts=True) if is_named else f"beyond {place.of_a_bend}"
            return f"lies {amount_text(fitted, size)} {'above' if size > 0 else 'below'} its earlier trend {once}"
        return f"{verb} {by_text(fitted, size)} {at}"

    def _between_two_values(self, edge: Term) -> str:
        """With nothing between two values, the step and the trend over that stretch are one difference."""
        fitted = self.fitted
        below, above = quoted.values_beside(self.told, edge.cut, self.within)
        lower, upper = (value_words(fitted, self.predictor, float(values[0])) for values in (below, above))
        stretch = f"as {self.name} goes from {lower} to {upper}"
        trend: Contrast = {}
        if self.companions is not None:
            reaches = edge.cut.place - float(below[0]), float(above[0]) - edge.cut.place
            trend = quoted.added(*(quoted.scaled(self._slope_of(piece), reaches[piece]) for piece in (0, 1)))
        size = self.tally.note(f"Difference {stretch}", quoted.added(_upward(edge), trend)).value
        is_a_ratio = bool(ratio_name(fitted.model))
        amount = self._from_and_to(edge, size, only_the_nearest=True) if is_a_ratio else by_text(fitted, size)
        words = f"{'rises' if size > 0 else 'falls'} {amount} {stretch}"

        by_the_trend = self.told.regression.estimate(trend).value if trend else 0.0
        if self.within and trend and not self.turns_at(edge) and not is_a_ratio:
            self.tally.note(f"Difference elsewhere {stretch}", trend)
            way = "" if by_the_trend * size > 0 else "a rise of " if by_the_trend > 0 else "a fall of "
            return f"{words}, against {way}{amount_text(fitted, by_the_trend)} elsewhere"
        if abs(by_the_trend) <= abs(size) / 2:
            return words
        # The other values' own difference shows how this one stands out.
        piece = int(np.ptp(below) == 0)
        ends = np.sort((below, above)[piece][[0, -1]]).tolist()
        stretch = "from {} to {}".format(*(value_words(fitted, self.predictor, end) for end in ends))
        other = self.tally.note(f"Difference {stretch}", quoted.scaled(self._slope_of(piece), ends[1] - ends[0])).value
        verb = "" if other * size > 0 and not is_a_ratio else "rises " if other > 0 else "falls "
        if piece or verb:
            return f"{words}, but {verb}{by_text(fitted, other)} {stretch}"
        first = f"{'rises' if size > 0 else 'falls'} {by_text(fitted, other)} as {self.name} goes {stretch}"
        return f"{first}, and {amount} from {lower} to {upper}"

    def _from_and_to(self, edge: Term, size: float, only_the_nearest: bool) -> str:
        """The rows on the higher side are real, and the other figure is below theirs. So neither is out of range."""
        beside = [Side(each.cut, each.cut.place < edge.cut.place) for each in self.edges if each != edge]
        below, above = quoted.values_beside(self.told, edge.cut, [*self.within, *beside])
        strip = quoted.near(edge.cut, above if size > 0 else below, size > 0, only_the_nearest)
        higher, lower = self.tally.note_means((*self.within, *strip), is_turned=size < 0)
        return f"from {lower} to {higher}" if size > 0 else f"from {higher} to {lower}"

    def _step_at_a_bend(self, edge: Term) -> str:
        """As in "jumps by 3 there"; or "" if the edge has no step, or only a small one."""
        step = Term(edge.where)
        if step not in self.told.change.terms:
            return ""
        size = self._note_step(edge)
        if step != edge and self.told.gain_of([step]) < WORTH_A_MENTION * self.told.gain_of([edge]):
            return ""
        return f"{self._verb(edge, size)} there {by_text(self.fitted, size)}"

    def _turn(self, edge: Term, increment: Increment) -> str:
        """A bend between pieces whose own slopes cannot be told."""
        is_above = Side(edge.cut) in edge.where
        side = f"{'beyond' if is_above else 'up to'} {place_of(self.told, edge.cut).of_a_bend}"
        size = self.tally.note(f"Change of slope {side}, {increment.words}", {edge: increment.size}).value
        return f"{gains(self.fitted, size, increment)} {side} than {'before' if is_above else 'beyond'} it"

    def _was_told_before(self, edge: Term) -> bool:
        return any(side.cut == edge.cut for term in self.told.earlier for side in term.where)

    def _verb(self, edge: Term, size: float) -> str:
        """Only a sharp edge is said to be a jump."""
        return (("steps down", "steps up"), ("drops", "jumps"))[self.told.is_sharp(edge)][size > 0]

    def _note_step(self, edge: Term) -> float:
        return self.tally.note(f"Step at {self._place_text(edge)}", _upward(edge)).value

    def _place_text(self, edge: Term) -> str:
        return place_of(self.told, edge.cut).text if edge.cut.is_upright else "the edge"

    def _note_slopes(self, increment: Increment) -> list[Move]:
        places = [self._place_text(edge) for edge in self.edges]
        stretches = [f"up to {places[0]}", *(f"from {a} to {b}" for a, b in pairwise(places)), f"beyond {places[-1]}"]
        slopes = [
            self.tally.note(f"Slope {stretch}, {increment.words}", quoted.scaled(self._slope_of(piece), increment.size))
            for piece, stretch in enumerate(stretches)
        ]
        return [move._replace(name=self.name) for move in moves_of(self.fitted, self.predictor, slopes, increment)]

    def _slope_of(self, piece: int) -> Contrast:
        """The pieces count from 0."""
        holding = [edge.where for k, edge in enumerate(self.edges) if (k < piece) == (Side(edge.cut) in edge.where)]
        active = [term for term in self.told.change.terms if term.where in holding]
        of_the_plane = quoted.planes_slope(self.predictor, self.companions or {})
        return quoted.added(of_the_plane, quoted.own_slope(active, self.predictor))

    def _increment(self) -> Increment:
        """One that is no longer than the shortest piece."""
        spreads = [float(values.std()) for values in self._values_by_piece()]
        least = min((each for each in spreads if each > 1e-9 * self.fitted.spread[self.predictor]), default=0.0)
        increment = increment_of(self.fitted, self.predictor, least)
        if self.edges[0].cut.is_upright:
            return increment
        return increment._replace(words=Label(self.name).each(number_text(increment.size, grouped=True)))

    def _values_by_piece(self) -> list[Array]:
        X = self.told.surface.X
        X = X[are_inside(self.within, X)]
        pieces = np.sum([Side(edge.cut).holds(X) for edge in self.edges], axis=0)
        return [X[pieces == piece, self.predictor] for piece in np.unique(pieces)]


def _upward(edge: Term) -> Contrast:
    """The step at an edge, as its predictor rises."""
    return {Term(edge.where): 1.0 if Side(edge.cut) in edge.where else -1.0}
