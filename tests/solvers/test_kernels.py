from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from calr_core.solvers import kernels
from calr_core.solvers.kernels import lines, scans, sides, sums, terms
from calr_core.solvers.slanted.cuts import rough_orders

seeds = st.integers(0, 10**6)

# Three disjoint areas: below cut 0; above 0 and below 1; above 0 and 1, and below 2.
SIGNS = np.array([[1.0, 0, 0], [-1, 1, 0], [-1, -1, 1]])


def rows(seed, n=90, d=3):
    """Values (1, z, t), weights, and each row's packed products."""
    rng = np.random.default_rng(seed)
    values, weights = np.column_stack([np.ones(n), rng.normal(size=(n, d + 1))]), rng.uniform(0.2, 2, n)
    i, j = np.tril_indices(d + 2)
    return values, weights, np.column_stack([weights[:, None] * values[:, i] * values[:, j], np.ones(n)])


def weighted_fit(values, weights):
    scaled = values * np.sqrt(weights)[:, None]
    plane = np.linalg.lstsq(scaled[:, :-1], scaled[:, -1])[0]
    return plane, np.sum((scaled[:, -1] - scaled[:, :-1] @ plane) ** 2)


def expected_error(values, weights):
    return weighted_fit(values, weights)[1] * (len(values) / (len(values) - 4)) ** 2


def labels_of(above):
    inside = np.array([(above[signs != 0] == (signs[signs != 0] < 0)[:, None]).all(axis=0) for signs in SIGNS])
    return np.arange(1, 4) @ inside


@given(seeds)
def test_products_and_their_sums(seed):
    values, weights, products = rows(seed)
    assert sums.outer_products(values, weights) == pytest.approx(products)
    groups = np.random.default_rng(seed).integers(0, 4, (2, 90)).astype(np.int16)
    groups[:, :7] = -1
    expected = np.array([[products[row == k].sum(axis=0) for k in range(4)] for row in groups])
    assert sums.group_sums(products, groups, 4) == pytest.approx(expected)
    assert sums.accumulated(expected.copy()) == pytest.approx(expected.cumsum(axis=1))


@given(seeds)
def test_planes_and_errors_from_sums(seed):
    values, weights, products = rows(seed)
    before, sizes = products.cumsum(axis=0)[19:], range(20, 91)
    planes, errors = zip(*(weighted_fit(values[:m], weights[:m]) for m in sizes), strict=True)
    found, ranks = sums.squared_errors(before, 4)
    assert found == pytest.approx(errors) and set(ranks) == {4}
    assert sums.expected_errors(before, 4) == pytest.approx([expected_error(values[:m], weights[:m]) for m in sizes])
    solved, inverses = sums.solved(before, 4)
    assert solved == pytest.approx(np.array(planes), abs=1e-5)
    assert inverses[-1] == pytest.approx(np.linalg.inv((values[:, :4].T * weights) @ values[:, :4]), abs=1e-7)


def test_a_constant_predictor_gets_no_slope_and_no_rank():
    values, weights, _ = rows(0)
    values[:, 2] = 0.75
    total = sums.outer_products(values, weights).sum(axis=0)[None]
    errors, ranks = sums.squared_errors(total, 4)
    assert (errors[0], ranks[0]) == (pytest.approx(weighted_fit(values, weights)[1]), 3)
    assert abs(sums.solved(total, 4)[0][0, 2]) < 1e-3


@given(seeds)
def test_split_changes(seed):
    values, weights, products = rows(seed)
    sizes = [5, 20, 20, 45, 85]
    taken = np.array([[products[:m].sum(axis=0) for m in sizes]])
    whole = expected_error(values, weights)
    change = [
        expected_error(values[:m], weights[:m]) + expected_error(values[m:], weights[m:]) - whole for m in (20, 45)
    ]
    expected = [np.inf, change[0], np.inf, change[1], np.inf]
    assert sums.split_changes(taken, products.sum(axis=0), 4, 10)[0] == pytest.approx(expected, abs=1e-6)


def test_own_errors_are_those_of_really_leaving_each_row_out():
    values, weights, products = rows(0, n=400)
    labels = (np.arange(400) % 7 == 0).astype(np.int16)
    planes, inverses = sums.solved(sums.group_sums(products, labels[None], 2)[0], 4)
    columns, t = np.ascontiguousarray(values[:, :4].T), values[:, 4].copy()
    within, left_out = sums.own_errors(columns, t, weights, labels, planes, inverses)
    assert within == pytest.approx(weights * (t - (planes[labels] * values[:, :4]).sum(axis=1)) ** 2)
    for row in range(400):
        others = (labels == labels[row]) & (np.arange(400) != row)
        miss = t[row] - values[row, :4] @ weighted_fit(values[others], weights[others])[0]
        assert left_out[row] == pytest.approx(weights[row] * miss**2, abs=1e-5)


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
def test_soft_shares_and_their_gradient(seed):
    def shares(logits):
        areas = np.where(SIGNS[..., None] == 0, 1, expit(-SIGNS[..., None] * logits)).prod(axis=1)
        return np.vstack([1 - areas.sum(axis=0), areas])

    rng = np.random.default_rng(seed)
    logits, likelihood = rng.normal(size=(3, 40)), rng.uniform(0.1, 1, (4, 40)).astype(np.float32)
    above = expit(logits).astype(np.float32)
    assert (soft := sides.soft_shares(above, SIGNS)) == pytest.approx(shares(logits), abs=1e-5)
    moved = [[np.log((shares(logits + h * e[:, None]) * likelihood).sum(axis=0)) for e in np.eye(3)] for h in (1e-5, 0)]
    assert sides.soft_pushes(above, SIGNS, soft, likelihood) == pytest.approx(np.subtract(*moved) / 1e-5, abs=1e-4)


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
    above = sides.above_cuts(cuts, columns)
    assert np.array_equal(above, cuts @ columns > 0)
    labels = labels_of(above).astype(np.int16)
    members, counts, region_sides = sides.members_of(labels, 4, above)
    assert np.array_equal(members, labels == np.arange(4)[:, None]) and np.array_equal(counts, members.sum(axis=1))
    for own, found in zip(members, region_sides, strict=True):
        assert np.array_equal(found, 1 * (~above[:, own]).all(axis=1) - above[:, own].all(axis=1))


