"""A piecewise-linear model as one linear regression, whose terms each hold in some of the regions."""

from dataclasses import dataclass

import numpy as np

from calr_core.arrays import Array


@dataclass(frozen=True, eq=False)
class Terms:
    """Term k is a column of a table less an origin, in the regions of its support, and 0 elsewhere.

    The table's first column holds ones. A term on that column is a *step*, with the origin 0.
    A term whose origin is the place of an edge is a *kink*: it changes a slope there, and makes no jump.

    Attributes
    ----------
    supports : shape (regions, terms), with 1 where the term holds.
    columns, origins : one for each term.
    """

    supports: Array
    columns: Array
    origins: Array

    @classmethod
    def whole_planes(cls, supports: Array, columns: Array) -> "Terms":
        """Each support with a term on each of the columns."""
        count = supports.shape[1]
        repeated = np.ascontiguousarray(supports.repeat(len(columns), axis=1), dtype=float)
        return cls(repeated, columns[None].repeat(count, axis=0).ravel(), np.zeros(count * len(columns)))

    @classmethod
    def steps(cls, supports: Array) -> "Terms":
        return cls.whole_planes(supports, np.zeros(1, dtype=np.intp))

    def __len__(self) -> int:
        return len(self.columns)

    def take(self, which: Array) -> "Terms":
        """``which`` has positions, or marks the terms."""
        which = which.nonzero()[0] if which.dtype == bool else which
        return Terms(self.supports.take(which, axis=1), self.columns[which], self.origins[which])

    def joined(self, other: "Terms") -> "Terms":
        return Terms(
            np.ascontiguousarray(np.concatenate([self.supports, other.supports], axis=1)),
            np.concatenate([self.columns, other.columns]),
            np.concatenate([self.origins, other.origins]),
        )

    @property
    def are_shared(self) -> Array:
        """Which terms hold in every region."""
        return self.supports.min(axis=0) > 0

    def design(self, table: Array, labels: Array) -> Array:
        """Shape (rows, terms). ``labels`` has each row's region."""
        design = table.take(self.columns, axis=1)
        design -= self.origins
        design *= self.supports.take(labels, axis=0)
        return design

    def functions(self, width: int) -> Array:
        """Shape (terms, width): each term, where it holds, as weights on the table's first ``width`` columns."""
        functions = np.zeros((len(self), width))
        functions[np.arange(len(self)), self.columns] = 1
        functions[:, 0] -= self.origins
        return functions

    def planes(self, coefficients: Array, width: int) -> Array:
        """Shape (regions, width): each region's plane, as weights on the same columns."""
        return (self.supports * coefficients) @ self.functions(width)
