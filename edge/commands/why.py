"""`chargepark why`: why a car was not full, from the records."""

import argparse
import json

from edge.commands._records import stored_records
from edge.errors import InputError
from edge.model.clock import SystemClock
from edge.model.json_type import Json
from edge.reports.stays import explained, find_stays
from edge.reports.words import LANGUAGES, Words
from edge.store.last_site import find_site
from edge.store.state_dir import add_site_options
from edge.text import shown, suggestion
from edge.typed.names import Names


def configure(parser: argparse.ArgumentParser) -> None:
    add_site_options(parser)
    parser.add_argument("space", metavar="SPACE")
    parser.add_argument(
        "day",
        nargs="?",
        metavar="DAY",
        help="when the car left: tuesday, yesterday or 2026-01-13 (default: its newest stay)",
    )
    parser.add_argument("--timeline", action="store_true", help="list offers, currents and reasons")
    parser.add_argument("--language", choices=LANGUAGES, default="en", help="of the sentence")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    (site, state_dir), given = find_site(arguments), arguments.space
    if (space := Names(site.points).find(given)) is None:
        found = shown(given) + suggestion(given, site.points)
        raise InputError(f"space: expected a space of this site, found {found}")
    now_s = SystemClock(site.clock).now().site_s
    with stored_records(state_dir) as reader:
        stays = find_stays(reader, site, space, arguments.day, now_s)
        answers = explained(reader, stays, site, now_s, Words(arguments.language))
    if arguments.json:
        print(json.dumps({"stays": answers}))
        return 0
    if not answers:
        print(f"No stay at {space} is on record{' for that day' * bool(arguments.day)}.")
    for stay in answers:
        end = f"to {_minute(stay['departure'])}" if stay["departure"] else "until now"
        print(f"{space}, from {_minute(stay['arrival'])} {end}: {stay['why']['sentence']}")
        for moment in stay["timeline"] if arguments.timeline else ():
            print(_row(moment))
    return 0


def _minute(time: str) -> str:
    return time[:16].replace("T", " ")


def _row(moment: Json) -> str:
    state = ": ".join(filter(None, (moment["state"], moment["reason"]))).replace("_", " ")
    return (
        f"  {_minute(moment['time'])}  {state:24}  offered {moment['offer_a']:2g} A  "
        f"draws {moment['current_a']:4.1f} A  {moment['delivered_kwh']:7.3f} kWh"
    )
