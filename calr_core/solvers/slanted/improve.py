"""Making a layout better without changing its number of areas."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.space import LEAST_MSE
from calr_core.solvers.slanted.anneal import anneal
from calr_core.solvers.slanted.cuts import cheapest, cheapest_cut, moments, shifted, sparser_directions, widest_gap
from calr_core.solvers.slanted.fit import WholePlanesFit, better

# A temperature is the width of a soft edge, as a share of the depth of the rows on its thinner side.
# WARM lets cuts turn far, COOL and COLD refine them, and STEADY finds where a blurred loss would put them.
WARM = np.geomspace(0.3, 0.16, 30)
COOL = np.geomspace(0.1, 0.04, 15)
COLD = np.geomspace(0.05, 0.005, 20)
STEADY = np.full(30, 0.1)
# Relaxing the edges may raise the training error by this share.
RELAXED_SHARE = 0.03
# A row is surely on one side when the other would cost it this many times the MSE.
SURE = 12.0
TIDY_ROUNDS = SETTLING_ROUNDS = 4


def improve(fit: WholePlanesFit) -> WholePlanesFit:
    """Tidy, let the cuts turn, and tidy again."""
    if not fit.n_areas:
        return fit
    fit = tidy(fit)
    if not fit.space.oblique:
        return fit
    turned = _refit_cuts(WholePlanesFit(fit.space, annealed(fit, WARM, dense=True)), fallback=fit.layout)
    if turned.layout.widths.max() > 1:
        turned = better(turned, _refit_cuts(WholePlanesFit(fit.space, annealed(turned, COOL, dense=False))))
    return tidy(turned) if turned.score < fit.score else fit


def settled(fit: WholePlanesFit) -> WholePlanesFit:
    """A rough layout, improved until little changes."""
    fit = centre_cuts(fit)
    for _ in range(SETTLING_ROUNDS):
        fit, before = centre_cuts(improve(fit)), fit
        if not fit.score < before.score - fit.space.prices.weight:
            break
    return fit


def polished(fit: WholePlanesFit) -> WholePlanesFit:
    """A layout from a sample, settled on many more rows."""
    fit = better(fit, _refit_cuts(fit))
    if fit.layout.widths.max() > 1:
        fit = better(fit, _refit_cuts(WholePlanesFit(fit.space, annealed(fit, COLD, dense=False))))
    return fit


def relaxed(fit: WholePlanesFit) -> WholePlanesFit:
    """The edges where a blurred loss puts them. The sharp loss's own best place owes much to the nearest rows' luck."""
    moved = WholePlanesFit(fit.space, annealed(fit, STEADY, dense=False, stride=0.25))
    return moved if moved.score < fit.score + RELAXED_SHARE * fit.space.n else fit


def tidy(fit: WholePlanesFit) -> WholePlanesFit:
    """Shift each cut, drop the facets that do not pay, and add those that do, until little changes."""
    for _ in range(0 if fit.is_tidy else TIDY_ROUNDS):
        before = fit.score
        fit = _add_facets(drop_facets(better(fit, _refit_cuts(fit))))
        if not fit.score < before - fit.space.prices.weight:
            break
    fit.is_tidy = True
    return fit


def centre_cuts(fit: WholePlanesFit) -> WholePlanesFit:
    """Where a cut can separate the rows that are sure of their side, put it in the middle of their gap."""
    for index in np.flatnonzero(fit.layout.widths > 1).tolist():
        extra_cost = fit.extra_cost_below(index) * fit.mse
        used = np.flatnonzero(fit.layout.cuts[index, 1:])
        # The median of a squared normal variable is its mean over 2.2.
        typical = 2.2 * float(np.median(fit.own_cost)) + LEAST_MSE
        cut = widest_gap(fit.space.Z, extra_cost < -SURE * typical, extra_cost > SURE * typical, used)
        if cut is not None:
            moved = WholePlanesFit(fit.space, fit.layout.with_moved(index, cut))
            fit = moved if moved.score < fit.score + 2 else fit
    return fit


def drop_facets(fit: WholePlanesFit) -> WholePlanesFit:
    """Without the facets that do not pay their price. The least useful is tried first."""
    refused: set[tuple[int, bytes]] = set()
    while True:
        smaller = _without_one_facet(fit, refused)
        if smaller is None:
            return fit
        fit = smaller


def _without_one_facet(fit: WholePlanesFit, refused: set[tuple[int, bytes]]) -> WholePlanesFit | None:
    """A better fit with one facet fewer, or None. Each facet that is tried in vain is added to ``refused``."""
    space = fit.space
    layout = fit.layout
    bounds_one_area = np.count_nonzero(layout.sides, axis=0) == 1
    saving = space.prices.condition + bounds_one_area * space.prices.cuts(layout.cuts)
    # Refitting wins some of the loss back, so near misses get a trial too.
    net_loss = fit.behind_facets(fit.cost[1:] - fit.cost[0]) / fit.mse - 1.5 * saving
    net_loss[~(layout.droppable() & layout.facets)] = np.inf

    for position in net_loss.argsort(axis=None, kind="stable").tolist():
        area, index = divmod(position, len(layout.cuts))
        if net_loss[area, index] >= 0:
            break
        facet = (area, layout.cuts[index].tobytes())
        if facet not in refused:
            trial = WholePlanesFit(space, layout.with_side(area, index, 0))
            if trial.score < fit.score:
                return trial
            refused.add(facet)
    return None


def _add_facets(fit: WholePlanesFit) -> WholePlanesFit:
    """Hand the default a slice of each area, where its function fits that slice better."""
    space = fit.space
    extra_cost = (fit.own_cost - fit.cost[0]) / fit.mse
    # Refitting wins more than the extra costs show, so half the price is enough for a trial.
    needed = (space.prices.condition - space.prices.weight) / 2
    greatest_gains = np.bincount(fit.labels, extra_cost.clip(min=0), fit.n_areas + 1)[1:]
    for area in np.flatnonzero(greatest_gains > needed + space.prices.weight / 2).tolist():
        inside = fit.labels == area + 1
        cut, loss = cheapest_cut(space, np.where(inside, extra_cost, np.nan))
        if extra_cost @ inside - loss > needed:
            fit = better(fit, WholePlanesFit(space, fit.layout.with_cut(cut, {area: 1})))
    return fit


def annealed(fit: WholePlanesFit, temperatures: Array, dense: bool, stride: float = 0.9) -> Layout:
    """The fit's layout after all its cuts have moved together. ``anneal`` explains the arguments."""
    decided_rows = [np.flatnonzero(np.not_equal(*fit.either_side(index))) for index in range(len(fit.layout.cuts))]
    return anneal(fit.space, fit.layout, decided_rows, temperatures, fit.mse, dense, stride)


