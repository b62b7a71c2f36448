"""Whether the areas come back when the model is refitted on resamples of the rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.model import CALF

# An area is found again if a region of the refit shares this part of the rows in either (the Jaccard index).
FOUND_AGAIN = 0.6
# Several regions together must share this part.
FILLED_BY_PARTS = 0.9
COMPARED_ROWS = 20_000


def matches_with(fitted: Fitted, refits: Sequence[CALF]) -> Array:
    """Shape (refits, functions): how well each area's rows match a region of each refit, from 0 to 1."""
    return np.array([_best_matches(fitted, model) for model in refits]).reshape(-1, len(fitted.model.functions))


def _best_matches(fitted: Fitted, refit: CALF) -> Array:
    """A refit may divide an area further. If those parts together fill it closely, its border has come back."""
    both = _rows_in_both(fitted, refit)
    lies_within = 2 * both > both.sum(axis=0)
    shared = (both * lies_within).sum(axis=1)
    together = shared / (both.sum(axis=1) + lies_within @ both.sum(axis=0) - shared).clip(min=1)
    is_filled = (together >= FILLED_BY_PARTS) & ~lies_within.all(axis=1)
    return np.maximum(overlaps(fitted, refit).max(axis=1), together * is_filled)


def overlaps(fitted: Fitted, other: CALF) -> Array:
    """For each area of the fit and each of another model: the rows in both, as a share of the rows in either."""
    both = _rows_in_both(fitted, other)
    either = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
    if not other.areas:
        # A refit with one plane has found no area, however large the area was.
        both[1:, 0] *= 0
    return both / either.clip(min=1)


def _rows_in_both(fitted: Fitted, other: CALF) -> Array:
    step = max(1, len(fitted.y) // COMPARED_ROWS)
    both = np.zeros((len(fitted.model.functions), len(other.functions)))
    np.add.at(both, (fitted.labels[::step], other.apply(fitted.X[::step])), 1)
    return both


def renumbered(model: CALF, fitted: Fitted) -> CALF:
    """The model with its areas in the order of the fit's that they match, so that both get the same colours."""
    order = np.argsort(overlaps(fitted, model)[:, 1:].argmax(axis=0), kind="stable")
    return replace(model, areas=tuple(model.areas[k] for k in order))


def times_found(matches: Array) -> Array:
    return (matches >= FOUND_AGAIN).sum(axis=0)
