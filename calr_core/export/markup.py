"""The comparison and the area cards as HTML, shared by the report and the app. All text is escaped here."""

import math
import re
from collections.abc import Iterable, Sequence
from html import escape

from calr_core.analysis.changes.account import Account, Statement
from calr_core.analysis.comparison import Comparison, shown_measures
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.differences import INTERCEPT, difference_table, step_name
from calr_core.analysis.verdict.assessment import Assessment
from calr_core.analysis.verdict.questions import answers_of
from calr_core.analysis.wording import results
from calr_core.figures.style import area_colour
from calr_core.numerals import number_text, p_cell
from calr_core.text.describe import AreaText, default_last
from calr_core.text.names import area_name, capitalised, loss_name
from calr_core.text.summary import effect_text

NARROW_CARD_LETTERS = 220
MARKS = {"yes": "✓", "partly": "~", "no": "✗", "none": "○"}
STYLE = """
.calr-table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; font-size: .9rem }
.calr-table th, .calr-table td { padding: .3rem .6rem; text-align: right; border-bottom: 1px solid #8884 }
.calr-table th { font-weight: 600 }
.calr-table tr > :first-child { text-align: left; overflow-wrap: anywhere }
.calr-table.wordy th, .calr-table.wordy td, .calr-table.facts th, .calr-table.facts td { text-align: left }
.calr-cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(310px, 1fr)); gap: .75rem }
.calr-cards.wide { grid-template-columns: repeat(auto-fill, minmax(min(100%, 500px), 1fr)) }
.calr-card { border: 1px solid #8885; border-left: 6px solid; border-radius: .5rem; padding: .6rem .8rem;
  font-size: .9rem; overflow-wrap: anywhere }
.calr-card.faded { opacity: .45 }
.calr-card header { display: flex; justify-content: space-between; margin-bottom: .3rem }
.calr-card dl { display: grid; grid-template-columns: auto 1fr; gap: .25rem .7rem; margin: 0; padding: 0 }
.calr-card dd div { padding-left: 1.6em; text-indent: -1.6em }
.calr-card dd span { display: inline-block; text-indent: 0 }
.calr-card dt, .calr-quiet { opacity: .7; font-weight: normal; font-size: .9rem }
.calr-card dt, .calr-card dd { margin: 0; padding: 0; font-size: .9rem }
.calr-verdict { --tone: #8A8F98; border-left: 6px solid var(--tone); border-radius: .4rem; padding: .45rem .8rem;
  background: color-mix(in srgb, var(--tone) 13%, transparent); line-height: 1.4; overflow-wrap: anywhere }
.calr-replies { display: flex; flex-wrap: wrap; gap: .4rem; align-items: flex-start }
.calr-reply { --tone: #8A8F98; border-radius: .4rem; padding: .3rem .7rem; font-size: .92rem; line-height: 1.4;
  background: color-mix(in srgb, var(--tone) 13%, transparent); overflow-wrap: anywhere }
.calr-reply[open] { flex: 1 1 20rem }
.calr-reply summary { cursor: pointer; list-style: none }
.calr-reply summary::after { content: " ▾"; opacity: .6 }
.calr-reply p { margin: .3rem 0; font-size: .9rem }
.calr-reply.yes { --tone: #1E9E57 }
.calr-reply.partly { --tone: #3D7FD8 }
.calr-reply.no { --tone: #E0A100 }
.calr-verdict.by-hand { --tone: #9A5FD0 }
.calr-findings p, .calr-headline p { margin: 0 0 .3rem; overflow-wrap: anywhere; font-size: .95rem }
.calr-headline p { font-size: 1.15rem; font-weight: 600; line-height: 1.35; margin: 0 }
.calr-headline.draft { opacity: .55 }
.calr-change { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 380px), 1fr)); gap: 0 2rem;
  align-items: start; margin-bottom: 1rem }
.calr-change p { margin: .3rem 0; font-size: .95rem; overflow-wrap: anywhere }
.calr-name { white-space: nowrap }
.calr-dot { display: inline-block; width: .7em; height: .7em; border-radius: 50%; margin-right: .4em }
"""


class Html(str):
    """Markup that is safe already."""