def _refit_cuts(fit: WholePlanesFit, fallback: Layout | None = None) -> WholePlanesFit:
    """Give each cut its best offset and only the predictors that pay, or its direction in ``fallback``."""
    space = fit.space
    cuts = fit.layout.cuts.copy()
    for index, cut in enumerate(cuts):
        extra_cost = fit.extra_cost_below(index)
        width = fit.layout.widths[index]
        if width == 1 and fallback is None:
            cuts[index] = shifted(space, cut, extra_cost)
            continue
        rows = np.flatnonzero(~np.isnan(extra_cost))
        directions = cut[None, 1:]
        if width > 1 and len(rows) > 1:
            heights = cut[0] + space.Z[rows] @ cut[1:]
            near = 1 / (1 + (heights / (np.abs(heights).mean() + 1e-9)) ** 2)
            directions = sparser_directions(cut[1:], moments(space.Z[rows], near)[1])
        if fallback is not None:
            cuts[index] = fallback.cuts[index]
            directions = np.vstack([fallback.cuts[index, 1:], directions])
        moved, loss = cheapest(space, directions, extra_cost)
        if loss < np.inf:
            cuts[index] = moved
    return fit if np.array_equal(cuts, fit.layout.cuts) else WholePlanesFit(space, Layout(cuts, fit.layout.sides))
