"""`chargepark backup`: a whole copy of the database, whether or not the daemon runs."""

import argparse
import os
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import mkstemp

from edge.commands._records import stored_records
from edge.errors import InputError, WorkError
from edge.model.clock import SystemClock
from edge.store.files import DamageError, put_in_place
from edge.store.gaps import mark_as_backup
from edge.store.last_site import find_site
from edge.store.reader import Reader
from edge.store.state_dir import add_site_options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the copy; it must not exist yet")
    add_site_options(parser)


def run(arguments: argparse.Namespace) -> int:
    target: Path = arguments.file
    site, state_dir = find_site(arguments)
    with stored_records(state_dir) as reader:
        try:
            if target.exists():
                raise InputError(
                    f"{target}: expected the name of a new file, found one that exists"
                )
            # Readable by its owner alone, since it holds the residents' keys.
            descriptor, name = mkstemp(prefix=".chargepark-", dir=target.parent)
        except OSError as error:
            raise InputError(f"{target}: cannot be written: {error.strerror}") from error
        os.close(descriptor)
        draft = Path(name)
        try:
            stays = _copy(reader, draft, SystemClock(site.clock).now().site_s)
            put_in_place(draft, target)
        except (sqlite3.OperationalError, OSError) as error:
            raise WorkError(f"{target}: the backup failed: {error}") from error
        finally:
            draft.unlink(missing_ok=True)
    print(f"{target} has {stays} stays.")
    return 0


def _copy(reader: Reader, draft: Path, now_s: float) -> int:
    with closing(sqlite3.connect(draft)) as copy:
        reader.copy_to(copy)
        # One file, with no log beside it.
        copy.execute("PRAGMA journal_mode = DELETE")
        if copy.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            raise DamageError("database disk image is malformed")
        mark_as_backup(copy, now_s)
        return sum(1 for _ in Reader(copy).stays())
