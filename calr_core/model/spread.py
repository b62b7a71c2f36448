"""What a model needs for its intervals. It holds no rows. docs/model.md gives the method."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.special import ndtri

from calr_core.arrays import Array, with_ones

# The noise's quantiles are kept at these normal scores.
SCORES = np.linspace(-4, 4, 33)


@dataclass(frozen=True, eq=False)
class Spread:
    """All on the planes' scale.

    Attributes
    ----------
    supports, columns, origins : the terms of the planes' regression. Term k is column ``columns[k]`` of (1, x) less
        ``origins[k]``, in the regions where ``supports[:, k]`` is 1.
    root : shape (terms, rank). The coefficients' covariance is ``root @ root.T``.
    edge_widths : for each facet of each area in turn, about how far its place may be off, in units of ``A @ x``.
    noise_levels, noise_slopes, noise_ranges : the logarithm of the noise's size is a level for each region, plus
        slopes on the predictors and then on the plane's height, each counted from the low end of its range and held
        within it.
    noise_quantiles : those of the noise over its size, at ``SCORES``. A yes/no or a count has none of these four.
    """

    supports: Array
    columns: Array
    origins: Array
    root: Array
    edge_widths: Array
    noise_levels: Array
    noise_slopes: Array
    noise_ranges: Array
    noise_quantiles: Array

    def to_fields(self) -> dict[str, Any]:
        return {entry.name: getattr(self, entry.name).tolist() for entry in fields(self)}

    @classmethod
    def from_fields(cls, given: dict[str, Any]) -> "Spread":
        arrays = {entry.name: np.array(given[entry.name], dtype=float) for entry in fields(cls)}
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError("a number for its intervals is not finite")
        return cls(**arrays | {"columns": arrays["columns"].astype(int)})

    def suits(self, regions: int, facets: int, width: int) -> bool:
        """Whether its shapes are those of a model with so many regions, facets and predictors."""
        terms = self.columns.shape
        has_its_terms = self.supports.shape == (regions, *terms) and self.origins.shape == self.root.shape[:1] == terms
        noise = [each.shape for each in (self.noise_levels, self.noise_slopes, self.noise_ranges, self.noise_quantiles)]
        has_its_noise = noise in ([(regions,), (width + 1,), (2, width + 1), SCORES.shape], [(0,)] * 4)
        knows_its_columns = self.root.ndim == 2 and bool(np.isin(self.columns, range(width + 1)).all())
        return has_its_terms and has_its_noise and knows_its_columns and self.edge_widths.shape == (facets,)

    def errors(self, X: Array, labels: Array) -> Array:
        """The standard error of each row's height."""
        design = (with_ones(X)[:, self.columns] - self.origins) * self.supports[labels]
        return np.linalg.norm(design @ self.root, axis=1)

    def noise_sizes(self, X: Array, labels: Array, heights: Array) -> Array:
        low, high = self.noise_ranges
        return np.exp(
            self.noise_levels[labels] + (np.column_stack([X, heights]).clip(low, high) - low) @ self.noise_slopes
        )

    def quantiles(self, X: Array, labels: Array, heights: Array, shares: Any) -> Array:
        """For each row, the height with this share of new targets below it; or of a chance's or a rate's own."""
        scores = ndtri(shares)
        if not len(self.noise_quantiles):
            return heights + scores * self.errors(X, labels)
        sizes = np.hypot(self.noise_sizes(X, labels, heights), self.errors(X, labels))
        # Beyond the last score that is kept, the tail goes on in proportion.
        beyond = np.maximum(np.abs(scores) / SCORES[-1], 1)
        return heights + sizes * beyond * np.interp(scores, SCORES, self.noise_quantiles)
