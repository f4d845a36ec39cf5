"""What the commands that read the daemon's database share."""

import argparse
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from edge.errors import InputError, WorkError
from edge.site.model import Site
from edge.store.files import is_damage
from edge.store.reader import Reader, reading
from edge.store.schema import FILE_NAME
from edge.store.state_dir import state_dir_of


@contextmanager
def stored_records(arguments: argparse.Namespace, site: Site) -> Iterator[Reader]:
    path = state_dir_of(arguments, site) / FILE_NAME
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
