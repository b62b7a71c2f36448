"""What some terms would gain beside a regression of a model's surface, in units of the deviance."""

from collections.abc import Sequence

import numpy as np

from calr_core.analysis.changes.surface import Surface
from calr_core.analysis.changes.terms import Term, values_of
from calr_core.arrays import Array
from calr_core.regression.fit import Regression, inverse_root

# A term of which the earlier ones leave less than this share is one of them.
COLLINEAR = 1e-8


class Columns:
    """The terms' weighted ``values``, each scaled from its ``lengths`` to 1."""

    def __init__(self, surface: Surface, terms: Sequence[Term]) -> None:
        self.surface = surface
        self.positions = {term: k for k, term in enumerate(terms)}
        values = surface.noise.whitened(values_of(terms, surface.X))
        self.lengths = np.linalg.norm(values, axis=0).clip(min=1e-300)
        self.values = values / self.lengths
        self.products = self.values.T @ self.values


class Gains:
    def __init__(self, columns: Columns, so_far: Regression) -> None:
        self.columns = columns
        explained = so_far.basis.T @ columns.values
        self._products = columns.products - explained.T @ explained
        self._with_residuals = so_far.residuals @ columns.values
        self._error = float(so_far.residuals @ so_far.residuals)

    def of(self, terms: Sequence[Term]) -> float:
        own = self._independent(terms)
        root = inverse_root(self._products[np.ix_(own, own)])
        return float(self._in_deviance(np.sum((self._with_residuals[own] @ root) ** 2)))

    def one_by_one(self, partner: Term | None, with_partner: Array) -> tuple[Array, Array]:
        """Each term's gain and its coefficient: by itself, or where marked together with the ``partner``.

        A term that adds nothing of its own has the gain NaN.
        """
        squares = self._products.diagonal()
        with_residuals = self._with_residuals
        taken = np.zeros(len(squares))
        if partner is not None:
            k = self.columns.positions[partner]
            slopes = with_partner * self._products[k] / squares[k]
            taken = with_partner * with_residuals[k] ** 2 / squares[k]
            squares, with_residuals = squares - slopes * self._products[k], with_residuals - slopes * with_residuals[k]
        coefficients = with_residuals / np.where(squares < COLLINEAR, np.nan, squares)
        return self._in_deviance(taken + coefficients * with_residuals), coefficients / self.columns.lengths

    def own_share(self, term: Term, beside: Sequence[Term]) -> float:
        """Of what the regression leaves of a term, the share that these other terms leave too."""
        k = self.columns.positions[term]
        if self._products[k, k] < COLLINEAR:
            return 0.0
        if not beside:
            return 1.0
        others = self._independent(beside)
        root = inverse_root(self._products[np.ix_(others, others)])
        return 1 - float(np.sum((self._products[k, others] @ root) ** 2) / self._products[k, k])

    def _in_deviance(self, taken: Array) -> Array:
        surface = self.columns.surface
        noise = surface.left_by_the_model
        return surface.n * np.log((noise + self._error) / (noise + np.maximum(self._error - taken, 0)))

    def _independent(self, terms: Sequence[Term]) -> Array:
        own = np.array([self.columns.positions[term] for term in terms], dtype=int)
        return own[self._products[own, own] >= COLLINEAR]
