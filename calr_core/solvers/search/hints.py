"""Whether the slow second run, with slanted edges, is allowed and worth its time."""

from itertools import islice

import numpy as np
from scipy.special import ndtri

from calr_core.solvers.common.rows import Rows
from calr_core.solvers.proposers.anneal import annealed
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.settings import Settings

# With edges="auto", a slanted edge needs two predictors with more values than this.
FEW_VALUES = 5
# A quick look lets the boxes' edges turn at these temperatures, steered by so many rows.
GLANCE = np.geomspace(0.3, 0.1, 8)
GLANCED_ROWS = 3000
# In the score's unit: what chance gives to each weight that turning frees.
WEIGHT_GAIN = 3.0
# The look must win the price of slanting. A yes or a count tells so little that it shows only this share of the gain.
SHARE_ON_WORKING_ROWS = 0.5
# Boxes can be told to be stairs only among so few numbers, and along those with so many values.
FEW_PREDICTORS = 3
MANY_VALUES = 20
# A hidden plane is sought among so many rows. It is fitted to the nearest share of them, so many times over.
TRIMMED_ROWS = 800
KEPT_SHARE = 0.4
TRIMMINGS = 8
# The noise about it must be below this share of the boxes' RMSE. Among public tables it is seldom below a half.
SHARP = 0.3


def may_slant(rows: Rows, settings: Settings) -> bool:
    """Whether the settings allow slanted edges, and the table has predictors for them."""
    if rows.problem.start is not None:
        return True
    wants_boxes = settings.edges == "boxes" or settings.known_edges is not None or settings.max_edge_features == 1
    if wants_boxes or not settings.seeks_slants or (settings.continuous and settings.slope_signs is not None):
        return False
    # Across a predictor with few values, a slanted edge is a few steps, which boxes say more plainly.
    least = 2 if settings.edges == "any" or settings.continuous else FEW_VALUES
    with_many_values = (column for column in rows.mixable if rows.all_axes[column - 1].distinct > least)
    return len(list(islice(with_many_values, 2))) == 2


def slants_may_pay(upright: SharedFit) -> bool:
    """They are tried if the user asks for them, or if one of three quick looks at the boxes gives a hint."""
    settings = upright.rows.settings
    # A crease is quick to try.
    if settings.edges == "any" or settings.continuous or upright.rows.problem.start is not None:
        return True
    if not upright.n_areas or upright.is_exact:
        return False
    return _are_stairs(upright) or _hide_a_plane(upright) or _turning_helps(upright)


def edge_features_after(upright: SharedFit) -> tuple[int, ...] | None:
    """Where their number is limited, the predictors for slanted edges are first those that the upright edges use."""
    rows = upright.rows
    if rows.settings.max_edge_features is None:
        return rows.settings.edge_features
    ranked = dict.fromkeys(int(axis.predictors[0]) for axis in filter(None, [*upright.axes, *rows.axes]))
    return tuple(rows.problem.columns[list(ranked)[: rows.settings.max_edge_features]].tolist())


def _are_stairs(boxes: SharedFit) -> bool:
    """Several cuts on each of two numbers may be the steps along a slanted edge, which no quick turn tells."""
    if len(boxes.rows.mixable) > FEW_PREDICTORS or boxes.n_areas < 2:
        return False
    numbers = [axis for axis in boxes.axes if axis and not axis.is_category and axis.distinct > MANY_VALUES]
    return sum(numbers.count(axis) > 1 for axis in set(numbers)) > 1


def _hide_a_plane(boxes: SharedFit) -> bool:
    """Whether many rows lie much closer to one plane than to their boxes' planes. A rating's level is no such plane.

    The plane is sought by least trimmed squares (Rousseeuw and Van Driessen 2006), from that of the largest region.
    """
    rows = boxes.rows
    table = rows.table[:TRIMMED_ROWS]
    design, target = table[:, np.append(0, rows.sloping)], table[:, -1]
    count = int(KEPT_SHARE * len(table))
    if not rows.is_least_squares or count < 5 * design.shape[1] or len(np.unique(target)) < MANY_VALUES:
        return False
    distances = np.abs(target - table[:, :-1] @ boxes.planes[boxes.counts.argmax()])
    ridge = 1e-6 * np.eye(design.shape[1])
    for _ in range(TRIMMINGS):
        nearest = np.argpartition(distances, count)[:count]
        kept = design[nearest]
        distances = np.abs(target - design @ np.linalg.solve(kept.T @ kept + ridge, target[nearest] @ kept))
    noise_about_the_plane = np.partition(distances, count)[count] / ndtri(0.5 + KEPT_SHARE / 2)
    return bool(noise_about_the_plane < SHARP * boxes.mse**0.5)


def _turning_helps(boxes: SharedFit) -> bool:
    """The edges turn for as long as each moment of that gains more than chance would give to their new weights."""
    rows = boxes.rows
    turned = boxes
    while True:
        before, turned = turned, annealed(turned, GLANCE, True, GLANCED_ROWS)
        by_chance = WEIGHT_GAIN * (sum(turned.widths) - sum(boxes.widths))
        if before.deviance - turned.deviance <= by_chance + 1:
            return False
        share = 1.0 if rows.is_least_squares else SHARE_ON_WORKING_ROWS
        price = rows.prices.second_search + turned.price_of_reading_slants
        if boxes.deviance - turned.deviance > by_chance + share * price:
            return True
