"""One assessment of a fit, which the library, the command, the report and the app all show."""

from collections.abc import Callable, Iterator
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from calr_core.analysis.changes.account import Account
from calr_core.analysis.changes.evidence import COMES_BACK
from calr_core.analysis.changes.told import Planned
from calr_core.analysis.comparison import Comparison, shown_measures
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.coefficients import coefficient_table
from calr_core.analysis.intervals.differences import INTERCEPT, difference_table, step_name
from calr_core.analysis.intervals.effects import effect_in, effect_table
from calr_core.analysis.verdict.grading import CrossValidation, judged, why_no_gain, without_folds
from calr_core.analysis.verdict.refits import FoldRefits, compared
from calr_core.analysis.verdict.stability import matches_with, times_found
from calr_core.analysis.wording import results
from calr_core.analysis.wording.effects import adjustment_notes, effect_clause
from calr_core.analysis.wording.known import method_text
from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.errors import CALRError
from calr_core.model.columns import places_in_units
from calr_core.numerals import number_text, p_text
from calr_core.solvers.blas import one_blas_thread
from calr_core.solvers.monitor import Progress
from calr_core.text.describe import default_last
from calr_core.text.names import loss_name
from calr_core.text.summary import areas_text, effect_text, errors_text, printable

DIFFERENCES_PRINTED = 4


