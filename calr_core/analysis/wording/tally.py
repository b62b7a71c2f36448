"""The figures of a sentence, which are noted as its words are chosen. So none is quoted that a check would lack."""

from typing import NamedTuple

from calr_core.analysis.changes import quoted
from calr_core.analysis.changes.quoted import Figure
from calr_core.analysis.changes.regression import Contrast
from calr_core.analysis.changes.terms import Side, Term
from calr_core.analysis.changes.told import Told
from calr_core.analysis.wording.phrases import companions_text
from calr_core.regression.estimates import Estimate
from calr_core.text.slopes import mean_text

# As a share of a figure: about what its rounding to two digits may change.
ROUNDING = 0.05


class Wording(NamedTuple):
    sentence: str
    figures: list[Figure]


class Clause(NamedTuple):
    """What the target does, and the conditions under which it does so."""

    within: list[Side]
    words: str


class Tally:
    """``remark`` ends the sentence. It names any predictors that a slope counts in."""

    def __init__(self, told: Told) -> None:
        self.told = told
        self.figures: list[Figure] = []
        self.remark = ""

    def note(self, what: str, contrast: Contrast) -> Estimate:
        self.figures.append(Figure(what, contrast, self.told.regression.estimate(contrast)))
        return self.figures[-1].estimate

    def note_means(self, region: tuple[Side, ...], is_turned: bool = False) -> tuple[str, str]:
        """The mean of a region's rows, and their mean without the last figure; or with it, if it ``is_turned``."""
        figure = self.figures[-1]
        means = quoted.means_in(self.told, region, figure.estimate.value, is_turned)
        self.figures[-1] = figure._replace(means=means)
        model = self.told.fitted.model
        return mean_text(model, means.fitted, 2), mean_text(model, means.without, 2)

    def note_companions(self, predictor: int, companions: dict[int, float]) -> None:
        """Call it once the slopes are noted. Companions that add next to nothing to them go unsaid."""
        of_companions = [Term.of_the_plane(j) for j in companions]
        slopes = [figure for figure in self.figures if set(of_companions) & set(figure.contrast)]
        if slopes:
            added = self.told.regression.estimate({term: slopes[0].contrast[term] for term in of_companions}).value
            if abs(added) > ROUNDING * max(abs(figure.estimate.value) for figure in slopes):
                self.remark = companions_text(self.told.fitted, predictor, companions)
