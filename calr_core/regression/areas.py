"""The one regression that a model's planes are. It holds no rows, so a fitted estimator can keep it."""

from dataclasses import dataclass, replace

import numpy as np

from calr_core.arrays import Array, with_ones
from calr_core.regression.terms import Terms


@dataclass(frozen=True, eq=False)
class AreaRegression:
    """Terms on the table of ones and the predictors, in the data's own units.

    Attributes
    ----------
    scales : what each of that table's columns is divided by, so that the terms have like sizes.
    coefficients : one for each term. The first term is the intercept of all regions.
    ridge : the penalty on each slope, or 0.
    is_separated : whether some rows all have the same answer, so that the fit needed Firth's penalty.
    has_converged : False if the steps toward the best fit ran out first.
    root : shape (terms, rank). ``root @ root.T`` is the inverse of the terms' weighted cross-products over all rows.
    sought_kinks : marks the terms that change a slope, with no jump, at an edge whose place was not given.
    settled : for each region, the two-valued predictors that its rule leaves one value, each with that value.
    """

    terms: Terms
    scales: Array
    coefficients: Array
    ridge: float
    is_separated: bool
    has_converged: bool
    root: Array
    sought_kinks: Array
    settled: tuple[tuple[tuple[int, float], ...], ...]

    @property
    def penalties(self) -> Array:
        return self.ridge * (self.terms.columns > 0)

    def design(self, X: Array, labels: Array) -> Array:
        """Shape (rows, terms). ``labels`` has each row's region."""
        return self.terms.design(with_ones(X), labels) / self.scales[self.terms.columns]

    def with_every_level(self, label: int) -> Array:
        """Shape (predictors + 1, terms): what each term adds to one region's intercept and slopes.

        Each level of a category keeps its own row, so that two regions can be compared at the same level.
        """
        functions = self.terms.functions(len(self.scales)).T
        return functions * self.terms.supports[label] / self.scales[self.terms.columns]

    def contrasts(self, label: int) -> Array:
        """The same, as the model has it: a level that the region's rule settles adds to the intercept."""
        parts = self.with_every_level(label)
        for column, value in self.settled[label]:
            parts[0] += value * parts[column + 1]
            parts[column + 1] = 0
        return parts

    def with_steps_at_sought_kinks(self) -> "AreaRegression":
        """A kink's place was estimated too. A step there stands for that in the standard errors (Muggeo 2003)."""
        steps = Terms.steps(self.terms.supports[:, self.sought_kinks])
        return replace(
            self,
            terms=self.terms.joined(steps),
            coefficients=np.pad(self.coefficients, (0, len(steps))),
            root=np.pad(self.root, ((0, len(steps)), (0, 0))),
            sought_kinks=np.pad(self.sought_kinks, (0, len(steps))),
        )