def safe(cell: object) -> str:
    if isinstance(cell, Html):
        return cell
    if isinstance(cell, float):
        return "–" if math.isnan(cell) else number_text(cell)
    return f"{cell:,}" if isinstance(cell, int) else escape(str(cell))


def table_html(header: Sequence[object], rows: Iterable[Sequence[object]], name: str = "") -> str:
    head = _row_html("th", header)
    body = "".join(_row_html("td", row) for row in rows)
    return f'<table class="calr-table {name}"><thead>{head}</thead><tbody>{body}</tbody></table>'


def _row_html(tag: str, cells: Sequence[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{safe(cell)}</{tag}>" for cell in cells) + "</tr>"


def area_label(area: AreaText) -> Html:
    return number_label(area.number)


def number_label(number: int) -> Html:
    dot = f'<span class="calr-dot" style="background:{area_colour(number)}"></span>'
    return Html(f'<span class="calr-name">{dot}{area_name(number)}</span>')


def legend_html(areas: Sequence[AreaText]) -> str:
    labels = "".join(f"<span>{area_label(area)}</span>" for area in default_last(areas))
    return f'<div class="calr-legend">{labels}</div>'


def comparison_html(fitted: Fitted, heldout: Comparison | None) -> str:
    """With no area, one plane stands beside the plain mean."""
    measures = shown_measures(fitted.family)
    models = ("one plane", "CALR") if fitted.model.areas else ("no predictors", "one plane")
    rows = []
    for label, comparison in (("Training", fitted.training), ("Held-out", heldout)):
        known = (comparison.errors_of_the_mean(), *comparison.errors()) if comparison else (None,) * 3
        for model, errors in zip(models, known[1:] if fitted.model.areas else known[:2], strict=True):
            *sizes, share = (getattr(errors, measure, math.nan) for measure in measures)
            rows.append([f"{label}, {model}", *sizes, "–" if math.isnan(share) else f"{share:.3f}"])
    return table_html(["Rows and model", *measures.values()], rows, "comparison")


def area_errors_html(fitted: Fitted, heldout: Comparison | None) -> str:
    rows = []
    for area in default_last(fitted.areas):
        held = [errors.deviance for errors in heldout.errors(fitted.labels == area.number)] if heldout else ["–"] * 2
        rows.append((area_label(area), area.rows, area.deviance_linear, area.deviance, *held))
    within = f"{capitalised(loss_name(fitted.model))} within"
    header = (within, "Rows", "Training, one plane", "Training, CALR", "Held-out, one plane", "Held-out, CALR")
    return table_html(header, rows, "area-errors")


def differences_html(fitted: Fitted, with_p: bool) -> str:
    """``with_p`` adds each area's own p-value, which allows for the search."""
    rows = []
    table = difference_table(fitted)
    for number, terms in table.groupby("area"):
        area = [area_label(fitted.areas[number]), p_cell(fitted.area_p_values[number - 1]) if with_p else "–"]
        for _, term, value, low, high, p in terms.itertuples(index=False):
            is_the_step = area[0] and term == INTERCEPT
            name = step_name(fitted, number) if is_the_step else f"{term}, against the default"
            rows.append((*area, name, effect_text(fitted.model, value, low, high, label=""), p_cell(p)))
            area = ["", ""]
    header = ("Area", "The area's p", "Term", "Difference (95% interval)", "The term's p")
    return table_html(header, rows, "differences wordy")


def headline_html(account: Account, is_a_draft: bool = False) -> str:
    """A draft is faint, since the resamples may yet turn its change down."""
    return f'<div class="calr-headline{" draft" * is_a_draft}"><p>{escape(account.headline)}</p></div>'


def changes_html(account: Account, with_formulas: bool = False) -> str:
    """Each sentence, with its evidence and the table of its figures."""
    return "".join(_change_html(account.fitted, each, with_formulas) for each in [account.lead, *account.further])


def _change_html(fitted: Fitted, statement: Statement, with_formula: bool) -> str:
    evidence = "" if statement.told is None else results.evidence_text(statement.told)
    words = f"<p><b>{escape(statement.hedged)}</b></p>"
    words += f"<p>{escape(evidence)} {escape(results.regression_text(fitted, statement))}</p>"
    if with_formula:
        words += f'<p class="calr-quiet"><code>{escape(results.formula_of(fitted, statement))}</code></p>'
    lines = results.lines_of(fitted, statement)
    return (
        f'<section class="calr-change"><div>{words}</div>{table_html(results.HEADER, lines) if lines else ""}</section>'
    )


def rules_html(fitted: Fitted) -> str:
    """The rules as plain lines, for a screen that is too narrow for the rule table."""
    lines = "".join(f"<p>{area_label(area)}: {escape(area.rule)}</p>" for area in default_last(fitted.areas))
    return f'<div class="calr-findings calr-narrow">{lines}</div>'


def verdict_html(found: Assessment) -> str:
    return f'<div class="calr-verdict"><b>Verdict:</b> {escape(found.verdict)}</div>'


def answers_html(found: Assessment) -> str:
    """The three answers in a row. Each opens its evidence, and the first also the verdict on all the areas."""
    parts = []
    for k, (tone, title, figures, evidence) in enumerate(answers_of(found)):
        summary = f"<b>{MARKS[tone]} {escape(title)}:</b> {escape(figures)}"
        words = f"<p>{escape(evidence)}</p>" * (evidence != found.verdict) + verdict_html(found) * (k == 0)
        parts.append(f'<details class="calr-reply {tone}"><summary>{summary}</summary>{words}</details>')
    return f'<div class="calr-replies">{"".join(parts)}</div>'


def by_hand_html(fitted: Fitted, solved: Fitted | None) -> str:
    """What stands in the verdict's place for a model that was adjusted by hand."""
    beside = f", against the solver's {number_text(solved.training.errors()[1].deviance)}" if solved else ""
    return (
        f'<div class="calr-verdict by-hand"><b>Adjusted by hand:</b> training {loss_name(fitted.model)} '
        f"{number_text(fitted.training.errors()[1].deviance)}{beside}. Its errors, held-out ones too, "
        "rest on areas chosen after seeing the rows, so there is no verdict.</div>"
    )


def cards_html(fitted: Fitted, highlight: int | None = None) -> str:
    """A card for each region, with its rule, its equation, its edges and its error."""
    cards = "".join(_card_html(fitted, area, highlight) for area in default_last(fitted.areas))
    is_wide = any(len(area.rule + area.equation) > NARROW_CARD_LETTERS for area in fitted.areas)
    classes = "calr-cards wide" if is_wide else "calr-cards"
    return f'<div class="{classes}">{cards}</div>'


def _card_html(fitted: Fitted, area: AreaText, highlight: int | None) -> str:
    first, *others = area.conditions
    rule = _line(first) + "".join(_line(f"and {condition}") for condition in others)
    entries = [
        f'<dt>Where</dt><dd class="rule">{rule}</dd>',
        f'<dt>Plane</dt><dd class="equation">{_line(area.equation)}</dd>',
    ]
    if area.percentages:
        entries.append(f"<dt>That is</dt><dd>{escape(area.percentages)}</dd>")
    edges = [edge.text(fitted.model) for edge in fitted.edges if edge.area == area.number]
    if edges:
        lines = "".join(f"<div>{escape(text)}</div>" for text in edges)
        entries.append(f"<dt>Edges</dt><dd>{lines}</dd>")
    error = f"training {loss_name(fitted.model)} {safe(area.deviance)} (one plane: {safe(area.deviance_linear)})"
    entries.append(f"<dt>Error</dt><dd>{error}</dd>")

    classes = "calr-card" if highlight in (None, area.number) else "calr-card faded"
    return (
        f'<section class="{classes}" style="border-left-color:{area_colour(area.number)}">'
        f'<header><b>{area.name}</b><span class="calr-quiet">{area.rows:,} rows</span></header>'
        f"<dl>{''.join(entries)}</dl></section>"
    )


def _line(formula: str) -> str:
    """A formula that wraps between its terms, not within them."""
    terms = re.split(r"(?<![≤≥=]) (?=[-+≤≥=] )", formula)
    return "<div>" + " ".join(f"<span>{escape(term)}</span>" for term in terms) + "</div>"
