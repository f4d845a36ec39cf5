"""Where the daemon keeps its state, and the lock that keeps a second daemon out of it."""

import argparse
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edge.errors import InputError, WorkError
from edge.site.model import Site
from edge.site.options import SERVICE_SITE_FILE, add_config_option

_SERVICE_CONFIG_DIR = SERVICE_SITE_FILE.parent
_SERVICE_STATE_DIR = Path("/var/lib/chargepark")


def add_site_options(parser: argparse.ArgumentParser) -> None:
    add_config_option(parser)
    parser.add_argument(
        "--state-dir",
        type=Path,
        metavar="DIR",
        help=f"the daemon's folder (default: {_SERVICE_STATE_DIR} for a site file in "
        f"{_SERVICE_CONFIG_DIR}, and otherwise NAME.state beside the site file)",
    )


def state_dir_of(arguments: argparse.Namespace, site: Site) -> Path:
    folder: Path = arguments.config.absolute().parent
    return fixed_state_dir(arguments) or folder / f"{site.name}.state"


def fixed_state_dir(arguments: argparse.Namespace) -> Path | None:
    """The folder, unless it depends on the site's name."""
    given: Path | None = arguments.state_dir
    is_service = arguments.config.absolute().parent == _SERVICE_CONFIG_DIR
    return given or (_SERVICE_STATE_DIR if is_service else None)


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