@given(seeds, st.sampled_from([1, 90, 1300]))
def test_the_sums_of_some_rows(seed, n):
    values, weights, _ = rows(seed, n)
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
    order, ends, places = scans.cuts_along(inside, np.argsort(heights), heights, False, 5)
    candidates = scans.candidates_at(order, ends, places, 1, table, basis, True)
    found = np.full(3, -np.inf)
    single = (values.astype(np.float32) for values in (table, samples))
    scans.raise_to_best_gains(order, ends, *candidates, 1, *single, 2.0, found)

    gains = []
    for place in places:
        halves = inside & (heights < place), inside & (heights > place)
        lowering = 2 + scans.IMBALANCE * np.log(inside.sum() / 2 / min(map(np.sum, halves)))
        for half in halves:
            for term in (np.ones(60), *(table[:, 1:] - table[half, 1:].mean(axis=0)).T, heights - place):
                left = np.linalg.lstsq(np.column_stack([table, term * half]), samples)[1]
                gains.append((samples**2).sum(axis=0) - left - lowering)
    assert found == pytest.approx(np.max(gains, axis=0), abs=1e-3)


@given(seeds, st.integers(2, 400), st.integers(3, 30))
def test_bins_part_the_cell_between_values(seed, distinct, count):
    rng = np.random.default_rng(seed)
    heights, cell = rng.integers(0, distinct, (2, 200)).astype(float), rng.random(200) < 0.6
    bins, edges = lines.binned(heights.argsort(axis=1), heights, cell, count, 4)
    for values, own, ends in zip(heights, bins, edges, strict=True):
        assert np.array_equal(own, np.where(cell, np.searchsorted(ends, values), -1))
        assert ends[-1] == np.inf and not np.isin(ends, values[cell]).any()
        most_tied = np.unique(values[cell], return_counts=True)[1].max()
        assert np.bincount(own[cell]).max() <= cell.sum() / (count - 1) + most_tied + 1


@given(seeds)
def test_good_places(seed):
    rng = np.random.default_rng(seed)
    heights = rng.normal(size=(1, 80)).round(1) + rng.normal() * rng.normal(size=(1, 80)).round(0)
    extra_cost = np.where(rng.random(80) < 0.2, np.nan, 3 * np.sign(heights[0]) + 4 * rng.normal(size=80))
    values = np.unique(heights[0, ~np.isnan(extra_cost)])
    places = (values[1:] + values[:-1]) / 2
    loss = np.array([np.nansum(extra_cost[heights[0] < place]) for place in places])
    mass = np.exp((loss.min() - loss) / 4) * (loss < loss.min() + 20)
    median = np.argmax(mass.cumsum() >= mass.sum() / 2)
    expected = [places[median], loss[median], places[np.argmax(mass * np.diff(values))]]
    assert lines.good_places(heights.argsort(axis=1), heights, extra_cost, 4.0)[:, 0] == pytest.approx(expected)


@given(seeds)
def test_best_intervals(seed):
    rng = np.random.default_rng(seed)
    cost, outside = rng.random((8, 8)), rng.random(7)
    least = lines.best_intervals(cost, outside, 2)[0][:, -1]
    gain = {(i, j): cost[j, i] - outside[i:j].sum() for i, j in combinations(range(8), 2)}
    two = min(gain[a] + gain[b] for a, b in combinations(gain, 2) if a[1] <= b[0])
    assert least == pytest.approx(outside.sum() + np.array([0, min(gain.values()), two]))


def test_a_kernel_runs_though_its_cache_cannot_be_written(monkeypatch):
    attempts = []

    def full_disk(*_):
        attempts.append(1)
        raise OSError("No space left on device")

    def doubled(x):
        return 2 * x

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full_disk)
    assert kernels.kernel(doubled)(21) == 42 and attempts


@given(seeds)
def test_rough_orders_sort_every_row_with_ties_zeros_and_negative_numbers(seed):
    heights = np.random.default_rng(seed).normal(size=(3, 257))
    heights[1] = heights[1].round()
    orders = rough_orders(heights)
    assert (np.sort(orders) == np.arange(257)).all()
    assert (np.take_along_axis(heights, orders, axis=1) == np.sort(heights)).all()
