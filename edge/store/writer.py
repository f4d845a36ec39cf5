"""Gets changes into the database, and the database back on its feet when it is damaged."""

import sqlite3
import time
from collections.abc import Sequence
from contextlib import suppress
from math import inf
from pathlib import Path

from edge.errors import WorkError
from edge.model.records import Memory
from edge.model.stay import Stay
from edge.site.model import Storage
from edge.store.backlog import records_of
from edge.store.database import Change, Database, create_database
from edge.store.erasure import Erasure
from edge.store.files import cause_of, is_damage
from edge.store.first_read import FirstRead
from edge.store.salvage import Repair, repair

DISK_ERRORS = (sqlite3.Error, UnicodeError, OSError, WorkError)
_REPAIR_MATTERS_S = 7 * 86400.0
# After a reader was in the way, and after an error, since that try may have written much.
_SCRUB_AGAIN_S, _SCRUB_RETRY_S = 60.0, 6 * 3600.0


class Writer:
    def __init__(self, path: Path, found: FirstRead) -> None:
        self._path = path
        self.last_repair: Repair | None = None
        self._database: Database | None = None
        self._damage = found.damage
        # A file that fails again straight after a repair is not set aside over and over.
        self._may_repair = True
        # The file has every open stay and setting of the controller's, and no others.
        self._is_in_step = not found.is_salvaged
        self._is_first_write = True
        self._tended_day: int | None = None
        self._scrub_s = -inf
        # Why erased data may still be in the file.
        self.scrub_trouble = ""

    def write(self, changes: Sequence[Change], memory: Memory) -> None:
        """`memory` is as it stands after the changes. Raises one of DISK_ERRORS."""
        database = self._connect()
        database.check_file()
        if self._is_first_write:
            database.close_old_alarms(time.time())
            self._is_first_write = False
        if self._is_in_step:
            database.write(changes)
        else:
            # Strays go first, since nothing may fail after the changes are in.
            stays = [change for change in changes if isinstance(change, Stay)]
            database.close_strays([*stays, *memory.open_stays])
            database.write([*changes, *records_of(memory)])
            self._is_in_step = True
        if any(isinstance(change, Erasure) for change in changes):
            self._scrub_s = -inf

    def tend(self, storage: Storage) -> None:
        """At the start and once a day. Raises one of DISK_ERRORS."""
        database = self._connect()
        if self._tended_day != database.ran_days:
            database.check_pages()
            database.prune(storage)
            self._tended_day = database.ran_days
        self._may_repair = True
        if time.monotonic() >= self._scrub_s:
            self._scrub(database)

    def _scrub(self, database: Database) -> None:
        """It needs room for two more copies, and records must not wait for that."""
        try:
            self._scrub_s = inf if database.scrub() else time.monotonic() + _SCRUB_AGAIN_S
            self.scrub_trouble = ""
        except sqlite3.OperationalError as error:
            self._scrub_s, self.scrub_trouble = time.monotonic() + _SCRUB_RETRY_S, cause_of(error)

    def has_its_file(self) -> bool:
        try:
            self._connect().check_file()
        except DISK_ERRORS:
            return False
        return True

    def forget_old_repair(self) -> None:
        """Once somebody has moved the damaged files away, or has had a week to."""
        if last := self.last_repair:
            is_old = time.monotonic() - last.done_s > _REPAIR_MATTERS_S
            with suppress(OSError):
                if is_old or not last.folder.exists():
                    self.last_repair = None

    def give_up(self, error: Exception) -> bool:
        """After an error. Returns whether the next write will repair the database."""
        self.close()
        if is_damage(error) and self._may_repair and not self._damage:
            self._damage = cause_of(error)
            return True
        return False

    def close(self) -> None:
        database, self._database = self._database, None
        if database:
            database.close()

    def _connect(self) -> Database:
        if self._database is None:
            if self._damage:
                self.last_repair = repair(self._path, self._damage)
                self._damage, self._is_in_step, self._may_repair = "", False, False
            elif not self._path.exists():
                create_database(self._path)
                self._is_in_step = False
            self._database = Database(self._path)
        return self._database
