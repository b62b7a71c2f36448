"""Which rows are held out together. Rows that are not independent of each other stay in one fold."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from calr_core.arrays import Array
from calr_core.grouping import Grouping
from calr_core.observations import Observations

FOLDS = 5
REPEATS = 2
# With this many independent parts, one dealing of the folds is steady enough, and a second would double the wait.
MANY_PARTS = 10_000
# Time is cut into this many blocks, dealt to the folds in turn. Longer ones would hide a whole area from a fit.
BLOCKS = 20


@dataclass(frozen=True, eq=False)
class Folds:
    """``units`` numbers the sets of rows that stay together, and ``fold_of`` has each repeat's fold for each row."""

    units: Array
    fold_of: Array
    text: str

    @classmethod
    def of(cls, data: Observations, groups: Grouping | None = None, time: Grouping | None = None) -> "Folds":
        """The folds depend on the rows' values alone, so that neither a seed nor the rows' order decides a grade."""
        units = units_of(data, groups)
        text = _described(groups, time)

        if time is None:
            count = units.max() + 1
            repeats = REPEATS if count < MANY_PARTS else 1
            ranks = _ranks_by_value(data, units)
            rng = np.random.default_rng(0)
            return cls(units, np.array([rng.permutation(count)[ranks] % FOLDS for _ in range(repeats)]), text)

        places = _places_in_time(units, time.codes, None if groups is None else _ranks_by_value(data, units))
        count = min(BLOCKS, len(np.unique(places)))
        # Each repeat cuts time at other places.
        blocks = np.array([(places * count + repeat / REPEATS).astype(int) for repeat in range(REPEATS)])
        return cls(np.unique(blocks[0], return_inverse=True)[1], blocks % FOLDS, text)

    @property
    def count(self) -> int:
        """How many independent parts the rows have."""
        return int(self.units.max()) + 1

    @property
    def splits(self) -> list[tuple[int, Array]]:
        """Each fit's repeat, and the rows that it holds out."""
        return [(repeat, folds == fold) for repeat, folds in enumerate(self.fold_of) for fold in np.unique(folds)]


def units_of(data: Observations, groups: Grouping | None) -> Array:
    """A number from 0 for each row with its copies, or for each group."""
    units = data.originals if groups is None else _joined(groups.codes, data.originals)
    return np.unique(units, return_inverse=True)[1]


def _described(groups: Grouping | None, time: Grouping | None) -> str:
    """The folds, as the verdict names them."""
    if groups is None:
        return "random folds" if time is None else f"folds of blocks of {time.name}"
    # A bare array is named for its role, which needs no repeating.
    whole = "folds of whole groups" if groups.name == "groups" else f"folds of whole groups by {groups.name}"
    return whole if time is None else f"{whole}, in order of {time.name}"


def _ranks_by_value(data: Observations, units: Array) -> Array:
    """Each row's unit's rank in an order that follows from the rows' values alone."""
    means = np.bincount(units, data.sort_keys) / np.bincount(units)
    return np.argsort(np.argsort(means, kind="stable"))[units]


def _joined(groups: Array, originals: Array) -> Array:
    """Groups that share a copied row are one."""
    size = groups.max() + 1
    links = coo_array((np.ones(len(groups)), (groups, groups[originals])), shape=(size, size))
    return connected_components(links, directed=False)[1][groups]


def _places_in_time(units: Array, moments: Array, ties: Array | None) -> Array:
    """From 0 to 1, how far through time each row's unit is. Units of one moment share a place, or go by ``ties``."""
    middles = np.bincount(units, moments) / np.bincount(units)
    _, ranks = np.unique(middles, return_inverse=True)
    if ties is not None:
        ranks = np.argsort(np.lexsort([np.bincount(units, ties) / np.bincount(units), middles.round(9)]))
    return ((ranks + 0.25) / (ranks.max() + 1))[units]
