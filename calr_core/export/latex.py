"""The model as a LaTeX formula, with the numbers that the cards show."""

import re
from collections.abc import Sequence

from calr_core.model import CALF
from calr_core.model.calf import predictors_of
from calr_core.text.describe import AreaText, default_last
from calr_core.text.names import modelled_name, term_name

_IN_TEXT = {mark: "\\" + mark for mark in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
}
_OPERATORS = {"≤": r"\le", "≥": r"\ge", "×": r"\cdot", "<": "<", "+": "+", "-": "-", "=": "="}
_NUMBER = r"-?[0-9.]+(?:e[+-][0-9]+)?"


def latex_formula(model: CALF, areas: Sequence[AreaText]) -> str:
    """A ``cases`` environment, for amsmath."""
    target = modelled_name(model)
    names = [name for predictor in predictors_of(model) for name in (term_name(predictor), predictor.name)]
    lines = []
    for area in default_last(areas):
        rule = r" \text{ and } ".join(_mathematics(condition, names) for condition in area.conditions)
        equation = _mathematics(area.equation.removeprefix(f"{target} = "), names)
        lines.append(f"  {equation} & " + (rf"\text{{if }} {rule}" if area.number else r"\text{otherwise}"))
    return f"\\[\n{_text(target)} = \\begin{{cases}}\n" + " \\\\\n".join(lines) + "\n\\end{cases}\n\\]\n"


def _text(words: str) -> str:
    return r"\text{" + "".join(_IN_TEXT.get(letter, letter) for letter in words) + "}"


def _mathematics(sentence: str, names: Sequence[str]) -> str:
    """Numbers and operators become mathematics. Names are matched first, so nothing in one is taken for either."""
    name = "|".join(map(re.escape, sorted(set(names), key=len, reverse=True)))
    tokens = re.findall(rf"(?:(-?)({name})|({_NUMBER})|([≤≥<×+=-]))(?: |$)|(.+?)(?: (?=[≤≥<] )|$)", sentence, re.DOTALL)
    if any(rest for *_, rest in tokens) and not re.search("[≤≥]| < ", sentence):
        return _text(sentence)
    parts = []
    for minus, word, number, operator, rest in tokens:
        number = re.sub(r"e\+?(-?)0*([0-9]+)", r" \\cdot 10^{\1\2}", number)
        parts.append(number or _OPERATORS.get(operator) or minus + _text(word or rest))
    return " ".join(parts)
