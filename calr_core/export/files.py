"""Writing output files whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from calr_core.errors import CALRError


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse, before any work is done, outputs that could not be written or would destroy something."""
    for position, output in enumerate(outputs):
        if any(_same_file(output, other) for other in inputs):
            raise CALRError(
                f"The output {str(output)!r} is also an input, and would overwrite it. Choose another name."
            )
        if any(_same_file(output, other) for other in outputs[:position]):
            raise CALRError(f"Two outputs would both go to {str(output)!r}. Give each its own name.")
        if os.path.isdir(output) or not os.path.isdir(output.parent):  # noqa: PTH112 - Path.is_dir can raise
            raise CALRError(f"Cannot write {str(output)!r}: name a file in a folder that exists.")


def write_whole(path: Path, pieces: Iterable[str]) -> None:
    """Write beside the file and swap, so that a failure leaves what was there."""
    try:
        if path.exists() and not path.is_file():
            _write(path, pieces)
            return
        real = path.resolve()
        draft = real.with_name(f".calr-{secrets.token_hex(4)}.part")
        try:
            _write(draft, pieces)
            if real.exists():
                shutil.copymode(real, draft)
            draft.replace(real)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise CALRError(f"Cannot write {str(path)!r}: {error.strerror}. Choose another place.") from error


def _write(path: Path, pieces: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(pieces)


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
