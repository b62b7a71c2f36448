"""With edges="boxes" each condition names one predictor, so a set of levels has to be written level by level."""

import numpy as np

from calr_core.solvers.common.layout import Layout
from calr_core.solvers.scoring.fit import SharedFit


def can_be_written_level_by_level(fit: SharedFit) -> bool:
    """Whether the areas then stay disjoint, and within the limit on facets."""
    layout = level_by_level(fit)
    if layout is fit.layout:
        return True
    return layout.is_disjoint() and layout.conditions().max() <= (fit.rows.settings.max_facets or np.inf)


def level_by_level(fit: SharedFit) -> Layout:
    """The same areas with one indicator in each facet: a set of levels becomes a ban on each of the other levels.

    The cuts keep their positions. Two areas that only a set kept apart now overlap where no indicator is on.
    """
    layout = fit.layout
    if fit.rows.settings.edges != "boxes":
        return layout
    for index, axis in enumerate(fit.axes):
        if axis is None or fit.layout.widths[index] == 1:
            continue
        named = fit.layout.cuts[index, 1 + axis.predictors] != 0
        for level, alone in enumerate(np.eye(len(named), dtype=bool)):
            banning = np.flatnonzero(fit.layout.sides[:, index] == (1 if named[level] else -1))
            layout = layout.with_cut(axis.cut_around(alone, fit.rows.d), dict.fromkeys(banning.tolist(), 1))
        for area in range(layout.n_areas):
            layout = layout.with_side(area, index, 0)
    return layout
