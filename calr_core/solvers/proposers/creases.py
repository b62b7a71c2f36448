"""Creases: the largest, or the least, of two or three planes. Their edges slant, and nothing jumps there.

The edges lie where the planes cross, so they add no numbers to estimate. On small noisy tables that predicts better
than edges that are placed freely.
"""

from collections.abc import Iterator

import numpy as np

from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.regression.fit import Regression
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.proposers.maxima import best_maximum
from calr_core.solvers.proposers.proposer import Proposer
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.scan import Scan

MOST_PLANES = 3
# The first guess at the planes looks at so many rows.
GUESSED_ROWS = 2000
ROUNDS = 12


class Creases(Proposer):
    def __init__(self) -> None:
        self._by_areas: dict[int, Layout | None] = {}

    def larger(self, fit: SharedFit, scan: Scan) -> Iterator[SharedFit]:
        return self._with_areas(fit.n_areas + 1, fit)

    def smaller(self, fit: SharedFit, most_loss: float = np.inf) -> Iterator[SharedFit]:
        return self._with_areas(fit.n_areas - 1, fit) if fit.layout.bent else iter(())

    def _with_areas(self, count: int, fit: SharedFit) -> Iterator[SharedFit]:
        """A crease does not build on the fit so far, so each size is sought once."""
        if count not in self._by_areas:
            self._by_areas[count] = _best_crease(fit.own_rows, count + 1)
        layout = self._by_areas[count]
        if layout is not None:
            yield fit.neighbour(layout)


class _Crease:
    """A plane, plus a multiple of the highest of some ``planes``, of which the first is 0.

    Attributes
    ----------
    used : the table's columns in which the planes differ. The first is the intercept.
    planes : shape (planes, used).
    """

    def __init__(self, rows: Rows, planes: Array, used: Array) -> None:
        self.rows = rows
        self.planes = planes
        self.used = used
        self.heights = planes @ rows.columns[used]
        self.labels = self.heights.argmax(axis=0)

    @cached_property
    def joined(self) -> Regression:
        """The regression whose planes meet at the edges. Its first term is the crease."""
        return self.rows.beside_the_plane(self.heights.max(axis=0)[:, None])

    @cached_property
    def free(self) -> Regression:
        """The regression whose regions differ freely in those columns, which shows how the planes should turn."""
        own_terms = [self.rows.columns[self.used].T * (self.labels == k)[:, None] for k in range(1, len(self.planes))]
        return self.rows.beside_the_plane(np.hstack(own_terms))

    def _by_area(self, values: Array) -> Array:
        """Shape (areas, used): the entries that belong to the free regression's own terms."""
        return values[: (len(self.planes) - 1) * len(self.used)].reshape(-1, len(self.used))

    def turned(self) -> Array:
        """The planes that the free regression asks for. They equal ``planes`` once the crease has settled."""
        differences = self._by_area(self.free.coefficients)
        # Where the surface is the least of its planes, the differences have the opposite sign.
        return np.vstack([0 * differences[0], differences * np.sign(np.sum(differences * self.planes[1:]))])

    def squared_t(self) -> Array:
        """For each predictor in ``used``, the sum of the squared t-statistics of its differences."""
        variances = self.free.variance * self.free.inverse.diagonal()
        return self._by_area(self.free.coefficients**2 / variances.clip(min=1e-300)).sum(axis=0)[1:]

    def layout(self) -> Layout:
        """An area where each plane is the largest, with a cut for each pair. That with most rows is the default."""
        counts = np.bincount(self.labels, minlength=len(self.planes))
        planes = np.zeros((len(self.planes), self.rows.d + 1))
        planes[:, self.used] = self.planes[np.argsort(-counts, kind="stable")]
        first, second = np.triu_indices(len(planes), 1)
        areas = np.arange(1, len(planes))[:, None]
        return Layout(planes[second] - planes[first], (areas == first) - 1.0 * (areas == second), bent=True)


def _best_crease(rows: Rows, count: int) -> Layout | None:
    """Of ``count`` planes, on the predictors whose differences pass the BIC. None if there is no such crease."""
    if count == 1:
        return Layout.empty(rows.d + 1)
    used = np.append(0, rows.mixable[np.isin(rows.mixable, rows.differing)])
    planes = _first_guess(rows, used, count) if count <= MOST_PLANES and len(used) > 2 else None
    if planes is None:
        return None

    crease = _Crease(rows, planes - planes[0], used)
    while len(crease.used) > 3 and crease.squared_t().min() < (count - 1) * np.log(rows.n):
        weakest = 1 + crease.squared_t().argmin()
        crease = _Crease(rows, np.delete(crease.turned(), weakest, axis=1), np.delete(crease.used, weakest))
    layout = _settled(crease).layout()
    return layout if layout.widths.min() > 1 else None


def _first_guess(rows: Rows, used: Array, count: int) -> Array | None:
    """A plane can be taken from all the planes without moving their edges. So one plane's residuals are enough."""
    plane = rows.beside_the_plane(np.zeros((rows.n, 0)))
    residuals = rows.t - plane.design @ plane.coefficients
    residuals -= rows.noise.levels(residuals)
    slopes = plane.coefficients[1 + rows.sloping.searchsorted(used[1:])]
    few = slice(GUESSED_ROWS)
    rng = np.random.default_rng(rows.settings.seed)
    return best_maximum(rows.columns[used, few], residuals[few], rows.weights[few], slopes, count, rng)


def _settled(crease: _Crease) -> _Crease:
    """Gauss-Newton steps, shortened until they lower the error."""
    for _ in range(ROUNDS):
        present = abs(crease.joined.coefficients[0]) * crease.planes
        for share in (1, 0.5, 0.2):
            trial = _Crease(crease.rows, share * crease.turned() + (1 - share) * present, crease.used)
            if trial.joined.squared_error < crease.joined.squared_error * (1 - 1e-5):
                crease = trial
                break
        else:
            break
    return crease
