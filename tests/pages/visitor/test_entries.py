from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.state import SessionState

from tests.pages.visit import Visit


def test_entries_outlast_a_run_that_a_newer_request_stops(monkeypatch):
    dispatch = SessionState._call_callbacks

    def stopped(state, **more):
        get_script_run_ctx().script_requests.request_stop()
        dispatch(state, **more)

    page = Visit("table=jumps")
    page.widget("areas").set_value(1)
    with monkeypatch.context() as patch:
        patch.setattr(SessionState, "_call_callbacks", stopped)
        before = page.widget("sql").set_value("duckdb")
        page._run(before)
    page._run(before)
    assert set(page.link.split("&")) == {"table=jumps", "areas=1", "sql=duckdb"}
