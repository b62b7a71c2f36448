"""From a fit's rows to what its intervals need: the planes' errors, the noise, and how sure each edge is."""

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from calr_core.arrays import Array, sample_rows, with_ones
from calr_core.model import CALF
from calr_core.model.calf import heights_in
from calr_core.model.spread import SCORES, Spread
from calr_core.observations import Observations
from calr_core.regression.areas import AreaRegression
from calr_core.regression.fit import ALONE, Regression
from calr_core.regression.levels import with_group_levels
from calr_core.regression.noise import noise_of
from calr_core.regression.outcome import Outcome
from calr_core.regression.related import RelatedRows

MOST_ROWS = 5000
# The noise's size may follow so many columns. Each must lower the BIC.
MOST_NOISE_TERMS = 4
NOISE_STEPS = 4
# In mean sizes: a larger residual counts as this large, so that one wild row cannot shape the noise.
LARGEST_SIZE = 5.0
# Seeking a facet, or a term in which an area differs, flatters the residuals as so many fitted numbers would.
NUMBERS_PER_CHOICE = 3
# The rows' spacing at an edge is that of so many nearest ones.
NEAR_ROWS = 20
# For each of an edge's predictors, its place is off by about so many rows if the jump is as large as the noise.
ROWS_OFF = 4
NOTHING = np.zeros(0)


def spread_of(model: CALF, regression: AreaRegression, data: Observations) -> Spread:
    """The ``model`` and the rows are on the model's own scale. The rows are those that the planes were fitted to."""
    # Copies tell nothing more of the noise, or of an edge's place.
    distinct = np.flatnonzero(data.is_original)
    sampled = data.take(distinct[sample_rows(len(distinct), MOST_ROWS, np.random.default_rng(0))])
    share = len(sampled) / len(distinct)
    X = sampled.X
    labels = model.apply(X)
    heights = heights_in(model, X, labels)
    target, weights = Outcome.on_the_links_scale(sampled).working(_with_levels(heights, sampled))
    design = regression.design(X, labels)
    noise = noise_of(design, target - heights, weights, sampled.groups)
    fit = Regression(design, target - heights, noise, regression.penalties * len(sampled) / len(data))

    terms = regression.terms
    facets = sum(len(area.region.b) for area in model.areas)
    noise_parts = [NOTHING] * 4
    if data.family.is_additive:
        # A new row's group is unknown, so the groups' levels count as noise.
        spare = 1 - share * fit.leverages
        # A row that alone fixes a coefficient says nothing of the noise.
        tells = (spare > ALONE) | (spare <= ALONE).all()
        inflation = np.sqrt(spare[tells].clip(min=ALONE))
        residuals = ((sampled.y - heights) * np.sqrt(weights))[tells] / inflation
        choices = NUMBERS_PER_CHOICE * (facets + np.count_nonzero(~terms.are_shared))
        flattery = (1 + 2 * choices / len(distinct)) ** 0.5
        noise_parts = _noise(
            np.column_stack([X, heights])[tells], labels[tells], len(model.functions), flattery * residuals, fit
        )
        # The sample may miss a rare level, so it gives only the noise's variance. All rows give the rest.
        variance = np.mean((fit.residuals[tells] / inflation) ** 2)
        root = regression.root * np.sqrt(variance * len(data) / len(distinct))
    else:
        root = _root_of_a_glm(model, regression, data)
    root = root / regression.scales[terms.columns, None]
    widths = share * _edge_widths(model, X, labels, heights, fit.variance / noise.weights)
    return Spread(terms.supports, terms.columns, terms.origins, _rounded(root), _rounded(widths), *noise_parts)


def _with_levels(heights: Array, data: Observations) -> Array:
    return data.family.height(with_group_levels(data.family.mean(heights), data))


def _root_of_a_glm(model: CALF, regression: AreaRegression, data: Observations) -> Array:
    """A chance or a rate is as unsure as the coefficients are, so it has the errors of their table."""
    labels = model.apply(data.X)
    rows = RelatedRows(data, data.originals, None, _with_levels(heights_in(model, data.X, labels), data))
    return rows.estimates(rows.regression(regression.design(data.X, labels), regression.penalties)).root


