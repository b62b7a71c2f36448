"""One worker process, and how its parent talks to it.

A worker reads pickled work from its standard input, and writes its progress and its result to its standard output.
It ends when that input does, so none outlives its parent.
"""

import os
import pickle
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, TypeVar, cast

from calr_core.errors import CALRError
from calr_core.solvers.monitor import Progress

T = TypeVar("T")
Work = Callable[[Progress], T]

# So often a worker reports, and can be stopped.
REPORT_SECONDS = 0.2
# A busy parent reads a pipe only now and then, so each time it should get much.
PIPE_BYTES = 2**20


def python_running(function: Callable[[], None], **streams: Any) -> subprocess.Popen:
    """A new Python that calls this function, and not the parent's main script."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    # The parent handles Ctrl+C, and may get it while the child is still importing.
    ignoring = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"
    code = f"{ignoring}; from {function.__module__} import {function.__name__}; {function.__name__}()"
    return subprocess.Popen([sys.executable, "-P", "-c", code], env=environment, **streams)


class Gone(Exception):
    """The process at the other end has ended."""


class _Stopped(BaseException):
    """Whoever asked for the work no longer wants it."""


class Worker:
    def __init__(self) -> None:
        self._process = python_running(serve, stdin=subprocess.PIPE, stdout=subprocess.PIPE, pipesize=PIPE_BYTES)
        self._orders = cast(IO[bytes], self._process.stdin)
        self._answers = cast(IO[bytes], self._process.stdout)

    def run(self, work: Work[T], progress: Progress) -> T:
        """An exception that ``progress`` raises stops the work, as it would in this process."""
        _send(self._orders, work)
        stop: BaseException | None = None
        kind, content = _received(self._answers)
        while kind == "progress":
            try:
                progress(*content)
            except BaseException as raised:
                stop = raised
            _send(self._orders, stop is None)
            kind, content = _received(self._answers)
        if stop is not None or kind == "error":
            raise stop or content
        return content

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def end(self) -> None:
        self._process.kill()
        self._process.wait()


def serve() -> None:
    """A worker's life."""
    orders = sys.stdin.buffer
    # Whatever a library prints must not mix with the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if hasattr(os, "nice"):
        # The page and the browser go first.
        os.nice(5)
    reported = 0.0

    def progress(share: float, doing: str) -> None:
        nonlocal reported
        if time.monotonic() - reported >= REPORT_SECONDS:
            _send(answers, ("progress", (share, doing)))
            if not _received(orders):
                raise _Stopped
            reported = time.monotonic()

    def outcome(work: Work[Any]) -> tuple[str, Any]:
        try:
            return "result", work(progress)
        except (Exception, _Stopped) as error:
            if not isinstance(error, CALRError | _Stopped):
                # A pickled error loses its traceback.
                error.add_note(traceback.format_exc())
            return "error", error

    with suppress(Gone):
        while True:
            _send(answers, outcome(_received(orders)))
    # Nothing is left to save, and Python would complain that it cannot flush to a parent that has gone.
    os._exit(0)


def _send(stream: IO[bytes], message: Any) -> None:
    packed = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    try:
        stream.write(packed)
        stream.flush()
    except OSError as error:
        raise Gone from error


def _received(stream: IO[bytes]) -> Any:
    try:
        return pickle.load(stream)
    except (EOFError, OSError, pickle.UnpicklingError) as error:
        raise Gone from error
