"""What needs a decision about a table and its fit, as data: each with its kind, its words and its remedy."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from calr_core.analysis.guidance.family import family_text, suggested_family
from calr_core.analysis.guidance.follow_up import follow_up_in
from calr_core.analysis.guidance.logarithms import suggested_logarithms
from calr_core.analysis.guidance.seasons import CYCLES, repeating_parts
from calr_core.analysis.table_fit import TableFit
from calr_core.analysis.wording.contrasts import columns_by_effect
from calr_core.arrays import Array
from calr_core.model.calf import columns_of
from calr_core.model.columns import plain
from calr_core.model.seasons import season_name
from calr_core.solvers.settings import FAMILY_TITLES
from calr_core.solvers.twins import twins_of_known_edges
from calr_core.tables.design.defaults import TOO_WIDE, present
from calr_core.tables.design.subjects import repeated_subjects
from calr_core.text.names import listing, target_name
from calr_core.text.notes import wild_values

RANKED_ROWS = 2000
# The rank correlation with the target at which a predictor restates it; and the same if it has the target's name.
RESTATES = 0.999
RESTATES_BY_NAME = 0.95
# A column of up to so many levels may be bands of the target. They touch within this share of its deviation.
MOST_BANDS = 10
TOUCHING = 0.1
FEWEST_FOR_BANDS = 40
FEWEST_IN_A_BAND = 5
MANY_DROPPED = 0.1
FEW_COLUMNS = 10


class Advice(NamedTuple):
    """``remedy`` labels a button. ``changes`` has new values for fields of ``Roles``, or for estimator parameters."""

    kind: str
    text: str
    remedy: str = ""
    changes: dict[str, Any] | None = None


def advice_on(table: pd.DataFrame, table_fit: TableFit) -> list[Advice]:
    """The most important comes first."""
    checks = (
        _censored_time,
        _restated_target,
        _restated_edge,
        _subjects,
        _seasons,
        _family,
        _logarithms,
        _wild_rows,
        _dropped_rows,
        _trimmed_columns,
        _dates,
    )
    found = [advice for check in checks if (advice := check(table, table_fit)) is not None]
    # While a predictor restates the target, or a time is censored, the scale that fits best says nothing.
    return [advice for advice in found if advice.kind != "logarithms" or found[0].kind not in ("restated", "censored")]


def strongest_columns(table_fit: TableFit) -> tuple[str, ...]:
    """The few that matter most in the present fit, in the table's order. Those of the edges come first."""
    fitted = table_fit.fitted
    on_edges = [
        column for column, own in fitted.columns.items() if any(a.region.A[:, own].any() for a in fitted.model.areas)
    ]
    kept = list(dict.fromkeys([*on_edges, *columns_by_effect(fitted)]))[:FEW_COLUMNS]
    return tuple(column.name for column in fitted.columns if column in kept and not column.of)


