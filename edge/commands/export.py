"""`chargepark export`: every recorded stay as CSV, which `simulate` can replay, or a bill."""

import argparse
import csv
import json
import os
import sys

from edge.commands._records import stored_records
from edge.control.space_view import describe_stay
from edge.errors import InputError, WorkError
from edge.reports.bills import Period, describe_bill, make_bill
from edge.reports.spreadsheets import bill_csv
from edge.reports.statements import statements_html
from edge.reports.words import LANGUAGES, Words
from edge.site.model import Site
from edge.spreadsheet import as_text
from edge.store.last_site import find_site
from edge.store.reader import Reader
from edge.store.state_dir import add_site_options
from edge.text import shown
from edge.typed.names import Names

_COLUMNS = ("space", "arrival", "due", "departure", "energy_kwh", "delivered_kwh")
_MORE_COLUMNS = ("pauses", "source", "id", "doubtful_kwh")


def configure(parser: argparse.ArgumentParser) -> None:
    add_site_options(parser)
    bill = parser.add_argument_group("a bill, in place of the stays")
    bill.add_argument("--month", metavar="2026-01")
    bill.add_argument("--from", dest="first", metavar="DATE", help="its first day")
    bill.add_argument("--to", dest="last", metavar="DATE", help="its last day")
    bill.add_argument("--space", help="only this one's residents")
    shape = bill.add_mutually_exclusive_group()
    shape.add_argument("--statements", action="store_true", help="HTML to print, in place of CSV")
    shape.add_argument("--json", action="store_true", help="one JSON object, in place of CSV")
    bill.add_argument("--language", choices=LANGUAGES, help="of the statements (default: en)")


def run(arguments: argparse.Namespace) -> int:
    days = arguments.month, arguments.first, arguments.last
    is_bill = any((arguments.statements, arguments.json, arguments.space, arguments.language))
    period = Period.read(*days) if is_bill or days != (None,) * 3 else None
    if arguments.language and not arguments.statements:
        raise InputError("--language needs --statements")
    site, state_dir = find_site(arguments)
    with stored_records(state_dir) as reader:
        try:
            if period:
                _write_bill(reader, site, period, arguments)
            else:
                _write_stays(reader, site)
            sys.stdout.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            # Python would try the rest again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise WorkError(f"the export could not be written: {error.strerror}") from error
    return 0


def _write_stays(reader: Reader, site: Site) -> None:
    writer = csv.DictWriter(
        sys.stdout, _COLUMNS + _MORE_COLUMNS, extrasaction="ignore", lineterminator="\n"
    )
    stays = reader.stays()
    writer.writeheader()
    for stay in stays:
        writer.writerow(describe_stay(stay, site) | {"space": as_text(stay.space)})


def _write_bill(reader: Reader, site: Site, period: Period, arguments: argparse.Namespace) -> None:
    accounts = reader.accounts()
    bill = make_bill(accounts, period, reader.values(), site.zone)
    if arguments.space is not None:
        space = Names({one.space for one in accounts.residents}).find(arguments.space)
        if space is None:
            raise InputError(f"--space: expected a space on record, found {shown(arguments.space)}")
        ids = {one.id for one in accounts.residents if one.space == space}
        bill = bill._replace(lines=[line for line in bill.lines if line.resident in ids])
    answer = describe_bill(bill, site.zone)
    if arguments.statements:
        text = statements_html(accounts, bill, site.name, Words(arguments.language or "en"))
        sys.stdout.buffer.write(text.encode())
    elif arguments.json:
        print(json.dumps(answer))
    else:
        print(bill_csv(answer).replace("\r\n", "\n"), end="")
    for note in answer["notes"] + ["These days are not over yet."] * (not bill.is_over):
        print(note, file=sys.stderr)
