"""Showing text safely, and the page's style."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Literal

import streamlit as st

from calr_core.errors import CALRError
from calr_core.export.markup import STYLE, safe


def add_style() -> None:
    st.html(f"<style>{STYLE}{Path(__file__).with_name('style.css').read_text(encoding='utf-8')}</style>")


def literal(text: str) -> str:
    """Text for a place that renders Markdown. A word joiner after each mark also stops links, emoji and arrows."""
    return re.sub(
        r"([!-/:-@\[-`{-~])", lambda mark: "\\" + mark[1] + "\u2060" * (mark[1] in ":@-<>=~"), " ".join(text.split())
    ).replace("www\\.", "www\u2060\\.")


@contextmanager
def errors_in_place() -> Iterator[None]:
    try:
        yield
    except CALRError as error:
        st.error(literal(str(error)))


def title(words: str, about: str = "") -> None:
    st.html(f'<div class="calr-title"><h1>{escape(words)}</h1><span class="calr-quiet">{escape(about)}</span></div>')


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
