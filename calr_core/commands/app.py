"""``calr app``: start Streamlit with the project's settings, from wherever the package is installed."""

import os
import socket
from argparse import Namespace
from pathlib import Path

from calr_core.errors import CALRError
from calr_core.solvers.compiling import compiler
from calr_core.tables.read import bytes_of

OPENING_FILE = "CALR_OPENING_FILE"


def serve(args: Namespace) -> None:
    from streamlit.web import cli as streamlit

    if args.file is not None:
        bytes_of(args.file)
        os.environ[OPENING_FILE] = str(args.file.resolve())
    _check_address(args.host, args.port)
    compiler()
    package = Path(__file__).parents[1]
    folder = package / "_app" if (package / "_app").is_dir() else package.parent
    options = {"server.address": args.host, "server.fileWatcherType": "none"}
    if args.no_browser:
        options["server.headless"] = True
    if args.port is not None:
        options["server.port"] = args.port
    flags = [f"--{name}={value}" for name, value in options.items()]
    streamlit.main(["run", str(folder / "app.py"), *flags], prog_name="calr app", standalone_mode=False)


def _check_address(host: str, port: int | None) -> None:
    if port is not None and not 0 < port < 2**16:
        raise CALRError(f"The port must be from 1 to 65535; got {port}.")
    try:
        socket.create_server((host, port or 0), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, TypeError) as error:
        raise CALRError(f"Cannot listen on {host!r} ({error}). Choose another --port or --host.") from error
