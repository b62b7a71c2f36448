"""One change as one sentence, with the figures behind it."""

from calr_core.analysis.changes.told import Planned, Told
from calr_core.analysis.wording import effects
from calr_core.analysis.wording.along import along_a_number
from calr_core.analysis.wording.known import at_a_known_edge
from calr_core.analysis.wording.phrases import increment_of, subject_of, with_a_remark
from calr_core.analysis.wording.places import place_of, region_words
from calr_core.analysis.wording.regions import in_a_region
from calr_core.analysis.wording.tally import Tally, Wording
from calr_core.text.names import capitalised


def wording_of(told: Told) -> Wording:
    fitted = told.fitted
    if isinstance(told, Planned):
        return at_a_known_edge(told)
    if fitted.treatment is not None:
        return effects.of_a_subgroup(told, region_words(told, told.change.told[0].where))
    tally = Tally(told)
    within, clause = along_a_number(tally) or in_a_region(tally)
    _note_what_else_differs(tally)
    where = f"{region_words(told, within)}, " if within else ""
    # A column's own name keeps its case, even at the start of a sentence.
    subject = subject_of(fitted) if where or fitted.family.is_additive else capitalised(subject_of(fitted))
    first = told.change.told[0]
    tells_the_edge = first.cut.is_upright and first.cut not in (side.cut for side in within)
    if tells_the_edge and (doubt := place_of(told, first.cut).doubt):
        clause += f"; the {'turn' if first.kind == 'bend' else 'step'} could lie anywhere from {doubt}"
    return Wording(f"{where}{subject} {with_a_remark(clause, tally.remark)}.", tally.figures)


def _note_what_else_differs(tally: Tally) -> None:
    """A sentence has one thought. The change's other terms get a line in its table."""
    told = tally.told
    quoted = {term for figure in tally.figures for term in figure.contrast}
    for term in (each for each in told.change.others if each not in quoted):
        where = region_words(told, term.where)
        if term.along is None:
            tally.note(f"{where}: step for an average row", {term: 1.0})
        else:
            increment = increment_of(told.fitted, term.along.lead)
            tally.note(f"{where}: change of slope, {increment.words}", {term: increment.size})
