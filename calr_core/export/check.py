"""A short statsmodels script that reads the user's file, and prints the figures of each sentence.

Names, levels and sentences enter it only as Python literals, so none is ever run. It is ASCII, so any editor keeps it.
"""

import numpy as np
import pandas as pd

from calr_core.analysis.changes.account import Account, Statement
from calr_core.analysis.changes.terms import Term
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.table_fit import Roles
from calr_core.analysis.wording.results import formula_of
from calr_core.export.script import reading_call
from calr_core.model.calf import columns_of, predictors_of
from calr_core.tables.design.matrix import named_column
from calr_core.tables.options import ReadOptions
from calr_core.text.names import target_name

START = '''\
"""The figures of each sentence, from an ordinary regression. It needs: pip install statsmodels

CALR Explorer only reads the file here. The intervals take the edges as given, and the rows as independent.
Those in the report also allow for the estimated place of a bend, for a curve at a known edge, and for
any groups or drift.
"""

import numpy as np
import statsmodels.api as sm
from calr_core import read_table
from patsy import EvalFactor, dmatrix
'''
FIGURE = '''\
def show(what, fit, weights):
    """Print a weighted sum of coefficients, with its 95% interval."""
    contrast = np.zeros(len(fit.model.exog_names))
    for term, weight in weights.items():
        contrast[fit.model.exog_names.index(EvalFactor(term).name())] = weight
    test = fit.t_test(contrast[None])
    size, low, high = test.effect.item(), *test.conf_int()[0]
    {printing}
    return size
'''
IN_UNITS = 'print("  {}: {:.6g} ({:.6g} to {:.6g})".format(what, size, low, high))'
AS_A_RATIO = 'print("  {}: ratio {:.6g} ({:.6g} to {:.6g})".format(what, *np.exp([size, low, high])))'
IN_PERCENT = 'print("    That is {:+.6g}%".format(100 * np.expm1(size)))'
MEANS = '''\
def show_means(fit, region, size):
    """Print the mean fitted value of a region's rows, and the same with a figure taken away."""
    inside = np.asarray(dmatrix("0 + " + region, rows))[:, 0] > 0
    heights = fit.model.exog[inside] @ np.asarray(fit.params)
    means = [np.average(fit.family.fitted(each), weights=weights[inside]) for each in (heights, heights - size)]
    print("    The rows there: {:.6g}. The same rows without the change: {:.6g}".format(*means))
'''
ARMS = '''\
def show_arms(fit, regions, is_inside, treatment, size):
    """Print what was observed in each arm, and the mean difference that the treatment makes to those rows."""
    there = np.asarray(dmatrix("0 + " + regions, rows)).any(axis=1) == is_inside
    treated = np.asarray(dmatrix("0 + " + treatment, rows))[:, 0]
    observed = [np.average(y[own], weights=weights[own]) for own in (there & (treated == arm) for arm in (1, 0))]
    untreated = fit.model.exog @ np.asarray(fit.params) - size * treated
    gaps = fit.family.fitted(untreated + size) - fit.family.fitted(untreated)
    difference = np.average(gaps[there], weights=weights[there])
    print("    Observed: {:.6g} against {:.6g}. Adjusted difference: {:.6g}".format(*observed, difference))
'''


def check_script(file_name: str, options: ReadOptions, table: pd.DataFrame, roles: Roles, account: Account) -> str:
    """``table`` is the file as it was read."""
    fitted = account.fitted
    statements = [account.lead, *account.further]
    parts = [START, _rows(file_name, options, table, roles, fitted), "", _fitting(fitted), "", _showing(fitted)]
    if any(figure.means for statement in statements for figure in statement.figures):
        parts += ["", MEANS]
    if any(figure.effect for statement in statements for figure in statement.figures):
        parts += ["", ARMS]
    return "\n".join([*parts, "", *(_checking(fitted, statement) for statement in statements)])


