"""Predictors that hardly vary within a group, such as a patient's age. Edges on them may only tell groups apart."""

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.model import CALF

# A trait has less than this share of its variance within the groups.
WITHIN = 0.1


def other_than_traits(fitted: Fitted) -> tuple[int, ...] | None:
    """The predictors that are left for edges without the traits. None unless edges may use both kinds."""
    settings = fitted.recipe.settings
    if fitted.groups is None or fitted.recipe.solver != "search" or settings.known_edges is not None:
        return None
    allowed, codes = settings.edge_features or range(len(fitted.inputs)), fitted.groups.codes
    columns = [own for own in fitted.columns.values() if own[0] in allowed]
    varying = [own for own in columns if any(_varies_within(fitted.X[:, j], codes) for j in own)]
    return tuple(j for own in varying for j in own) if 0 < len(varying) < len(columns) else None


def edges_keep_to(model: CALF, predictors: tuple[int, ...]) -> bool:
    return not any(np.delete(area.region.A, predictors, axis=1).any() for area in model.areas)


def doubt_about_traits(fitted: Fitted) -> tuple[str, list[str]] | None:
    """If the fit has an edge on a trait: a sentence that says so, and the columns to keep the edges to."""
    if (others := other_than_traits(fitted)) is None or edges_keep_to(fitted.model, others):
        return None
    used = np.vstack([area.region.A for area in fitted.model.areas])
    traits = [column.name for column, own in fitted.columns.items() if own[0] not in others and used[:, own].any()]
    doubt = f"Edges on what hardly varies within a group ({', '.join(traits)}) may only tell the groups apart."
    return doubt, [column.name for column, own in fitted.columns.items() if own[0] in others]


def _varies_within(values: Array, codes: Array) -> bool:
    means = np.bincount(codes, values) / np.bincount(codes).clip(min=1)
    return bool((values - means[codes]).var() > WITHIN * values.var())
