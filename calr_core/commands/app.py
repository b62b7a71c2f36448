"""``calr app``: start Streamlit with the project's settings, from wherever the package is installed."""

import gc
import importlib
import ipaddress
import os
import socket
import threading
import time
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from calr_core.errors import CALRError
from calr_core.export import analysis
from calr_core.tables.read import bytes_of
from calr_core.workers.compiling import compiler

OPENING_FILE = "CALR_OPENING_FILE"


def serve(args: Namespace) -> None:
    from streamlit.web import cli as streamlit

    if args.file is not None:
        data = bytes_of(args.file)
        if analysis.is_an_analysis(args.file.name, data):
            analysis.unpacked(data)
        os.environ[OPENING_FILE] = str(args.file.resolve())
    _check_address(args.host, args.port)
    _set_the_libraries_aside()
    compiler()
    package = Path(__file__).parents[1]
    folder = package / "_app" if (package / "_app").is_dir() else package.parent
    port = args.port or next((port for port in range(8501, 8601) if _is_free(args.host, port)), 8501)
    keep_to_this_machine()
    threading.Thread(target=_announce, args=(args.host, port), daemon=True).start()
    flags = streamlit_flags(args.host, port, args.no_browser)
    streamlit.main(["run", str(folder / "app.py"), *flags], prog_name="calr app", standalone_mode=False)


def _set_the_libraries_aside() -> None:
    """Streamlit collects garbage after every run, and would walk the libraries' million objects each time.

    They are frozen before anyone visits, since whatever is frozen is never freed.
    """
    importlib.import_module("calr_core.export.report")
    gc.freeze()


def streamlit_flags(host: str, port: int, headless: bool) -> list[str]:
    """On loopback, only its own names are served, so that no website can reach the app by renaming itself to it.

    Streamlit's welcome message is off, since it would ask another site for this machine's public address.
    """
    flags = [f"--server.address={host}", f"--server.port={port}", "--server.fileWatcherType=none"]
    if headless:
        flags.append("--server.headless=true")
    # This option is hidden, and so may go in a later Streamlit.
    if _has_option("logger.hideWelcomeMessage"):
        flags.append("--logger.hideWelcomeMessage=true")
    names = dict.fromkeys([host, "localhost", "127.0.0.1", "::1"]) if _is_loopback(host) else {}
    return flags + [f"--server.allowedHosts={name}" for name in names]


def _has_option(name: str) -> bool:
    from streamlit.web import cli

    return any(f"--{name}" in option.opts for option in cli.main.commands["run"].params)


def keep_to_this_machine() -> None:
    """Streamlit also looks the address up whenever a page from elsewhere tries to connect. No option stops that."""
    with suppress(ImportError):
        from streamlit import net_util

        for lookup in ("get_external_ip", "get_internal_ip"):
            setattr(net_util, lookup, lambda: None)


def _announce(host: str, port: int) -> None:
    everywhere = host in ("0.0.0.0", "::", "")
    local = {"::": "::1"}.get(host, "127.0.0.1") if everywhere else host
    while True:
        with suppress(OSError), socket.create_connection((local, port), timeout=1):
            break
        time.sleep(0.1)
    name = f"[{local}]" if ":" in local else local
    others = (
        f" Other machines reach it at http://{socket.gethostname()}:{port}, with no password." if everywhere else ""
    )
    print(f"CALR Explorer is at http://{name}:{port}. Stop it with Ctrl+C.{others}", flush=True)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _is_free(host: str, port: int) -> bool:
    try:
        _check_address(host, port)
    except CALRError:
        return False
    return True


def _check_address(host: str, port: int | None) -> None:
    if port is not None and not 0 < port < 2**16:
        raise CALRError(f"The port must be from 1 to 65535; got {port}.")
    try:
        socket.create_server((host, port or 0), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, TypeError) as error:
        raise CALRError(f"Cannot listen on {host!r} ({error}). Choose another --port or --host.") from error
