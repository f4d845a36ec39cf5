"""`chargepark export`: every recorded stay as CSV, which `simulate` can replay."""

import argparse
import csv
import sqlite3
import sys

from edge.control.view import describe_stay
from edge.daemon.state_dir import add_site_options, state_dir_of
from edge.errors import InputError, WorkError
from edge.site.reader import read_site
from edge.spreadsheet import as_text
from edge.store.reader import reading
from edge.store.schema import FILE_NAME

_COLUMNS = ("space", "arrival", "due", "departure", "energy_kwh", "delivered_kwh")
_MORE_COLUMNS = ("pauses", "source", "id")


def configure(parser: argparse.ArgumentParser) -> None:
    add_site_options(parser)


def run(arguments: argparse.Namespace) -> int:
    site = read_site(arguments.config)
    path = state_dir_of(arguments, site) / FILE_NAME
    writer = csv.DictWriter(
        sys.stdout, _COLUMNS + _MORE_COLUMNS, extrasaction="ignore", lineterminator="\n"
    )
    try:
        path.stat()
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Give the daemon's folder with --state-dir."
        ) from error
    try:
        with reading(path) as reader:
            writer.writeheader()
            for stay in reader.stays():
                writer.writerow(describe_stay(stay, site) | {"space": as_text(stay.space)})
    except sqlite3.Error as error:
        raise WorkError(f"{path}: cannot be read: {error}") from error
    return 0
