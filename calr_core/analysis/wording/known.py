"""What happens at a known edge, in words: its jump and its change of slope, each with its interval."""

from calr_core.analysis.changes import quoted
from calr_core.analysis.changes.terms import Term, are_inside
from calr_core.analysis.changes.told import Planned
from calr_core.analysis.wording.phrases import by_text, increment_of, interval_text, signed_text, subject_of
from calr_core.analysis.wording.places import place_of
from calr_core.analysis.wording.tally import Tally, Wording
from calr_core.numerals import counted
from calr_core.text.names import listing, ratio_name


def at_a_known_edge(told: Planned) -> Wording:
    """As in "On 1983-02-01, front drops by 30% (95% interval -42% to -15%), with no clear change of slope (…)"."""
    fitted = told.fitted
    cut = told.regression.cut
    place = place_of(told, cut)
    tally = Tally(told)
    step, *bends = told.change.told
    if step.kind == "bend":
        clause = f"{subject_of(fitted)} shows {_change_of_slope(tally, step, '95% interval ')}"
    else:
        clause = ", with ".join([_jump(tally, step), *(_change_of_slope(tally, bend) for bend in bends)])
    if place.label.is_a_date:
        return Wording(f"On {place.text}, {clause}.", tally.figures)
    return Wording(f"Where {place.label.name} reaches {place.text}, {clause}.", tally.figures)


def _jump(tally: Tally, step: Term) -> str:
    told = tally.told
    fitted = told.fitted
    jump = tally.note("Jump", {step: 1.0})
    interval = f"95% interval {interval_text(fitted, jump)}"
    ratio = f"{ratio_name(fitted.model)} ratio " if ratio_name(fitted.model) else ""
    figures = f"{ratio}{signed_text(fitted, jump.value)}, {interval}"
    if not told.evidence[step].holds:
        return f"{subject_of(fitted)} shows no clear jump ({figures})"
    verb = "jumps" if jump.value > 0 else "drops"
    if not ratio:
        return f"{subject_of(fitted)} {verb} {by_text(fitted, jump.value)} ({interval})"
    _, above = quoted.values_beside(told, step.cut, [])
    after, before = tally.note_means(quoted.near(step.cut, above, True, only_the_nearest=False))
    return f"{subject_of(fitted)} {verb} from {before} to {after} ({figures})"


def _change_of_slope(tally: Tally, bend: Term, label: str = "") -> str:
    told = tally.told
    fitted = told.fitted
    increment = increment_of(fitted, bend.cut.lead)
    slope = {Term.of_the_plane(bend.cut.lead): increment.size}
    for other in told.regression.terms:
        if other.kind == "bend" and other.cut.lead == bend.cut.lead and _holds_just_below(other, bend):
            slope[other] = increment.size
    change = tally.note(f"Change of slope, {increment.words}", {bend: increment.size})
    tally.note(f"Slope below the edge, {increment.words}", slope)
    tally.note(f"Slope above the edge, {increment.words}", slope | {bend: increment.size})
    each = increment.words.removesuffix(f" of {fitted.label_of(bend.cut.lead).name}")
    size = f"{'× ' * bool(ratio_name(fitted.model))}{signed_text(fitted, change.value)} {each}"
    interval = f"{label}{interval_text(fitted, change)}"
    if told.evidence[bend].holds:
        return f"a change of slope of {size} ({interval})"
    return f"no clear change of slope ({size}, {interval})"


def _holds_just_below(other: Term, bend: Term) -> bool:
    """Whether another bend on the same column adds to the slope just below this one."""
    return other != bend and other.where[0].is_above == (other.cut.place < bend.cut.place)


def method_text(told: Planned) -> str:
    """How the figures were obtained."""
    fitted = told.fitted
    regression = told.regression
    lead = regression.cut.lead
    inputs = [fitted.inputs[term.predictors[0]] for term in regression.terms if not term.where]
    others = list(dict.fromkeys(each.column.name for each in inputs if each.column != fitted.inputs[lead].column))
    adjusted = f", adjusted for {listing(others) if len(others) <= 3 else 'the other predictors'}" if others else ""
    if len(regression.own) == 1:
        return f"From one regression on all rows, with a {regression.own[0].kind} at the edge{adjusted}."
    rows = counted(int(are_inside(regression.window, fitted.X[fitted.in_planes]).sum()), "row")
    which = f"the {rows} nearest the edge" if regression.window else f"all {rows}"
    why = "Those further out curve. " * bool(regression.window)
    return f"From a line on each side, through {which}{adjusted}. {why}The intervals allow for a curve."
