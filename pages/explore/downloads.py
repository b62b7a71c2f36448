"""The downloads. Each is made only when it is asked for."""

from collections.abc import Callable

import streamlit as st

from calr_core.analysis.comparison import Comparison
from calr_core.analysis.viewpoint import Viewpoint
from calr_core.export.formats import FORMATS, Format, Work
from calr_core.tables.design import design_notes
from pages.shared import state
from pages.shared.fits import Result


def notes_of(result: Result) -> list[str]:
    sampled = [f"Only a sample of {len(result.design.y)} rows was fitted."] * bool(result.request.sample)
    return design_notes(result.design) + sampled


def show(result: Result, viewpoint: Viewpoint) -> None:
    table, heldouts = result.request.table, state.cache("heldout")

    def maker(output: Format) -> Callable[[], bytes]:
        def make() -> bytes:
            assert table.reading is not None
            heldout = heldouts.get(result.key)
            work = Work(
                table.source.file_name,
                table.options,
                table.reading,
                result.estimator,
                result.fitted,
                heldout if isinstance(heldout, Comparison) else None,
                [*filter(None, [table.source.about]), *table.account.notes, *notes_of(result)],
                viewpoint,
                sampled=bool(result.request.sample),
                weights=result.request.weights,
            )
            return b"".join(piece.encode() for piece in output.pieces(work))

        return make

    with st.popover("Download", icon=":material/download:"):
        for output in FORMATS.values():
            st.download_button(
                output.title, maker(output), output.file_name, output.mime, on_click="ignore", width="stretch"
            )
        st.download_button(
            "The table itself", table.source.contents, table.source.file_name, on_click="ignore", width="stretch"
        )
