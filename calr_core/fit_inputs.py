"""What a caller passes to ``fit`` beside the rows, checked: columns by name or position, and weights."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model.columns import Predictor, find_column

FEATURE_OPTIONS = ("edge_features", "plane_features")


def positions_of(option: str, wanted: Any, inputs: Sequence[Predictor], given: Sequence[str]) -> tuple[int, ...] | None:
    """The predictors that an option names. A category's name stands for all its indicators.

    A position counts from 0 among ``given``, the columns that the caller passed.
    """
    if wanted is None:
        return None
    columns = list(dict.fromkeys(predictor.column.name for predictor in inputs))
    found: set[int] = set()
    for item in [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else wanted:
        if isinstance(item, str):
            name = find_column(dict.fromkeys([*columns, *(predictor.name for predictor in inputs)]), item)
            if name is None:
                raise CALRError(f"{option} names {item!r}, which is not a predictor. Choose from {_listed(columns)}.")
        elif isinstance(item, Integral) and not isinstance(item, bool) and 0 <= int(item) < len(given):
            name = given[int(item)]
        else:
            raise CALRError(f"{option} takes names, or positions from 0 to {len(given) - 1}; got {item!r}.")
        found.update(j for j, predictor in enumerate(inputs) if name in (predictor.name, predictor.column.name))
    return tuple(sorted(found))


def checked_weights(sample_weight: Any, n_rows: int) -> Array:
    """One weight for each row, scaled so that the largest is 1."""
    try:
        weights = np.asarray(sample_weight, dtype=float)
    except (TypeError, ValueError) as error:
        raise CALRError("sample_weight must hold numbers, with none missing.") from error
    weights = np.full(n_rows, weights) if weights.ndim == 0 else weights
    if weights.shape != (n_rows,):
        raise CALRError(f"sample_weight needs one weight for each of {n_rows:,} rows; its shape is {weights.shape}.")
    for wrong, fault in ((np.isnan(weights), "missing"), (weights < 0, "negative"), (np.isinf(weights), "infinite")):
        if wrong.any():
            raise CALRError(
                f"The weight of row {wrong.argmax() + 1:,} is {fault}. Each sample_weight must be a number from 0."
            )
    if not weights.any():
        raise CALRError("Every sample_weight is zero, so no row is left to fit.")
    return weights / weights.max()


def _listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + ", …" * (len(names) > most)
