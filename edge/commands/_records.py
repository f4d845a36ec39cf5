"""What the commands that read the daemon's database share."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edge.errors import InputError, WorkError
from edge.store.files import is_damage
from edge.store.reader import Reader, reading
from edge.store.schema import FILE_NAME


@contextmanager
def stored_records(state_dir: Path) -> Iterator[Reader]:
    path = state_dir / FILE_NAME
    try:
        path.open("rb").close()
    except PermissionError as error:
        raise InputError(f"{path}: {error.strerror}. Run this with sudo.") from error
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Give the daemon's folder with --state-dir."
        ) from error
    try:
        with reading(path) as reader:
            yield reader
    except (sqlite3.Error, UnicodeDecodeError) as error:
        remedy = ". Start or restart the daemon, which salvages it." if is_damage(error) else ""
        raise WorkError(f"{path}: cannot be read: {error}{remedy}") from error
