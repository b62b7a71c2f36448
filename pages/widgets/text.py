"""Showing text safely, and the page's style."""

import re
import string
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Literal

import streamlit as st

from calr_core.errors import CALRError
from calr_core.export.markup import STYLE, safe

PUNCTUATION = re.compile(f"[{re.escape(string.punctuation)}]")
LONGEST_WORD = 17
WORD_JOINER = "\u2060"


def add_style() -> None:
    st.html(f"<style>{STYLE}{Path(__file__).with_name('style.css').read_text(encoding='utf-8')}</style>")


def accept_decimal_commas() -> None:
    script = Path(__file__).with_name("commas.js").read_text(encoding="utf-8")
    st.components.v2.component("calr_commas", js=script)(key="commas", height=0)


def literal(text: str) -> str:
    """Text for a place that renders Markdown, with every punctuation mark escaped."""

    def escaped(match: re.Match[str]) -> str:
        mark = match[0]
        # Streamlit makes links, emoji and arrows even of escaped marks. An invisible character after them stops that.
        return f"\\{mark}{WORD_JOINER}" if mark in ":@-<>=~" else f"\\{mark}"

    one_line = " ".join(text.split())
    return PUNCTUATION.sub(escaped, one_line).replace("www\\.", f"www{WORD_JOINER}\\.")


@contextmanager
def errors_in_place() -> Iterator[None]:
    try:
        yield
    except CALRError as error:
        st.error(literal(str(error)))


def title(words: str, about: str = "") -> None:
    # A file's name has no space at which it could wrap.
    kind = "calr-title long" if max(map(len, words.split()), default=0) > LONGEST_WORD else "calr-title"
    st.html(f'<div class="{kind}"><h1>{escape(words)}</h1><span class="calr-quiet">{escape(about)}</span></div>')


def heading(words: str, about: str = "") -> None:
    st.html(f'<div class="calr-title"><h2>{escape(words)}</h2><span class="calr-quiet">{escape(about)}</span></div>')


def aside(words: str, width: Literal["stretch", "content"] | int = "stretch") -> None:
    st.html(f'<div class="calr-quiet">{escape(words)}</div>', width=width)


def bullets(items: Iterable[str]) -> None:
    st.html(f'<ul class="calr-list">{"".join(f"<li>{escape(item)}</li>" for item in items)}</ul>')


def tiles_html(tiles: Sequence[tuple[str, object, str]]) -> str:
    """A row of headline figures, each with a label above and a remark beside."""
    cells = (
        f'<div class="calr-tile"><div class="calr-quiet">{escape(label)}</div>'
        f'<b>{safe(value)}</b> <span class="calr-quiet">{escape(remark)}</span></div>'
        for label, value, remark in tiles
    )
    return f'<div class="calr-tiles">{"".join(cells)}</div>'


def width_of_a_list(shown: str) -> int:
    """In pixels, for a select box that shows these words: its arrow and padding, and about 7 for each letter."""
    return min(66 + 7 * len(shown), 260)