class Assessment:
    """Whether a fit's areas are real, and the evidence. ``assess`` makes one.

    Attributes
    ----------
    headline : one sentence: the first change that holds, or that none does.
    changes : a DataFrame with a row for each change, its regression and its evidence.
    left_out : the positions of the rows that those regressions leave out.
    grade : "real", "approximate", "one plane" or "too few rows".
    verdict : one or two sentences, with the figures.
    findings : a plain sentence for each area.
    p_value : is there any area? It is given also when none was kept.
    errors, areas, differences, coefficients, edges : DataFrames.
    effects : a DataFrame, if the fit has ``effect_of``.
    notes : list of str.
    """

    def __init__(
        self, refits: FoldRefits, progress: Progress | None = None, n_jobs: int | None = None, threads: int = 1
    ) -> None:
        self.fitted = fitted = refits.fitted
        self.notes = [*fitted.notes, *adjustment_notes(fitted)]
        self.refusal = ""
        try:
            done = refits.run(progress, n_jobs, threads)
        except CALRError as error:
            done = []
            self.refusal = str(error)
            self.notes.append(self.refusal)
        self.resamples = [refit.resample for refit in done]
        self.matches = matches_with(fitted, self.resamples)
        self.heldout: Comparison | None = None
        self.account = Account(fitted, self.resamples)
        self.why_no_gain = why_no_gain(fitted, [refit.model for refit in done])
        self.grade, self.verdict = without_folds(fitted)
        if done:
            with one_blas_thread():
                self.heldout = compared(fitted, [refit.model for refit in done])
                steadiness = times_found(self.matches), len(done), self.account.has_a_change_that_holds
                validation = CrossValidation(self.heldout, *steadiness, self.why_no_gain)
                self.grade, self.verdict = judged(fitted, validation)

    @property
    def headline(self) -> str:
        """The first change that holds; or that none does, with what one plane says."""
        return self.account.headline

    @property
    def changes(self) -> pd.DataFrame:
        """A row for each change. Those that hold come first, the most telling at the top."""
        return self.account.table

    @property
    def left_out(self) -> Array:
        """Positions among the rows that were passed: of wild rows that the planes leave out, and of weights of 0."""
        fitted = self.fitted
        kept = np.ones(len(fitted.y), dtype=bool) if fitted.kept is None else fitted.kept
        return np.setdiff1d(np.arange(len(kept)), np.flatnonzero(kept)[fitted.in_planes])

    @property
    def findings(self) -> list[str]:
        """A plain sentence for each area, which begin with the changes. With no area, the headline."""
        return self.account.findings

    @property
    def doubtful(self) -> frozenset[int]:
        """The numbers of the areas that seldom came back."""
        seldom = times_found(self.matches) < COMES_BACK * len(self.resamples)
        return frozenset(np.flatnonzero(seldom).tolist()) - {0}

    @property
    def p_value(self) -> float:
        """The chance of so strong an area in rows that have none. It allows for the search."""
        return self.fitted.p_value

    @property
    def came_back(self) -> list[str] | None:
        """By area number, in how many resamples each was found again."""
        return [f"{times} of {len(self.resamples)}" for times in times_found(self.matches)] if self.resamples else None

    @cached_property
    def errors(self) -> pd.DataFrame:
        """MSE, RMSE and R², by rows ("training", "held-out") and model ("one plane", "CALR").

        A yes/no or a count also has the mean deviance, and the share of it that is explained.
        """
        figures = [
            vars(errors) if errors else {}
            for comparison in (self.fitted.training, self.heldout)
            for errors in (comparison.errors() if comparison else (None, None))
        ]
        index = pd.MultiIndex.from_product([["training", "held-out"], ["one plane", "CALR"]], names=["rows", "model"])
        return pd.DataFrame(figures, index, measures_of(self.fitted))

    @cached_property
    def areas(self) -> pd.DataFrame:
        """A row for each area, and then the default, 0. ``comes_back`` is the share of resamples that found it."""
        fitted = self.fitted
        found = times_found(self.matches)
        rows = []
        for area in default_last(fitted.areas):
            heldout_linear = heldout_calr = np.nan
            if self.heldout is not None:
                linear, calr = self.heldout.errors(fitted.labels == area.number)
                heldout_linear = linear.mse
                heldout_calr = calr.mse
            row = {
                "area": area.number,
                "rule": area.rule,
                "equation": area.equation,
                "rows": area.rows,
                "mse": area.mse,
                "mse_linear": area.mse_linear,
                "heldout_mse": heldout_calr,
                "heldout_mse_linear": heldout_linear,
                "comes_back": found[area.number] / len(self.resamples) if self.resamples else np.nan,
                "p": fitted.area_p_values[area.number - 1] if area.number else np.nan,
            }
            rows.append(row)
        return pd.DataFrame(rows)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each area's step at its edge, and each slope in which it differs from the default, with 95% intervals."""
        return difference_table(self.fitted)

    @cached_property
    def effects(self) -> pd.DataFrame:
        """With ``effect_of``: that column's effect in each region, on the planes' scale, with its 95% interval."""
        return effect_table(self.fitted)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Each plane's terms, with 95% intervals that take the areas as given."""
        return coefficient_table(self.fitted)

    @cached_property
    def edges(self) -> pd.DataFrame:
        """Each edge on one predictor, with its 95% interval. Known edges add the jump there, with its own."""
        return edge_table(self.fitted)

    def __repr__(self) -> str:
        return printable(fit_text(self.account, self))

    def _repr_html_(self) -> str:
        def table(title: str, frame: pd.DataFrame, **more: Any) -> str:
            figure: Callable[[float], str] = number_text
            return f"<h4>{title}</h4>{frame.to_html(float_format=figure, na_rep='–', **more)}" if len(frame) else ""

        lines = results.lines_of(self.fitted, self.account.lead)
        with pd.option_context("display.max_colwidth", None):
            tables = (
                table("The headline's figures", pd.DataFrame(lines, columns=results.HEADER), index=False)
                + table("Errors", self.errors)
                + table(
                    "Areas", self.areas[["area", "rule", "equation", "rows", "mse", "comes_back", "p"]], index=False
                )
                + table(
                    "Steps at the edges, and slopes against the default's, with 95% intervals",
                    self.differences,
                    index=False,
                )
                + table("Edges, with 95% intervals", self.edges, index=False)
            )
        notes = "".join(f"<p>Note: {escape(note)}</p>" for note in self.notes)
        # The class keeps MathJax from reading a name with $ signs as a formula.
        further = "".join(f"<p>{escape(statement.hedged)}</p>" for statement in self.account.further)
        verdict = f"<p><b>{escape(self.headline)}</b></p>{further}<p><b>Verdict:</b> {escape(self.verdict)}</p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{verdict}{tables}{notes}</div>'


