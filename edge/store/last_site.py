"""Leads commands to a daemon's folder, even when its site file has since been broken.

For that, the daemon keeps a copy of the site that it runs, which also says where it came from.
"""

import argparse
import logging
import os
from contextlib import suppress
from pathlib import Path

from edge.errors import InputError
from edge.site.model import Site
from edge.site.options import SERVICE_SITE_FILE
from edge.site.reader import read_site
from edge.site.writer import site_toml
from edge.store.state_dir import fixed_state_dir, state_dir_of

_log = logging.getLogger("chargepark")

_COPY = "last-good-site.toml"


def keep_last_site(site: Site, config: Path, state_dir: Path) -> None:
    """A full or read-only disk is no reason not to run, and an earlier copy stays whole."""
    draft = state_dir / f"{_COPY}.new"
    try:
        draft.write_bytes(_origin(config) + site_toml(site).encode(errors="replace"))
        draft.replace(state_dir / _COPY)
    except OSError:
        with suppress(OSError):
            draft.unlink()


def find_state_dir(arguments: argparse.Namespace) -> Path:
    """For a command whose parser has had `add_site_options`."""
    return _find(arguments)[1]


def find_site(arguments: argparse.Namespace) -> tuple[Site, Path]:
    """The site, as it was last run if its file cannot be read now, and its folder."""
    site, state_dir = _find(arguments)
    if isinstance(site, Site):
        return site, state_dir
    try:
        return read_site(state_dir / _COPY), state_dir
    except InputError:
        raise site from None


def _find(arguments: argparse.Namespace) -> tuple[Site | InputError, Path]:
    config: Path = arguments.config
    fixed = fixed_state_dir(arguments)
    try:
        site = read_site(config)
    except InputError as error:
        state_dir = fixed or _last_run_from(config)
        if state_dir is None:
            raise
        if os.access(config, os.R_OK):
            _log.warning("Correct the site file, since the daemon cannot start on it: %s", error)
        elif not (arguments.state_dir or os.access(state_dir, os.F_OK)):
            raise InputError(f"{error}. Name the site file with --config.") from error
        # With --state-dir alone, nobody has said that there is a site file.
        elif _is_missing(config) and not (arguments.state_dir and config == SERVICE_SITE_FILE):
            _log.warning(
                "Restore the site file, since the daemon cannot start without it: %s", error
            )
        return error, state_dir
    state_dir = state_dir_of(arguments, site)
    if not (fixed or os.access(state_dir, os.F_OK)) and (earlier := _last_run_from(config)):
        _log.warning("%s now has another name than the site that ran in %s.", config, earlier)
        return site, earlier
    return site, state_dir


def _is_missing(config: Path) -> bool:
    """A file that this user may not see is no fault."""
    try:
        config.stat()
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return False


def _last_run_from(config: Path) -> Path | None:
    """Several sites may share a folder, and an order must never reach another one."""
    origin, found = _origin(config), []
    with suppress(OSError):
        for state_dir in config.absolute().parent.glob("*.state"):
            with suppress(OSError), (state_dir / _COPY).open("rb") as copy:
                if copy.read(len(origin)) == origin:
                    found.append((os.fstat(copy.fileno()).st_mtime_ns, state_dir))
    return max(found)[1] if found else None


def _origin(config: Path) -> bytes:
    """The name is enough, since the folder is looked for only beside the file."""
    return f"# The daemon's copy of {config.name!a}, as it last ran it.\n".encode()
