import socket
import sys

import pytest
import streamlit
from streamlit import net_util
from streamlit.web import cli
from streamlit.web.server.server_util import is_url_from_allowed_origins

from benchmarks.driver import served
from calr_core.commands import app
from calr_core.commands.app import keep_to_this_machine, streamlit_flags


def test_on_loopback_only_its_own_names_are_served():
    def status(port, host):
        head = f"GET /_stcore/stream HTTP/1.1\r\nHost: {host}:{port}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
        with socket.create_connection(("127.0.0.1", port)) as client:
            client.sendall(f"{head}Sec-WebSocket-Key: {'A' * 22}==\r\nSec-WebSocket-Version: 13\r\n\r\n".encode())
            return int(client.recv(100).split()[1])

    with served() as address:
        port = int(address.rpartition(":")[2])
        assert [status(port, host) for host in ("127.0.0.1", "localhost", "rebound.invalid")] == [101, 101, 403]


def test_nothing_looks_up_the_machines_public_address(monkeypatch):
    flags = streamlit_flags("0.0.0.0", 8501, headless=True)
    assert "--logger.hideWelcomeMessage=true" in flags
    assert not any("allowedHosts" in flag for flag in flags)
    for lookup in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, lookup, lambda: pytest.fail("An address was looked up."))
    keep_to_this_machine()
    assert not is_url_from_allowed_origins("http://elsewhere.invalid")


def test_the_app_does_without_streamlits_hidden_parts(monkeypatch):
    run = cli.main.commands["run"]
    monkeypatch.setattr(run, "params", [each for each in run.params if "hideWelcome" not in each.opts[0]])
    monkeypatch.delattr(streamlit, "net_util", raising=False)
    monkeypatch.setitem(sys.modules, "streamlit.net_util", None)
    app.keep_to_this_machine()
    assert not any("hideWelcome" in flag for flag in app.streamlit_flags("127.0.0.1", 8501, True))
