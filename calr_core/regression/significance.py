"""The test for an area: does a larger model fit better than the best of many candidates would by chance?

The statistic is the largest gain of any one candidate term. Its distribution without an area comes from a wild
bootstrap, which flips the residuals' signs at random (Wu 1986; Hansen 1996 for thresholds). That keeps each row's
own size of noise, and so allows for uneven and heavy noise as well as for the search.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import fdtrc

from calr_core.arrays import Array
from calr_core.regression.fit import ALONE, Regression

# The draws come in batches, and stop once enough of them beat the data (Besag and Clifford 1991).
BATCHES = (24, 40, 135)
ENOUGH = 10
# Where so many of all those draws beat the data, their luck could decide at the usual τ. So this many more are drawn.
CLOSE_CALL = range(6, 15)
FURTHER_DRAWS = (200, 200, 200)
# The least p-value that the draws can give. Below it, the bound takes over.
RESOLUTION = 1 / (sum(BATCHES) + 1)
# Two gains that differ by less than this are equal but for rounding.
EQUAL_GAINS = 1e-4
# Fewer clusters say too little of how clusters differ, so their rows are flipped one by one.
FEWEST_CLUSTERS = 5
# Fewer clusters than this have too few patterns of signs, and get Webb's (2023) six weights in their place.
MANY_CLUSTERS = 12
SIX_WEIGHTS = np.outer([-1, 1], np.sqrt([0.5, 1, 1.5])).ravel()
# What the other rows tell about the noise of a few is worth this many degrees of freedom.
BORROWED_FREEDOM = 4
# The log of the most candidates that the few rows' degrees of freedom must answer for. A box comes from far fewer.
# Slanted edges come from so many more that, without this limit, not even an exact fit to 100 rows could pass.
MOST_LOG_CANDIDATES = 50.0

# From whitened residuals of unit variance, shape (rows, samples), the largest gain of a candidate in each.
BestGains = Callable[[Array], Array]


def bootstrap_p(smaller: Regression, best_gains: BestGains, clusters: Array | None) -> float:
    """The share of draws in which some candidate gains as much as the best one does in the data.

    ``smaller`` is the model so far. The rows of a cluster are flipped together (Cameron, Gelbach and Miller 2008).
    The draws have a seed of their own, so that the same rows always get the same p-value.
    """
    residuals = smaller.residuals / smaller.variance**0.5
    clusters = _usable(clusters)
    if clusters is None:
        # A row's residual is smaller than its noise, and the more so the greater its leverage.
        sizes = residuals / np.sqrt((1 - smaller.leverages).clip(min=ALONE))
        count = smaller.rows
    else:
        sizes = residuals
        count = clusters.max() + 1
    are_few = count < min(MANY_CLUSTERS, smaller.rows)
    # Single precision is twice as quick, and enough to rank the draws.
    sizes = sizes.astype(np.float32)[:, None]
    basis = smaller.basis.astype(np.float32)
    draws = 0
    beaten = 0
    rng = np.random.default_rng(0)
    for batch in (*BATCHES, *FURTHER_DRAWS):
        if are_few:
            signs = SIX_WEIGHTS[rng.integers(0, 6, (count, batch), dtype=np.int8)]
        else:
            signs = _random_signs(rng, count, batch)
        samples = np.empty((smaller.rows, 1 + batch), dtype=np.float32)
        np.multiply(sizes, signs if clusters is None else signs[clusters], out=samples[:, 1:])
        samples[:, 0] = residuals
        samples -= basis @ (basis.T @ samples)
        variances = np.einsum("ij,ij->j", samples, samples) / np.float32(max(smaller.freedom, 1))
        samples /= np.sqrt(variances.clip(min=1e-30))
        gains = best_gains(samples)
        draws += batch
        beaten += int(np.count_nonzero(gains[1:] >= gains[0] - EQUAL_GAINS))
        if draws < sum(BATCHES) and beaten >= ENOUGH:
            break
        if draws == sum(BATCHES) and beaten not in CLOSE_CALL:
            break
    return (beaten + 1) / (draws + 1)


def _random_signs(rng: np.random.Generator, count: int, batch: int) -> Array:
    """Each is the top bit of a random byte, which is several times as quick as drawing integers one by one."""
    words = rng.integers(0, 2**32, (count * batch + 3) // 4, dtype=np.uint32).astype("<u4", copy=False)
    top_bits = words.view(np.uint8)[: count * batch] >= 128
    return (2 * top_bits.view(np.int8) - 1).reshape(count, batch)


def bounded_p(smaller: Regression, larger: Regression, log_candidates: float, clusters: Array | None) -> float:
    """An F-test of the two models that is robust to uneven noise, with Bonferroni's correction for the search.

    It is cautious, and needs no draws. ``log_candidates`` is the log of how many models the larger was chosen from.
    """
    change = larger.design @ larger.coefficients - smaller.design @ smaller.coefficients
    direction = larger.noise.whitened(change[:, None])[:, 0]
    length = max(float(direction @ direction), 1e-300)
    # The rows on which the two fits differ may be noisier than the rest, so their own residuals count if larger.
    scores = _by_cluster(direction * larger.deleted_residuals, clusters)
    excess = max(float(scores @ scores) / length / larger.variance, 1.0)
    # Where those rows are few, their noise is poorly known. Kish's effective number of them sets the freedom.
    shares = _by_cluster(direction**2, clusters) / length
    effective_rows = 1 / max(float(shares @ shares), 1e-300)
    freedom = max(effective_rows - max(larger.rank - smaller.rank, 1), 0)
    # One row alone is no evidence, and borrows nothing.
    freedom += BORROWED_FREEDOM * min(max(effective_rows - 1, 1e-3), 1)
    with_few_rows = f_test_p(smaller, larger, min(log_candidates, MOST_LOG_CANDIDATES), excess, freedom)
    return max(with_few_rows, f_test_p(smaller, larger, log_candidates, excess))


def f_test_p(
    smaller: Regression, larger: Regression, log_candidates: float, excess: float = 1.0, freedom: float = math.inf
) -> float:
    """The F-test of the two models' likelihoods, times the number of candidates. Each may have its own noise.

    The statistic is divided by ``excess``, and its denominator has at most ``freedom`` degrees of freedom.
    """
    if larger.freedom < 1 or larger.deviance >= smaller.deviance:
        return 1.0
    added = max(larger.rank - smaller.rank, 1)
    gain = math.expm1(min((smaller.deviance - larger.deviance) / larger.rows, 600))
    p = float(fdtrc(added, min(larger.freedom, freedom), gain * larger.freedom / added / excess))
    return min(p * math.exp(min(log_candidates, 600)), 1.0)


def _by_cluster(values: Array, clusters: Array | None) -> Array:
    clusters = _usable(clusters)
    return values if clusters is None else np.bincount(clusters, values)


def _usable(clusters: Array | None) -> Array | None:
    """``clusters`` numbers the rows' clusters from 0, with no number unused."""
    return None if clusters is None or clusters.max() + 1 < FEWEST_CLUSTERS else clusters