def _rows(file_name: str, options: ReadOptions, table: pd.DataFrame, roles: Roles, fitted: Fitted) -> str:
    """The lines that define ``rows``, ``y`` and ``weights``."""
    model = fitted.model_for_files
    target = target_name(model)
    weighting = [named_column(table, name) for name in (roles.weights, roles.per) if name]
    needed = [target, *weighting, *(column.source.name for column in columns_of(model) if column.fill is None)]
    needed = list(dict.fromkeys(needed))
    lines = [f"table = {reading_call(file_name, options)}", f"rows = table.dropna(subset={needed!a})"]
    is_kept = table[needed].notna().all(axis=1).to_numpy()
    for name in weighting:
        lines.append(f"rows = rows[rows[{name!a}] > 0]")
        is_kept = is_kept & (table[name] > 0).to_numpy(bool, na_value=False)

    if fitted.treatment is not None and (column := predictors_of(model)[fitted.treatment].column).levels:
        arms = sorted(map(str, table[column.name].iloc[fitted.row_numbers - 1].unique()))
        is_in_the_arms = table[column.name].astype(str).isin(arms).to_numpy()
        if not is_in_the_arms[is_kept].all():
            lines.append(f"rows = rows[rows[{column.name!a}].astype(str).isin({arms!a})]")
            is_kept = is_kept & is_in_the_arms

    used = fitted.row_numbers[fitted.in_planes] - 1
    if roles.sample is not None:
        lines += ["# Only this sample was fitted.", f"rows = rows.loc[{used.tolist()}]"]
    elif others := np.setdiff1d(np.flatnonzero(is_kept), used).tolist():
        lines += ["# The figures leave out these rows, which are wild or infinite.", f"rows = rows.drop({others})"]

    y = f"rows[{target!a}].to_numpy(float)"
    if model.classes is not None:
        answers = table[target].iloc[fitted.row_numbers[fitted.y == 1] - 1].unique()
        y = f"rows[{target!a}].astype(str).isin({sorted(map(str, answers))!a}).to_numpy(float)"
    if model.per is not None:
        y += f" / rows[{model.per!a}].to_numpy(float)"
    weights = " * ".join(f"rows[{name!a}].to_numpy(float)" for name in weighting) or "np.ones(len(rows))"
    return "\n".join([*lines, f"y = {f'np.log({y})' if model.log_target else y}", f"weights = {weights}", ""])


def _fitting(fitted: Fitted) -> str:
    """The function that runs one regression."""
    family = f"sm.families.{fitted.family.name.capitalize()}()"
    lines = ["def regression(formula, errors):", '    X = dmatrix(formula, rows, return_type="dataframe")']
    if fitted.fitted_groups is not None:
        name = fitted.fitted_groups.name
        lines += [
            "    # CALR gives each group a random level. statsmodels estimates the groups' likeness in another way,",
            "    # so the figures agree only approximately.",
            f"    groups = rows[{name!a}].factorize()[0]",
            "    groups = np.where(groups < 0, -1 - np.arange(len(groups)), groups)",
            "    alike = sm.cov_struct.Exchangeable()",
            f"    return sm.GEE(y, X, groups, family={family}, weights=weights, cov_struct=alike).fit()",
        ]
    elif fitted.family.is_least_squares:
        lines.append("    return sm.WLS(y, X, weights).fit(cov_type=errors, use_t=True)")
    else:
        lines.append(f"    return sm.GLM(y, X, {family}, var_weights=weights).fit(cov_type=errors)")
    return "\n".join([*lines, ""])


def _showing(fitted: Fitted) -> str:
    """The function that prints one figure, on the scale that the sentences use."""
    if fitted.family.gives_shares:
        return FIGURE.format(printing=AS_A_RATIO)
    if fitted.model.log_target or not fitted.family.is_additive:
        return FIGURE.format(printing=f"{AS_A_RATIO}\n    {IN_PERCENT}")
    return FIGURE.format(printing=IN_UNITS)


def _checking(fitted: Fitted, statement: Statement) -> str:
    """The lines that print one sentence and its figures."""

    def spelled(term: Term) -> str:
        return fitted.spelling.term(term, fitted.model_for_files)

    lines = [f"print({statement.hedged!a})"]
    if fitted.fitted_groups is not None:
        lines.append('print("  With groups, the figures below agree only approximately.")')
    if statement.regression.is_separated:
        lines.append(
            'print("  Some rows all have one answer. CALR then adds Firth\'s penalty, so its figures are smaller.")'
        )
    errors = "HC3" if statement.regression.is_robust else "nonrobust"
    lines.append(f"fit = regression({formula_of(fitted, statement)!a}, {errors!a})")
    for figure in statement.figures:
        weights = {spelled(term): float(weight) for term, weight in figure.contrast.items()}
        lines.append(f"{'size = ' * bool(figure.means or figure.effect)}show({figure.what!a}, fit, {weights!a})")
        if figure.means:
            sign = "-" * figure.means.is_turned
            lines.append(f"show_means(fit, {spelled(Term(figure.means.region))!a}, {sign}size)")
        if figure.effect:
            slope, *own = figure.contrast
            # The rows are those of one subgroup, those outside all, or all.
            steps = [
                Term(term.where) for term in own or statement.regression.terms if term.where and term.kind != "bend"
            ]
            regions = " + ".join(dict.fromkeys(map(spelled, steps))) or "1"
            lines.append(f"show_arms(fit, {regions!a}, {bool(own or not steps)}, {spelled(slope)!a}, size)")
    return "\n".join([*lines, ""])
