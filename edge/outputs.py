"""Files that a command writes for its user."""

from pathlib import Path
from typing import TextIO

from edge.errors import InputError


def create_output(path: Path) -> TextIO:
    try:
        return path.open("w", encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def check_output(path: Path | None, *inputs: Path | None) -> None:
    """Refuses a bad path before the work is done, and leaves any file there as it is."""
    if path is None:
        return
    if any(other and path.resolve() == other.resolve() for other in inputs):
        raise InputError(f"{path}: expected a file to write, found one that this command reads")
    existed = path.exists()
    try:
        if not path.is_fifo():
            path.open("a").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    if not existed:
        path.unlink()
