"""The small, ordinary regression behind a sentence: the plane, one change, and those told before it."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import stats

from calr_core.analysis.changes.terms import Term, values_of
from calr_core.arrays import Array, with_ones
from calr_core.regression import covariance
from calr_core.regression.estimates import Estimate
from calr_core.regression.glm import regression_of
from calr_core.regression.outcome import Outcome
from calr_core.regression.related import RelatedRows

# The weight of each term's coefficient in a figure.
Contrast = Mapping[Term, float]


class SmallRegression:
    """An intercept and the ``terms``, by least squares or maximum likelihood. It keeps none of the rows.

    ``sought`` are the terms whose p-values are wanted. For those, noise may drift along the ``sought_moments``.

    Attributes
    ----------
    coefficients : by term, on the planes' scale.
    errors : what the intervals come from. They allow for the estimated place of each bend (Muggeo 2003).
    is_robust : whether those allow for uneven noise.
    p_values : by sought term, with its edge taken as given.
    is_separated : whether some rows all have the same answer, so that the fit needed Firth's penalty.
    """

    def __init__(
        self, rows: RelatedRows, terms: Sequence[Term], sought: Sequence[Term] = (), sought_moments: Array | None = None
    ) -> None:
        self.terms = tuple(terms)
        data = rows.data
        bends = [term for term in terms if term.kind == "bend" and not term.cut.is_known]
        steps = [Term(term.where) for term in bends if Term(term.where) not in terms]
        values = values_of([*terms, *dict.fromkeys(steps)], data.X)
        self._centres = values.mean(axis=0)
        self._scales = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1.0)
        with_steps = with_ones((values - self._centres) / self._scales)
        design = with_steps[:, : len(terms) + 1]

        outcome = Outcome.of(data)
        fit = regression_of(design, outcome, data.groups)
        self.is_separated = fit.is_separated
        self._standardised = outcome.scale * fit.coefficients
        self._standardised[0] += outcome.centre
        self.coefficients = dict(
            zip(terms, (self._standardised[1:] / self._scales[: len(terms)]).tolist(), strict=True)
        )

        heights = design @ fit.coefficients
        heights = outcome.centre + outcome.scale * (heights + fit.noise.levels(fit.target - heights))
        own = rows._replace(heights=heights)
        plain = own.regression(design)
        estimates = own.estimates(own.regression(with_steps) if steps else plain)
        self.errors = estimates.without_rows()
        self.is_robust = estimates.is_robust

        # A change that was sought must stand under the most cautious of the errors.
        cautious = own._replace(moments=sought_moments).estimates(plain)
        self.p_values = {}
        for term in sought:
            k = self.terms.index(term) + 1
            error = max(
                cautious.error_of(k), covariance.plain(plain, k).item() ** 0.5, covariance.hc3(plain, k).item() ** 0.5
            )
            t = abs(self._standardised[k]) / max(error, 1e-150)
            self.p_values[term] = float(2 * stats.t.sf(t, cautious.freedom)) if plain.freedom >= 1 else 1.0

    def estimate(self, contrast: Contrast) -> Estimate:
        value = sum(weight * self.coefficients[term] for term, weight in contrast.items())
        if self.errors.freedom < 1:
            return Estimate(value, np.nan, np.nan)
        half = float(self.errors.half_width(self.errors.errors(self._vectors([contrast]))[0]))
        return Estimate(value, value - half, value + half)

    def p_value(self, contrasts: Sequence[Contrast]) -> float:
        """Wald's test that all these figures are 0."""
        if self.errors.freedom < 1 or not contrasts:
            return 1.0
        values = np.array([self.estimate(contrast).value for contrast in contrasts])
        return self.errors.f_test(self._vectors(contrasts), values)[1]

    def heights(self, X: Array) -> Array:
        """The linear predictor of these rows, for an average group."""
        return self.design(X) @ self._standardised

    def design(self, X: Array) -> Array:
        """An intercept and the terms, standardised as they are for the ``errors``."""
        own = slice(len(self.terms))
        return with_ones((values_of(self.terms, X) - self._centres[own]) / self._scales[own])

    def _vectors(self, contrasts: Sequence[Contrast]) -> Array:
        vectors = np.zeros((len(contrasts), len(self._scales)))
        for row, contrast in zip(vectors, contrasts, strict=True):
            for term, weight in contrast.items():
                row[self.terms.index(term)] = weight
        return np.pad(vectors / self._scales, ((0, 0), (1, 0)))
