"""The server's flags, whose turn it is, and the declared options and choices."""

import re
import socket
import threading
from contextlib import suppress

import pytest
from streamlit import net_util
from streamlit.web.server.server_util import is_url_from_allowed_origins

from benchmarks.driver import served
from calr_core import CALRegressor
from calr_core.cli import main
from calr_core.commands.app import keep_to_this_machine, streamlit_flags
from calr_core.options import parameter_of
from calr_core.solvers.settings import OPTIONS
from pages.visitor import choices
from pages.work import turns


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


def test_pictures_go_before_folds_that_came_first():
    order, folding, drawn = [], threading.Event(), threading.Event()

    def folds():
        with turns.taken(), turns.behind_pictures():
            folding.set()
            while not drawn.wait(0.01):
                turns.give_way()
            order.append("folds")

    thread = threading.Thread(target=folds)
    thread.start()
    folding.wait()
    with turns.taken():
        order.append("pictures")
        drawn.set()
    thread.join()
    assert order == ["pictures", "folds"]


def test_the_estimator_and_the_command_agree_with_the_declared_options(capsys):
    defaults = CALRegressor().get_params() | {"n_areas": None}
    own = {name: defaults.pop(name) for name in ("solver", "axis_aligned", "record_steps", "warm_start")}
    assert defaults == {parameter_of(name): option.default for name, option in OPTIONS.items()}
    assert all(
        re.search(rf"^ +(\w+, )?{name}(, \w+)? :", CALRegressor.__doc__, re.MULTILINE) for name in defaults | own
    )
    with suppress(SystemExit):
        main(["fit", "--help"])
    assert {f"--{o.flag or name.replace('_', '-')}" for name, o in OPTIONS.items()} <= set(
        capsys.readouterr().out.split()
    )


def test_each_choice_has_its_own_name_and_released_names_stay():
    links = [choice.link for choice in choices.DECLARED]
    released = "table target features fill areas tau epsilon delta seed solver sample boxes facets least seconds draws"
    released += " enclosure margin across up at area rows layers check honest predict point learn lesson try shape size"
    assert len(set(links)) == len(links)
    assert set(released.split()) <= set(links)
