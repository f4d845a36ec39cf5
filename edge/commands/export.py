"""`chargepark export`: every recorded stay as CSV, which `simulate` can replay."""

import argparse
import csv
import os
import sys

from edge.commands._records import stored_records
from edge.control.space_view import describe_stay
from edge.errors import WorkError
from edge.spreadsheet import as_text
from edge.store.last_site import find_site
from edge.store.state_dir import add_site_options

_COLUMNS = ("space", "arrival", "due", "departure", "energy_kwh", "delivered_kwh")
_MORE_COLUMNS = ("pauses", "source", "id", "doubtful_kwh")


def configure(parser: argparse.ArgumentParser) -> None:
    add_site_options(parser)


def run(arguments: argparse.Namespace) -> int:
    site, state_dir = find_site(arguments)
    writer = csv.DictWriter(
        sys.stdout, _COLUMNS + _MORE_COLUMNS, extrasaction="ignore", lineterminator="\n"
    )
    with stored_records(state_dir) as reader:
        stays = reader.stays()
        try:
            writer.writeheader()
            for stay in stays:
                writer.writerow(describe_stay(stay, site) | {"space": as_text(stay.space)})
            sys.stdout.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            # Python would try the rest again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise WorkError(f"the export could not be written: {error.strerror}") from error
    return 0
