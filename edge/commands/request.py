"""`chargepark request`: gives the running daemon one order, which the daemon checks."""

import argparse
import json
import re
from pathlib import Path

from edge.api.client import Client
from edge.errors import InputError
from edge.prices.reader import MOST_SENT_BYTES
from edge.store.state_dir import add_site_options
from edge.text import read_text, shown
from edge.typed.spelling import UnreadableError
from edge.typed.weekdays import read_weekdays
from edge.typed.weekly import read_weekly_times

_EXAMPLES = """\
examples:
  chargepark request P017 --energy-kwh 20 --due 07:30
  chargepark request P017 --energy-kwh 12 --habit mon-fri=07:30,sat=10:00
  chargepark request P017 --next --energy-kwh 30 --due 05:30
  chargepark request P017 --stop
  chargepark request --limit-a 64 --until 20:00
  chargepark request --prices tomorrow.json"""
# The orders that are one flag: what it sends, and its help.
_FLAGS: dict[str, tuple[dict[str, object], str]] = {
    "--stop": ({"action": "stop"}, "keep the space off until it is released"),
    "--release": ({"action": "release"}, "let a stopped space charge again"),
    "--priority": ({"action": "priority"}, "this car goes first"),
    "--no-priority": ({"action": "priority", "on": False}, "this car waits its turn again"),
    "--clear-habit": ({"action": "clear_habit"}, "forget the space's habit"),
    "--clear-next": ({"action": "clear_next_request"}, "cancel the request for the next plug-in"),
    "--clear-car-size": ({"action": "clear_car_size"}, "forget the size of the space's car"),
    "--clear-pin": ({"action": "clear_pin"}, "remove the PIN from the resident's page"),
    "--now": ({"action": "charge_now"}, "this car does not wait for a lower price"),
    "--cheap": ({"action": "charge_now", "on": False}, "this car may wait for a lower price"),
    "--new-resident": (
        {"action": "new_resident"},
        "forget the PIN, the habit, the choices and what was learned of the space's last resident",
    ),
    "--clear-weld": ({"action": "clear_weld"}, "use the space again after its relay was replaced"),
    "--switched-off": (
        {"action": "switched_off"},
        "its silent charger has no power, so nothing need be booked for it",
    ),
    "--clear-limit": ({"action": "clear_limit"}, "go back to the site file's limit"),
    "--clear-prices": ({"action": "clear_prices"}, "forget the prices that were sent"),
}
_FIELDS = ("space", "energy_kwh", "due", "limit_a", "until", "always", "battery_kwh", "range_km")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog, parser.formatter_class = _EXAMPLES, argparse.RawDescriptionHelpFormatter
    add_site_options(parser)
    parser.add_argument(
        "space", nargs="?", metavar="SPACE", help="for every order but the limit and prices"
    )
    parser.add_argument(
        "--energy-kwh",
        metavar="KWH",
        help="for the whole stay; or 80km or 20%%, once the car's size is set",
    )
    parser.add_argument(
        "--next", action="store_true", help="--energy-kwh and --due are for the next plug-in"
    )
    one_of = parser.add_mutually_exclusive_group()
    one_of.add_argument("--due", metavar="TIME", help="when the car leaves: 07:30, or with a date")
    one_of.add_argument(
        "--habit", action="append", metavar="DAYS=TIME,...", help="weekly leaving times"
    )
    one_of.add_argument("--battery-kwh", metavar="KWH", help="the car's size, with --range-km")
    one_of.add_argument("--limit-a", metavar="A", help="lower each line's limit")
    one_of.add_argument("--prices", type=Path, metavar="FILE", help="send the prices in a file")
    for flag, (order, meaning) in _FLAGS.items():
        one_of.add_argument(flag, dest="order", action="store_const", const=order, help=meaning)
    parser.add_argument("--range-km", metavar="KM", help="how far the car goes on a full battery")
    parser.add_argument("--until", metavar="TIME", help="when the lowered limit ends")
    parser.add_argument(
        "--always", action="store_const", const=True, help="--now or --cheap holds for every stay"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    fields = {name: value for name in _FIELDS if (value := getattr(arguments, name)) is not None}
    if arguments.next and None in (arguments.energy_kwh, arguments.due):
        raise InputError("--next needs --energy-kwh and --due")
    if arguments.prices:
        outcome = _send_prices(arguments, fields)
    else:
        order = _action(arguments) | fields
        outcome = Client.from_arguments(arguments).order(order)
    print(json.dumps({"outcome": outcome}) if arguments.json else outcome)
    return 0


def _send_prices(arguments: argparse.Namespace, fields: dict[str, object]) -> str:
    if fields:
        raise InputError(f"--prices holds for the whole site, and takes no {next(iter(fields))}")
    text = read_text(arguments.prices, most_bytes=MOST_SENT_BYTES)
    answer = Client.from_arguments(arguments).call("POST", "/api/prices", text.encode())
    return str(answer["outcome"])


def _action(arguments: argparse.Namespace) -> dict[str, object]:
    if arguments.always and (arguments.order or {}).get("action") != "charge_now":
        raise InputError("--always needs --now or --cheap")
    if arguments.until is not None and arguments.limit_a is None:
        raise InputError(
            "--until ends a lowered limit, so it needs --limit-a; --due says when a car leaves"
        )
    if (arguments.battery_kwh is None) != (arguments.range_km is None):
        raise InputError("--battery-kwh and --range-km need each other")
    if arguments.battery_kwh is not None:
        return {"action": "car_size"}
    if arguments.order:
        return dict(arguments.order)
    if arguments.habit is not None:
        return {"action": "habit", "leave": _leaving_times(",".join(arguments.habit))}
    if arguments.limit_a is not None:
        return {"action": "limit"}
    if arguments.energy_kwh is None and arguments.due is None:
        raise InputError("expected an order, such as --due 07:30 or --stop, found none; see --help")
    return {"action": "next_request" if arguments.next else "request"}


def _leaving_times(habit: str) -> dict[str, str]:
    """In `mon,wed=7:30` the comma lists days."""
    entries = []
    for entry in re.findall("[^=]+(?:=[^,;]*)?|=", habit.strip(" ,;")) or [habit]:
        days, equals, time = entry.lstrip(" ,;").partition("=")
        try:
            read_weekdays(days if equals else None)
        except UnreadableError:
            raise InputError(
                f"--habit: expected days and a time, such as mon-fri=07:30, found {shown(entry)}"
            ) from None
        entries.append((days, time))
    try:
        return {day: f"{at:%H:%M}" for day, at in read_weekly_times(entries).items()}
    except UnreadableError as error:
        raise InputError(f"--habit: {error}") from error