def measures_of(fitted: Fitted) -> list[str]:
    return ["mse", "rmse", "r2"] if fitted.family.is_judged_by_mse else ["mse", "rmse", "r2", "deviance", "explained"]


def edge_table(fitted: Fitted) -> pd.DataFrame:
    rows = []
    for edge in fitted.edges:
        predictor = fitted.inputs[edge.feature]
        shown = places_in_units(predictor, [edge.value, edge.low, edge.high])
        rows.append((edge.area, predictor.name, *shown, *(edge.jump or (np.nan,) * 3)))
    table = pd.DataFrame(rows, columns=["area", "feature", "value", "low", "high", "jump", "jump_low", "jump_high"])
    return table if any(edge.is_known for edge in fitted.edges) else table.iloc[:, :5]


def fit_text(account: Account, found: Assessment | None) -> str:
    """All that is known of a fit, for a terminal. Without an assessment there is no verdict."""
    fitted = account.fitted
    comparisons = {"Training": fitted.training}
    headline = [account.headline, *(statement.hedged for statement in account.further)]
    notes = [*fitted.notes, *adjustment_notes(fitted)]
    if found is not None:
        headline.append(f"Verdict: {found.verdict}")
        notes = found.notes
        if found.heldout is not None:
            comparisons["Held-out"] = found.heldout

    errors = {}
    for rows, comparison in comparisons.items():
        for model, each in zip(("one plane", "CALR"), comparison.errors(), strict=True):
            errors[f"{rows}, {model}"] = [getattr(each, measure) for measure in shown_measures(fitted.family)]
    remarks = _remarks(fitted, found.came_back if found else None)
    areas = areas_text(fitted.areas, fitted.epsilon, fitted.delta, notes, loss_name(fitted.model), remarks)
    return "\n\n".join(
        [
            "\n".join(headline),
            *_figures_texts(account),
            areas,
            errors_text(errors, list(shown_measures(fitted.family).values())),
        ]
    )


def _figures_texts(account: Account) -> Iterator[str]:
    """A small table for each change that holds, and for each known edge."""
    held = [statement for statement in account.statements if statement.holds or statement.is_planned]
    for number, statement in enumerate(held, 1):
        assert statement.told is not None
        lines = results.lines_of(account.fitted, statement)
        title = f"Change {number}, with 95% intervals. {results.evidence_text(statement.told)}"
        method = [f"  {method_text(statement.told)}"] if isinstance(statement.told, Planned) else []
        yield "\n".join([title, *(f"  {what}: {estimate}" for what, estimate in lines), *method])


def _remarks(fitted: Fitted, came_back: list[str] | None) -> dict[int, list[str]]:
    """By area number, the lines on how steady it is, on what differs there, and on its edges."""
    remarks: dict[int, list[str]] = {area.number: [] for area in fitted.areas}
    for area in fitted.areas if fitted.treatment is not None else ():
        remarks[area.number].append(f"Effect: {effect_clause(effect_in(fitted, area.number))}")
    if came_back is not None:
        for number, p in enumerate(fitted.area_p_values, 1):
            remarks[number].append(f"Came back in {came_back[number]} resamples; {p_text(p)}")
    for number, terms in difference_table(fitted).groupby("area"):
        surest = terms.nsmallest(DIFFERENCES_PRINTED, "p").sort_index()
        for row in surest.itertuples():
            estimate = effect_text(fitted.model, row.difference, row.low, row.high)
            if row.Index == terms.index[0] and row.term == INTERCEPT:
                remarks[number].append(f"{step_name(fitted, number)}: {estimate}")
            else:
                remarks[number].append(f"Differs from the default in {row.term} by {estimate}")
        if len(terms) > DIFFERENCES_PRINTED:
            remarks[number].append(f"It differs in {len(terms)} terms in all, and these are the surest")
    for edge in fitted.edges:
        remarks[edge.area].append(edge.text(fitted.model))
    return remarks
