import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calr_core.solvers import kernels
from calr_core.solvers.kernels import places, scans, sides, terms

seeds = st.integers(0, 10**6)

# Three disjoint areas: below cut 0; above 0 and below 1; above 0 and 1, and below 2.
SIGNS = np.array([[1.0, 0, 0], [-1, 1, 0], [-1, -1, 1]])


def rows(seed, n=90, d=3):
    """Values (1, z, t), and weights."""
    rng = np.random.default_rng(seed)
    values, weights = np.column_stack([np.ones(n), rng.normal(size=(n, d + 1))]), rng.uniform(0.2, 2, n)
    return values, weights


def labels_of(above):
    inside = np.array([(above[signs != 0] == (signs[signs != 0] < 0)[:, None]).all(axis=0) for signs in SIGNS])
    return np.arange(1, 4) @ inside


@given(seeds)
def test_where_rows_lie(seed):
    rng = np.random.default_rng(seed)
    above, values = rng.random((3, 50)) < 0.5, rng.normal(size=(3, 50))
    shut_out = (SIGNS[..., None] != 0) & (above == (SIGNS[..., None] > 0))
    violations, labels = sides.located(above, SIGNS)
    assert np.array_equal(violations, shut_out.sum(axis=1)) and np.array_equal(labels, labels_of(above))
    alone = shut_out & (shut_out.sum(axis=1, keepdims=True) == 1)
    assert sides.behind_facets(above, SIGNS, violations, values) == pytest.approx((alone * values[:, None]).sum(axis=2))
    cost = rng.random((4, 50))
    for cut in range(3):
        low, high = (labels_of(np.where(np.arange(3)[:, None] == cut, side, above)) for side in (False, True))
        either = sides.either_side(above, SIGNS, violations, cut)
        assert np.array_equal(either * (low != high), np.array([low, high]) * (low != high))
        expected = np.where(low != high, cost[low, np.arange(50)] - cost[high, np.arange(50)], np.nan) / 2
        assert sides.extra_costs(either, cost, 2.0) == pytest.approx(expected, nan_ok=True)


@given(seeds)
def test_only_the_tightest_of_parallel_facets_counts(seed):
    rng = np.random.default_rng(seed)
    cuts = np.column_stack([rng.normal(size=6), np.eye(2)[rng.integers(0, 2, 6)] * rng.choice([-1, 1], (6, 1))])
    taken = rng.integers(-1, 2, (3, 6)).astype(float)
    facets = taken[..., None] * cuts
    parallel = (facets[:, :, None, 1:] == facets[:, None, :, 1:]).all(axis=3)
    expected = (taken != 0) & ~(parallel & (facets[:, None, :, 0] > facets[:, :, None, 0])).any(axis=2)
    assert np.array_equal(sides.tightest(cuts, taken), expected)


@given(seeds)
def test_each_regions_rows_and_sides(seed):
    rng = np.random.default_rng(seed)
    cuts, columns = rng.normal(size=(3, 4)) * (rng.random((3, 4)) < 0.7), rows(seed, 40)[0][:, :4].T.copy()
    above = cuts @ columns > 0
    labels = labels_of(above).astype(np.int16)
    members, counts, region_sides = sides.members_of(labels, 4, above)
    assert np.array_equal(members, labels == np.arange(4)[:, None]) and np.array_equal(counts, members.sum(axis=1))
    for own, found in zip(members, region_sides, strict=True):
        assert np.array_equal(found, 1 * (~above[:, own]).all(axis=1) - above[:, own].all(axis=1))


@given(seeds, st.sampled_from([1, 90, 1300]))
def test_the_sums_of_some_rows(seed, n):
    values, weights = rows(seed, n)
    members = np.random.default_rng(seed).random(n) < 0.8
    own = values[members]
    expected = np.vstack([own.T * weights[members] @ own, [(own**power).sum(axis=0) for power in range(5)]])
    assert terms.sums_of(values, weights, members) == pytest.approx(expected)


@given(seeds)
def test_the_draws_best_gains_are_those_of_refitting_with_each_term(seed):
    rng = np.random.default_rng(seed)
    table = np.column_stack([np.ones(60), rng.normal(size=(60, 2))])
    basis = np.ascontiguousarray(np.linalg.qr(table)[0])
    samples = rng.normal(size=(60, 3))
    samples -= basis @ (basis.T @ samples)
    heights, inside = table[:, 1].copy(), table[:, 2] < 1
    order, ends, cuts, handicaps = scans.cuts_along(inside, np.argsort(heights), heights, False, 5, 2.0)
    candidates = scans.candidates_at(order, ends, cuts, 1, table, scans.sums_below(order, ends, table, basis), True)
    found = np.full(3, -np.inf)
    single = (values.astype(np.float32) for values in (table, samples))
    scans.raise_to_best_gains(scans.sums_below(order, ends, *single), *candidates, 1, handicaps, found)

    gains = []
    for place in cuts:
        halves = inside & (heights < place), inside & (heights > place)
        lowering = 2 + scans.IMBALANCE * np.log(inside.sum() / 2 / min(map(np.sum, halves)))
        for half in halves:
            for term in (np.ones(60), *(table[:, 1:] - table[half, 1:].mean(axis=0)).T, heights - place):
                left = np.linalg.lstsq(np.column_stack([table, term * half]), samples)[1]
                gains.append((samples**2).sum(axis=0) - left - lowering)
    assert found == pytest.approx(np.max(gains, axis=0), abs=1e-3)


@given(seeds)
def test_good_places(seed):
    rng = np.random.default_rng(seed)
    heights = rng.normal(size=(1, 80)).round(1) + rng.normal() * rng.normal(size=(1, 80)).round(0)
    extra_cost = np.where(rng.random(80) < 0.2, np.nan, 3 * np.sign(heights[0]) + 4 * rng.normal(size=80))
    values = np.unique(heights[0, ~np.isnan(extra_cost)])
    gaps = (values[1:] + values[:-1]) / 2
    loss = np.array([np.nansum(extra_cost[heights[0] < place]) for place in gaps])
    mass = np.exp((loss.min() - loss) / 4) * (loss < loss.min() + 20)
    median = np.argmax(mass.cumsum() >= mass.sum() / 2)
    expected = [gaps[median], loss[median], gaps[np.argmax(mass * np.diff(values))]]
    assert places.good_places(heights[0].argsort(), heights[0], extra_cost, 4.0) == pytest.approx(expected)


def test_a_kernel_runs_though_its_cache_cannot_be_written(monkeypatch):
    attempts = []

    def full_disk(*_):
        attempts.append(1)
        raise OSError("No space left on device")

    def doubled(x):
        return 2 * x

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full_disk)
    assert kernels.kernel(doubled)(21) == 42 and attempts
