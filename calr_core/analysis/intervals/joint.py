"""The standard errors of a fit's regression, in which a shared slope has one error, from all its rows."""

from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.model import CALF
from calr_core.regression.areas import AreaRegression
from calr_core.regression.estimates import Estimates
from calr_core.regression.related import RelatedRows
from calr_core.solvers.blas import one_blas_thread


class Joint:
    """The regression, laid over the ``rows`` that the planes were fitted to. ``labels`` has their regions."""

    def __init__(self, model: CALF, regression: AreaRegression, rows: RelatedRows) -> None:
        self.rows = rows
        self.labels = model.apply(self.rows.data.X)
        self.regression = regression.with_steps_at_sought_kinks()

    @cached_property
    def estimates(self) -> Estimates:
        design = self.regression.design(self.rows.data.X, self.labels)
        with one_blas_thread():
            fit = self.rows.regression(design, self.regression.penalties)
        return self.rows.estimates(fit)

    def contrasts(self, number: int) -> Array:
        """Shape (predictors + 1, terms): turns the coefficients into one region's intercept and slopes."""
        return self.regression.contrasts(number)

    def differences(self, first: int, second: int) -> Array:
        """The same for one region's plane less another's, with a row for every level of a category."""
        return self.regression.with_every_level(first) - self.regression.with_every_level(second)