def _noise(columns: Array, labels: Array, regions: int, residuals: Array, fit: Regression) -> list[Array]:
    """A log-linear model of the residuals' size, as in Harvey (1976), and their quantiles once it is divided out."""
    ranges = _outer_percentiles(columns)
    held = columns.clip(*ranges) - ranges[0]
    candidates = np.column_stack([held, labels[:, None] == np.arange(regions)])
    typical = max(float(np.abs(residuals).mean()), 1e-150)
    sizes = np.abs(residuals) / typical
    chosen = _telling_columns(candidates, sizes.clip(max=LARGEST_SIZE))

    design = with_ones(candidates[:, chosen])
    logarithms = np.zeros(len(sizes))
    coefficients = np.zeros(design.shape[1])
    for _ in range(NOISE_STEPS if chosen else 0):
        # This is Fisher's scoring for a gamma regression, whose weights stay equal.
        working = logarithms + (sizes / np.exp(logarithms)).clip(max=LARGEST_SIZE) - 1
        coefficients = Regression(design, working).coefficients
        logarithms = design @ coefficients

    # The sizes are scaled to be deviations, so that they can be set beside a plane's standard error.
    standardised = residuals / typical / np.exp(logarithms)
    deviation = float(np.sqrt(np.mean(standardised**2))) or 1.0
    slopes = np.zeros(candidates.shape[1])
    slopes[chosen] = coefficients[1:]
    levels = np.log(typical * deviation) + coefficients[0] + slopes[-regions:]
    freedom = max(fit.freedom - len(chosen), 1)
    return [
        _rounded(levels),
        _rounded(slopes[:-regions]),
        ranges,
        _rounded(_quantiles(standardised / deviation, freedom)),
    ]


def _outer_percentiles(columns: Array) -> Array:
    """Each column's first and 99th percentile. On a small table, np.quantile takes ten times as long."""
    ordered = np.sort(columns.T)
    places = np.array([0.01, 0.99]) * (len(columns) - 1)
    lower = ordered[:, np.floor(places).astype(int)]
    upper = ordered[:, np.ceil(places).astype(int)]
    return (lower + places % 1 * (upper - lower)).T


def _telling_columns(candidates: Array, sizes: Array) -> list[int]:
    """Forward selection by the BIC."""
    left = candidates - candidates.mean(axis=0)
    least_lengths = 1e-9 * np.einsum("ij,ij->j", left, left) + 1e-300
    residuals = sizes - sizes.mean()
    chosen: list[int] = []
    while len(chosen) < min(MOST_NOISE_TERMS, len(sizes) // 30):
        lengths = np.einsum("ij,ij->j", left, left)
        gains = np.where(lengths > least_lengths, (residuals @ left) ** 2 / lengths.clip(min=1e-300), 0)
        best = int(gains.argmax())
        if not gains[best] > np.log(len(sizes) * candidates.shape[1]) * residuals.var():
            break
        chosen.append(best)
        direction = left[:, best] / lengths[best] ** 0.5
        residuals = residuals - direction * (direction @ residuals)
        left = left - np.outer(direction, direction @ left)
    return chosen


def _quantiles(standardised: Array, freedom: float) -> Array:
    """The k-th of n residuals has k / (n + 1) of new ones below it. Past the last, the tail is Student's t's."""
    ordered = np.sort(standardised)
    shares = np.arange(1, len(ordered) + 1) / (len(ordered) + 1)
    quantiles = np.interp(SCORES, ndtri(shares), ordered)
    growth = np.abs(stdtrit(freedom, ndtr(SCORES))) / max(stdtrit(freedom, shares[-1]), 0.5)
    return quantiles * np.maximum(growth, 1)


def _edge_widths(model: CALF, X: Array, labels: Array, heights: Array, variances: Array) -> Array:
    """A step's place is known to within a row, and less well the smaller the jump is beside the noise (Bai 1997)."""
    widths = []
    for number, area in enumerate(model.areas, 1):
        beyond = X @ area.region.A.T - area.region.b
        shut_out = np.ascontiguousarray(beyond.T > 0)
        violations = shut_out.sum(axis=0)
        for facet, normal in enumerate(area.region.A):
            # These rows are kept out by no other facet.
            facing = np.flatnonzero(violations == shut_out[facet])
            distances = np.abs(beyond[facing, facet])
            order = np.argsort(distances, kind="stable")
            outside = facing[order][labels[facing[order]] != number][:NEAR_ROWS]
            if not len(outside) or len(np.unique(beyond[:200, facet])) <= 2:
                # Nothing lies between the levels of a category.
                widths.append(0.0)
                continue
            jumps = area.function(X[outside]) - heights[outside]
            signal = float(np.mean(jumps**2 / variances[outside].clip(min=1e-300)))
            rows_off = np.count_nonzero(normal) * (1 + ROWS_OFF / max(signal, 1e-9))
            # A step between two whole numbers has many rows on each, so the spacing is an average over several.
            count = min(max(NEAR_ROWS, len(facing) // 5), len(facing))
            widths.append(distances[order[count - 1]] * min(2 * rows_off / count, 0.5))
    return np.array(widths)


def _rounded(values: Array) -> Array:
    """To seven digits, which keeps the model file short."""
    return np.array([float(f"{value:.7g}") for value in values.ravel().tolist()]).reshape(values.shape)