def _restated_target(table: pd.DataFrame, table_fit: TableFit) -> Advice | None:
    """A predictor that is the target in another form, such as its logarithm."""
    fitted = table_fit.fitted
    target = target_name(table_fit.fitted.model)
    some = slice(None, None, max(1, len(fitted.y) // RANKED_ROWS))
    ranks = rankdata(fitted.y[some])
    names = []
    for predictor, values in zip(fitted.inputs, fitted.X[some].T, strict=True):
        if predictor.column.kind == "number" and np.ptp(values) > 0 and np.ptp(ranks) > 0:
            shares_a_name = len(target) > 2 and plain(target) in plain(predictor.name)
            if abs(np.corrcoef(rankdata(values), ranks)[0, 1]) >= (RESTATES_BY_NAME if shares_a_name else RESTATES):
                names.append(predictor.name)
    if not names and fitted.family.is_additive:
        names = [
            column.name for column, own in fitted.columns.items() if _cuts_up(fitted.y[some], fitted.X[some][:, own])
        ]
    others = tuple(column.name for column in columns_of(fitted.model) if column.name not in names and not column.of)
    if not names or not others:
        return None
    verb = "restate" if len(names) > 1 else "restates"
    text = f"{listing(names)} nearly {verb} {target}, so the fit says little about the other predictors."
    return Advice("restated", text, f"Leave {'them' if len(names) > 1 else 'it'} out", {"features": others})


def _cuts_up(y: Array, values: Array) -> bool:
    """Whether a column's few levels are stretches of the target that touch, as "low" and "normal" are of a weight.

    A cause with a very large effect parts the target too, but leaves a gap.
    """
    levels, codes, counts = np.unique(values, axis=0, return_inverse=True, return_counts=True)
    if not 2 <= len(levels) <= MOST_BANDS or len(y) < FEWEST_FOR_BANDS or np.sort(counts)[-2] < FEWEST_IN_A_BAND:
        return False
    ends = np.array(sorted((own.min(), own.max()) for own in (y[codes.ravel() == k] for k in range(len(levels)))))
    gaps = ends[1:, 0] - ends[:-1, 1]
    least_step = np.diff(np.unique(y)).min(initial=np.inf)
    return bool(
        gaps.min() >= 0 and gaps.min() <= max(TOUCHING * y.std(), least_step) and len(np.unique(y)) > len(levels)
    )


def _restated_edge(table: pd.DataFrame, table_fit: TableFit) -> Advice | None:
    fitted = table_fit.fitted
    names = [fitted.inputs[j].column.name for j in twins_of_known_edges(fitted.X, fitted.recipe.settings)]
    if not names:
        return None
    return Advice("twin", f"{listing(names)} changes exactly at a known edge, so the jump there holds its effect.")


def _subjects(table: pd.DataFrame, table_fit: TableFit) -> Advice | None:
    """A column of subjects with several rows each, which is not yet the groups."""
    if table_fit.roles.groups:
        return None
    subject = repeated_subjects(table, target_name(table_fit.fitted.model))
    if not subject:
        return None
    text = f"Several rows share each {subject}, but the fit takes all rows to be independent."
    if any(column.name == subject and not column.levels for column in table_fit.fitted.columns):
        text = f"{subject} seems to number groups of rows, but the fit takes it for a quantity."
    return Advice("groups", text, "Use it as the groups", {"groups": subject})


def _seasons(table: pd.DataFrame, table_fit: TableFit) -> Advice | None:
    """A target that repeats over the year or the week, in a way that no predictor follows yet."""
    fitted = table_fit.fitted
    residuals = fitted.y - fitted.training.linear
    for date in (name for name in table if table[name].dtype.kind == "M"):
        moments = table[date].iloc[fitted.row_numbers - 1]
        parts = [part for part in repeating_parts(moments, residuals) if (date, part) not in table_fit.roles.calendar]
        if parts and not any(season_name(date, part) in table for part in parts):
            text = (
                f"{target_name(fitted.model)} repeats over the {listing([CYCLES[part] for part in parts], 'and the')}."
            )
            calendar = (*table_fit.roles.calendar, *((date, part) for part in parts))
            remedy = f"Add the {listing(parts)} of {date}"
            return Advice("seasons", f"{text} A season can pass for a change.", remedy, {"calendar": calendar})
    return None


def _censored_time(table: pd.DataFrame, table_fit: TableFit) -> Advice | None:
    fitted = table_fit.fitted
    found = follow_up_in(table, target_name(fitted.model))
    if found is None or table_fit.roles.per:
        return None
    text = found.warning(target_name(fitted.model))
    others = tuple(each.name for each in fitted.columns if each.name not in (found.time, found.status) and not each.of)
    if not found.is_counted or not others:
        return Advice(
            "censored", f"{text} For the rate of events per {found.time}, code each event as 1, and the rest as 0."
        )
    changes = {"target": found.status, "per": found.time, "family": "poisson", "features": others}
    return Advice("censored", text, f"Fit the rate of {found.status} = 1 per {found.time}", changes)


def _family(table: pd.DataFrame, table_fit: TableFit) -> Advice | None:
    fitted = table_fit.fitted
    family = suggested_family(fitted)
    if family is None:
        return None
    remedy = f"Fit it as {FAMILY_TITLES[family]}"
    return Advice("family", family_text(target_name(fitted.model), family), remedy, {"family": family})


def _logarithms(table: pd.DataFrame, table_fit: TableFit) -> Advice | None:
    found = suggested_logarithms(table_fit.fitted)
    if found is None:
        return None
    model = table_fit.fitted.model
    features = [*(table_fit.fitted.inputs[j].name for j in model.log_features), *found.features]
    changes = {"log_target": bool(found.target or model.log_target), "log_features": features}
    return Advice("logarithms", found.text, "Take logarithms", changes)


def _wild_rows(table: pd.DataFrame, table_fit: TableFit) -> Advice | None:
    fitted = table_fit.fitted
    if table_fit.dropped:
        return Advice("wild", table_fit.notes[-1], "Put back", {"drop_wild": False})
    if not len(fitted.wild):
        return None
    text = f"Wild, perhaps mistyped: {wild_values(fitted.model, fitted.data, fitted.wild.tolist(), 2)}."
    return Advice("wild", text, f"Refit without {'them' if len(fitted.wild) > 1 else 'it'}", {"drop_wild": True})


def _dropped_rows(table: pd.DataFrame, table_fit: TableFit) -> Advice | None:
    dropped = table_fit.design.rows_dropped
    target = target_name(table_fit.fitted.model)
    if dropped < MANY_DROPPED * len(table):
        return None
    used = [target, *(column.source.name for column in columns_of(table_fit.fitted.model))]
    gaps = {name: int((~present(table[name])).sum()) for name in used}
    emptiest = max(gaps, key=gaps.__getitem__)
    text = f"{dropped:,} of {len(table):,} rows are dropped for gaps; {emptiest} has {gaps[emptiest]:,}."
    # A row without a target cannot be filled.
    regained = dropped - gaps[target]
    if table_fit.roles.fill or regained <= 0:
        return Advice("dropped", text)
    return Advice("dropped", text, f"Fill gaps and keep {regained:,} more", {"fill": True})


def _trimmed_columns(table: pd.DataFrame, table_fit: TableFit) -> Advice | None:
    trimmed = [name for name, reason in table_fit.design.left_out.items() if reason == TOO_WIDE]
    if not trimmed:
        return None
    text = f"The table is too wide, so the {len(trimmed):,} columns that say least about the target are left out."
    return Advice("trimmed", text, f"Keep only the best {FEW_COLUMNS}", {"features": strongest_columns(table_fit)})


def _dates(table: pd.DataFrame, table_fit: TableFit) -> Advice | None:
    """A column of dates that is not yet the time."""
    dates = [name for name in table if table[name].dtype.kind == "M"]
    if not dates or table_fit.roles.time or table_fit.roles.groups or table_fit.fitted.drifts_along is not None:
        return None
    text = f"{dates[0]} holds dates. Rows that are close in time may vouch for each other in random folds."
    return Advice("time", text, "Use it as the time", {"time": dates[0]})
