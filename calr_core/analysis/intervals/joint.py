"""The standard errors of a fit's regression, in which a shared slope has one error, from all its rows."""

from calr_core.analysis.intervals.related import RelatedRows
from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.model import CALF
from calr_core.regression.areas import AreaRegression
from calr_core.regression.estimates import Estimates
from calr_core.solvers.blas import one_blas_thread

# A design with more numbers than this is thinned, and its covariance scaled to all the rows.
MOST_VALUES = 10_000_000


class Joint:
    """The regression, laid over the ``rows`` that the planes were fitted to. ``labels`` has their regions."""

    def __init__(self, model: CALF, regression: AreaRegression, rows: RelatedRows) -> None:
        self.rows = rows.with_copies_as_weights()
        self.labels = model.apply(self.rows.data.X)
        self.regression = regression.with_steps_at_sought_kinks()

    @cached_property
    def estimates(self) -> Estimates:
        count = len(self.labels)
        some = slice(None, None, 1 + count * len(self.regression.terms) // MOST_VALUES)
        sample = self.rows.take(some)
        design = self.regression.design(sample.data.X, self.labels[some])
        with one_blas_thread():
            fit = sample.regression(design, self.regression.penalties)
        return sample.estimates(fit, len(design) / count)

    def contrasts(self, number: int) -> Array:
        """Shape (predictors + 1, terms): turns the coefficients into one region's intercept and slopes."""
        return self.regression.contrasts(number)

    def differences(self, first: int, second: int) -> Array:
        """The same for one region's plane less another's, with a row for every level of a category."""
        return self.regression.with_every_level(first) - self.regression.with_every_level(second)
