"""The folder of nightly backups. Each is a whole database, and the oldest becomes the newest."""

import logging
import re
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta, tzinfo
from itertools import count
from math import inf
from pathlib import Path

from edge.errors import WorkError
from edge.site.model import Storage
from edge.store.files import cause_of, companions_of, is_damage, put_in_place
from edge.store.mirror import check_database, mirroring

_log = logging.getLogger("chargepark")

_NIGHT_AT = timedelta(hours=3)
_NAME = re.compile(r"nightly-(\d{4}-\d\d-\d\d)\.db")
# Once there is one backup, a further one grows by this much a night until it is whole.
GROWS_BY_BYTES = 3_000_000
# The records themselves must never be what a backup leaves no room for.
_SPARE_BYTES = 50_000_000
_ERRORS = (sqlite3.Error, UnicodeError, OSError)


def night_of(time_s: float, zone: tzinfo) -> date:
    """The date of the last 03:00."""
    return (datetime.fromtimestamp(time_s, zone) - _NIGHT_AT).date()


class NightlyBackups:
    def __init__(
        self, database: Path, storage: Storage, must_stop: Callable[[], bool] = lambda: False
    ) -> None:
        self._database, self._storage, self._must_stop = database, storage, must_stop
        self.folder = storage.backup_folder or database.parent / "backups"
        self._draft = self.folder / "nightly.draft"

    def nights(self) -> list[str]:
        """Those that have a backup, in order. A folder that cannot be read has none."""
        try:
            matches = [_NAME.fullmatch(path.name) for path in self.folder.iterdir()]
        except OSError:
            return []
        return sorted(match[1] for match in matches if match)

    def make(self, night: date, now_s: float) -> Path:
        """Raises WorkError, and then leaves every backup as good as it was."""
        try:
            check_database(self._database, self._must_stop)
        except _ERRORS as error:
            raise WorkError(f"the records cannot be read: {cause_of(error)}") from error
        try:
            if not self._storage.backup_folder:
                self.folder.mkdir(mode=0o700, exist_ok=True)
            put_in_place(self._fresh_copy(str(night), now_s), self._path(str(night)))
            for surplus in self._oldest_first(str(night))[: -self._storage.keep_backups]:
                _delete(surplus)
        except _ERRORS as error:
            raise WorkError(f"{self.folder}: {cause_of(error)}") from error
        return self._path(str(night))

    def _fresh_copy(self, night: str, now_s: float) -> Path:
        backups = self._oldest_first(night)
        if len(backups) >= self._storage.keep_backups:
            _delete(self._draft)
        elif backups and self._grow_draft(now_s):
            return self._draft
        for backup in backups:
            if self._renew(backup, now_s):
                return backup
        self._require_room(self._draft)
        self._fill_draft(now_s, inf)
        return self._draft

    def _grow_draft(self, now_s: float) -> bool:
        """Whether it is whole. Without room for another backup, those that are there go on."""
        try:
            self._require_room(self._draft)
        except WorkError as error:
            _log.warning("Fewer backups are kept than keep_backups says. %s", error)
            _delete(self._draft)
            return False
        return self._fill_draft(now_s, GROWS_BY_BYTES)

    def _fill_draft(self, now_s: float, most_bytes: float) -> bool:
        try:
            with mirroring(self._database, self._draft, self._must_stop) as mirror:
                return mirror.catch_up(now_s, most_bytes)
        except _ERRORS:
            if not self._must_stop():
                with suppress(OSError):
                    _delete(self._draft)
            raise

    def _renew(self, backup: Path, now_s: float) -> bool:
        """False if it has had to leave the round."""
        self._require_room(backup)
        try:
            with mirroring(self._database, backup, self._must_stop) as mirror:
                if not mirror.has_lost_stays(self._storage.keep_stays_days):
                    return mirror.catch_up(now_s)
        except _ERRORS as error:
            # The fault may be the database's, and must then cost no backup.
            if not (is_damage(error) and self._is_damaged(backup)):
                raise
            _log.warning("%s is damaged, and is deleted: %s", backup, cause_of(error))
            _delete(backup)
            return False
        except WorkError:
            # It is of a newer release, and may be wanted after the next upgrade.
            pass
        names = (f"{backup.stem}-kept-{number}.db" for number in count(1))
        kept = next(path for name in names if not (path := self.folder / name).exists())
        backup.rename(kept)
        _log.warning("%s has records that the database lacks, and is kept for good", kept)
        return False

    def _is_damaged(self, backup: Path) -> bool:
        try:
            check_database(backup, self._must_stop)
        except _ERRORS as error:
            return is_damage(error)
        return False

    def _require_room(self, copy: Path) -> None:
        has_bytes = copy.stat().st_size if copy.exists() else 0
        needed = max(0, self._database.stat().st_size - has_bytes) + _SPARE_BYTES
        if (free := shutil.disk_usage(self.folder).free) < needed:
            raise WorkError(
                f"{self.folder}: {needed / 1e6:,.0f} MB must be free, and {free / 1e6:,.0f} MB are"
            )

    def _oldest_first(self, night: str) -> list[Path]:
        """One from the future was made by a wrong date, and would otherwise never be renewed."""
        return [self._path(each) for each in sorted(self.nights(), key=lambda n: n <= night)]

    def _path(self, night: str) -> Path:
        return self.folder / f"nightly-{night}.db"


def _delete(path: Path) -> None:
    for each in (path, *companions_of(path)):
        each.unlink(missing_ok=True)
