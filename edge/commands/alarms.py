"""`chargepark alarms`: lists the alarms, acknowledges them, or tests that they can be sent."""

import argparse
import json

from edge.api.client import Client
from edge.commands.status import alarm_lines
from edge.errors import InputError
from edge.store.state_dir import add_site_options

_EXAMPLES = """\
examples:
  chargepark alarms
  chargepark alarms --acknowledge device_silent main:3
  chargepark alarms --acknowledge all
  chargepark alarms --send-test"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog, parser.formatter_class = _EXAMPLES, argparse.RawDescriptionHelpFormatter
    add_site_options(parser)
    one_of = parser.add_mutually_exclusive_group()
    for flag, meaning in (
        ("--acknowledge", "mark as seen: one alarm, all of a kind, or `all`"),
        ("--unacknowledge", "take that mark away again"),
    ):
        one_of.add_argument(flag, nargs="+", metavar=("KIND", "SUBJECT"), help=meaning)
    one_of.add_argument(
        "--send-test", action="store_true", help="send a test by e-mail and to the webhook"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    client = Client.from_arguments(arguments)
    if words := arguments.acknowledge or arguments.unacknowledge:
        order = {"action": "acknowledge", "on": bool(arguments.acknowledge)} | _which(words)
    elif arguments.send_test:
        order = {"action": "test_notice"}
    else:
        view = client.view()
        print(
            json.dumps({"alarms": view["alarms"]})
            if arguments.json
            else "\n".join(alarm_lines(view))
        )
        return 0
    outcome = client.order(order)
    print(json.dumps({"outcome": outcome}) if arguments.json else outcome)
    return 0


def _which(words: list[str]) -> dict[str, object]:
    if len(words) > 2:
        raise InputError(
            f"expected a kind and at most one subject, found {len(words)} words; "
            "put a name with blanks in quotes"
        )
    if words == ["all"]:
        return {"all": True}
    return dict(zip(("kind", "subject"), words, strict=False))
