"""Where the daemon keeps its state, and the lock that keeps a second daemon out of it."""

import argparse
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edge.errors import InputError, WorkError
from edge.site.model import Site

_SERVICE_CONFIG_DIR = Path("/etc/chargepark")
_SERVICE_STATE_DIR = Path("/var/lib/chargepark")


def add_site_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, required=True, metavar="SITE", help="the site file")
    parser.add_argument(
        "--state-dir",
        type=Path,
        metavar="DIR",
        help=f"the daemon's folder (default: {_SERVICE_STATE_DIR} for a site file in "
        f"{_SERVICE_CONFIG_DIR}, and otherwise NAME.state beside the site file)",
    )


def state_dir_of(arguments: argparse.Namespace, site: Site) -> Path:
    given: Path | None = arguments.state_dir
    folder: Path = arguments.config.absolute().parent
    if given:
        return given
    return _SERVICE_STATE_DIR if folder == _SERVICE_CONFIG_DIR else folder / f"{site.name}.state"


@contextmanager
def locked(state_dir: Path) -> Iterator[None]:
    """The folder itself is locked, which works on a full or read-only disk too."""
    try:
        state_dir.mkdir(mode=0o750, parents=True, exist_ok=True)
        descriptor = os.open(state_dir, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise InputError(
            f"{state_dir}: cannot be used as the state folder: {error.strerror}. "
            "Name another with --state-dir."
        ) from error
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise WorkError(f"{state_dir}: another chargepark is running on it") from error
        yield
    finally:
        os.close(descriptor)
