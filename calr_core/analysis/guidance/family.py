"""Which family a target seems to be of. The app takes this guess, and the command and the library suggest it."""

import re

import numpy as np
import pandas as pd
from scipy.stats import skew

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.model.columns import kind_of
from calr_core.model.families import BINOMIAL, GAUSSIAN, POISSON
from calr_core.model.targets import Target
from calr_core.solvers import honours
from calr_core.tables.design.matrix import target_values
from calr_core.text.names import target_name

COUNT_NAME = re.compile(r"(?i)(.*[\W_])?(count|cnt|cases|claims|visits|deaths|events|accidents)|(n|num|number)[\W_].*")
# Unless its name says so, a count must reach down to this, and lean to the right by this skewness.
LEAST_COUNT = 1
COUNT_SKEWNESS = 0.5
# A rating of 1 to 5 varies far less than a count with its mean would.
LEAST_DISPERSION = 0.8
# Larger whole numbers are usually amounts or measurements, such as dollars spent or parts per billion.
USUAL_COUNT = 20
AMOUNT_NAME = re.compile(
    r"(?i)price|cost|salary|wage|income|revenue|profit|spend|amount|weight|mass|height|length|[$€£]|_(g|kg|mm|cm)$"
)
LEAST_AMOUNT = 100


def likely_family(name: str, values: Array) -> str:
    """For a numeric target: "binomial" if it is 0 or 1, "poisson" if it looks like a count, or else "gaussian"."""
    values = values[np.isfinite(values)]
    if not len(values) or values.min() < 0 or (values % 1).any() or np.ptp(values) == 0:
        return GAUSSIAN.name
    if values.max() == 1:
        return BINOMIAL.name
    is_spread_as_a_count = values.var() >= LEAST_DISPERSION * values.mean() and skew(values) > COUNT_SKEWNESS
    is_small = values.min() <= LEAST_COUNT and np.median(values[values > 0]) <= USUAL_COUNT
    return POISSON.name if COUNT_NAME.fullmatch(name) or (is_small and is_spread_as_a_count) else GAUSSIAN.name


def families_for(table: pd.DataFrame, target: str, per: str | None = None) -> list[str]:
    """The families that suit a column, with the likeliest first."""
    if kind_of(table[target]) != "number":
        return [BINOMIAL.name]
    values = target_values(table, target, Target(per=per))
    values = values[np.isfinite(values)]
    if not len(values) or values.min() < 0:
        return [GAUSSIAN.name]
    suited = [GAUSSIAN.name]
    if values.max() <= 1:
        suited.append(BINOMIAL.name)
    if per is not None or (values.max() > 1 and not (values % 1).any()):
        suited.append(POISSON.name)
    if per is None:
        likeliest = likely_family(target, values)
    else:
        # Shares that stay small are fitted alike by both families, and a rate is the easier to read.
        likeliest = BINOMIAL.name if 0.5 < values.max() <= 1 else POISSON.name
    return sorted(suited, key=lambda family: family != likeliest)


def is_an_amount(name: str, cells: pd.Series) -> bool:
    """Whether whole numbers are money or a measurement. A count's family could fit them, but is not worth offering."""
    if COUNT_NAME.fullmatch(name) or kind_of(cells) != "number":
        return False
    return bool(AMOUNT_NAME.search(name)) or bool(cells.min() > LEAST_AMOUNT)


def suggested_family(fitted: Fitted) -> str | None:
    """Another family than least squares, if that is what the fit used and its solver has one."""
    if not fitted.family.is_additive or fitted.model.log_target or not honours(fitted.recipe.solver, "family"):
        return None
    family = likely_family(target_name(fitted.model), fitted.y)
    return None if family == GAUSSIAN.name else family


def family_text(name: str, family: str) -> str:
    if family == BINOMIAL.name:
        return f"{name} holds only 0 and 1. Least squares can then predict a chance below 0 or above 1."
    return f"{name} looks like a count. Least squares can then find areas that only follow the curve of its rate."
