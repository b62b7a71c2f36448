"""Standard errors, intervals and p-values for linear combinations of a regression's coefficients."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.regression import covariance
from calr_core.regression.dispersion import Dispersion
from calr_core.regression.fit import Regression

LEVEL = 0.95
# With so many degrees of freedom, Student's t is the normal distribution.
KNOWN_NOISE_FREEDOM = 1e9


class Estimate(NamedTuple):
    """A figure, and its 95% interval."""

    value: float
    low: float
    high: float


class Covariances:
    """Estimates of the coefficients' covariance, of which the most cautious counts, and their degrees of freedom."""

    def __init__(self, covariances: list[Array], freedom: float) -> None:
        self._given = covariances
        self.freedom = freedom

    @cached_property
    def covariances(self) -> list[Array]:
        return self._given

    def half_width(self, errors: Any) -> Any:
        """How far an interval reaches to each side."""
        return stats.t.isf((1 - LEVEL) / 2, max(self.freedom, 1)) * errors

    def errors(self, contrasts: Array) -> Array:
        """``contrasts`` has shape (combinations, terms)."""
        variances = [((contrasts @ each) * contrasts).sum(axis=1) for each in self.covariances]
        return np.sqrt(np.max(variances, axis=0).clip(min=0))

    def f_test(self, contrasts: Array, values: Array) -> tuple[float, float]:
        """Wald's F and its p-value, for the hypothesis that all these combinations are 0.

        Of the covariances, the most cautious counts. A clustered one of too low a rank for the test is passed over.
        """
        scale = self.errors(contrasts).clip(min=1e-150)
        statistics: list[float] = []
        for each in self.covariances:
            solution, _, rank, _ = np.linalg.lstsq(
                contrasts @ each @ contrasts.T / np.outer(scale, scale), values / scale
            )
            if rank == len(values) or not statistics:
                statistics.append(float(values / scale @ solution) / len(values))
        return min(statistics), float(stats.f.sf(min(statistics), len(values), max(self.freedom, 1)))


class Estimates(Covariances):
    """The errors are the classical ones, or HC3's if the noise is clearly uneven.

    With ``clusters``, each error is the larger of that and the clustered one. The clustered error alone is far too
    small for a term that holds within one cluster, such as a site's own level.
    With an ``order`` in which the noise drifts, each is also at least the error under AR(1) noise.
    A yes/no or a count has a ``dispersion``. Where that is known, the errors are a GLM's. Where it is not, each is the
    larger of HC3's and the GLM's at that dispersion, since rows with no event leave HC3 no residuals to go by.
    """

    def __init__(
        self,
        fit: Regression,
        clusters: Array | None = None,
        always_robust: bool = False,
        order: Array | None = None,
        dispersion: Dispersion | None = None,
    ) -> None:
        self.fit = fit
        self.order = order
        count = fit.rows if clusters is None else len(pd.unique(clusters))
        self.clusters = clusters if 1 < count < fit.rows else None
        self.dispersion = dispersion
        self.is_robust = always_robust or (has_uneven_noise(fit) if dispersion is None else not dispersion.is_known)
        self.freedom = fit.freedom if dispersion is None or self.is_robust else KNOWN_NOISE_FREEDOM
        if self.clusters is not None:
            self.freedom = min(self.freedom, count - 1)

    @cached_property
    def covariances(self) -> list[Array]:
        return self._covariances_of(None)

    def _covariances_of(self, term: int | None) -> list[Array]:
        fit = self.fit
        found = []
        if self.dispersion is not None:
            found.append(covariance.plain(fit, term, self.dispersion.value))
        elif not self.is_robust:
            found.append(covariance.plain(fit, term))
        if self.is_robust:
            found.append(covariance.hc3(fit, term))
        if self.clusters is not None:
            found.append(covariance.clustered(fit, self.clusters, term))
        if self.order is not None and fit.noise.is_independent:
            found.append(covariance.autoregressive(fit, self.order, term))
        return found

    @cached_property
    def root(self) -> Array:
        """The root of one covariance whose errors are at least those of each of the ``covariances``.

        Two covariances have axes in common, and along each the larger variance is taken.
        """
        first, *others = self.covariances
        root = _root_of(first)
        for other in others:
            whitening = np.linalg.pinv(root)
            ratios, axes = np.linalg.eigh(whitening @ other @ whitening.T)
            root = root @ axes * np.sqrt(ratios.clip(min=1))
        return root

    def error_of(self, term: int) -> float:
        """One coefficient's standard error. It is quicker than ``errors`` where no other is wanted."""
        return float(np.sqrt(np.max(self._covariances_of(term)).clip(min=0)))

    def table(self, contrasts: Array, values: Array | None = None) -> pd.DataFrame:
        """``values`` are the combinations' estimates, where those are not simply the regression's."""
        values = contrasts @ self.fit.coefficients if values is None else values
        errors = self.errors(contrasts)
        half = self.half_width(errors)
        p = 2 * stats.t.sf(np.abs(values) / errors.clip(min=1e-150), max(self.freedom, 1))
        return pd.DataFrame({"estimate": values, "error": errors, "low": values - half, "high": values + half, "p": p})

    def without_rows(self) -> Covariances:
        return Covariances(self.covariances, self.freedom)


def _root_of(covariances: Array) -> Array:
    """Shape (terms, rank). A term that was dropped as collinear has no variance, and adds no column."""
    values, vectors = np.linalg.eigh(covariances)
    rank = max(int(np.count_nonzero(covariances.diagonal())), 1)
    return vectors[:, -rank:] * np.sqrt(values[-rank:].clip(min=0))


def has_uneven_noise(fit: Regression) -> bool:
    """Koenker's (1981) test at 5%: do the terms explain the squared residuals?"""
    squares = fit.residuals**2 / fit.variance / (1 - fit.leverages).clip(min=1e-8)
    squares -= squares.mean()
    if fit.rank < 2 or not squares.any():
        return False
    explained = np.sum((squares @ fit.basis) ** 2) / (squares @ squares)
    return bool(stats.chi2.sf(fit.rows * explained, fit.rank - 1) < 0.05)
