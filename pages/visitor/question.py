"""What the visitor asks about: any change, a change at a place that they name, or a treatment's effect."""

import re
from collections.abc import Sequence

from calr_core.model.columns import column_for, kind_of
from calr_core.solvers import honours
from pages.visitor import caches, choices, state
from pages.visitor.source import Table

MOST_ARMS = 8
# A level with one of these words in its name is taken for the reference, in this order.
CONTROLS = (
    "placebo|pbo|sham|vehicle|dummy",
    "control|ctrl|cont|ctl|untreated|unexposed|obs|observation|usual|standard|regular|baseline|waitlist",
    "none|no|not|off|false",
)


def treatments(table: Table, features: Sequence[str], solver: str) -> list[str]:
    """The predictors whose effect can be asked about."""
    if len(features) < 2 or not honours(solver, "effect_of"):
        return []
    return [name for name in features if name in table.predictable or 2 <= len(levels_of(table, name)) <= MOST_ARMS]


def treatment(table: Table, features: Sequence[str], solver: str) -> str | None:
    wanted = state.get(choices.EFFECT_OF)
    return wanted if wanted and wanted in treatments(table, features, solver) else None


def levels_of(table: Table, name: str) -> tuple[str, ...]:
    """A category's, in the order of the alphabet. A number has none, and nor has a column of names."""

    def find() -> tuple[str, ...]:
        cells = table.frame[name]
        has_levels = kind_of(cells) == "category" and 0 < cells.nunique() <= 3 * MOST_ARMS
        return tuple(sorted(column_for(name, cells).levels, key=str.casefold)) if has_levels else ()

    known: dict[str, tuple[str, ...]] = caches.remembered("levels", table.key, dict, 2, table.is_demo)
    if name not in known:
        known[name] = find()
    return known[name]


def arms(table: Table, name: str | None) -> tuple[str, str] | None:
    """The reference and the other arm: the visitor's own, or else a control and the last other level."""
    levels = levels_of(table, name) if name else ()
    if len(levels) < 2:
        return None
    chosen = state.get(choices.ARMS)
    if len(set(chosen)) == len(chosen) == 2 and set(chosen) <= set(levels):
        return chosen[0], chosen[1]
    named = (level for words in CONTROLS for level in levels if re.search(f"(?i)(?<![a-z])({words})(?![a-z])", level))
    reference = next(named, levels[0])
    return reference, [level for level in levels if level != reference][-1]


def places(table: Table, features: Sequence[str], solver: str) -> list[str]:
    """The predictors along which a change can be asked about."""
    if not honours(solver, "known_edges"):
        return []
    known: dict[str, bool] = caches.remembered("places", table.key, dict, 2, table.is_demo)
    for name in set(features) - set(known):
        known[name] = kind_of(table.frame[name]) != "category" and table.frame[name].nunique() > 2
    return [name for name in features if known[name]]


def place_column(table: Table, features: Sequence[str], solver: str) -> str | None:
    wanted = state.get(choices.CHANGE_AT)
    return wanted if wanted and wanted in places(table, features, solver) else None
