"""`chargepark test-point`: switches one point on for a few minutes, and tells what it shows."""

import argparse
import json
import sys
import time
from typing import Any

from edge.api.client import Client
from edge.errors import WorkError
from edge.store.state_dir import add_site_options

_LOOK_EVERY_S, _ENDS_WITHIN_S = 0.5, 45.0
_PASSED = ("as_listed", "drew")
# The meter has had its say.
_FINAL = ("as_listed", "wrong_line", "not_on_meter", "unclear")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It needs a car or a test load at the point. Ctrl-C ends the test."
    add_site_options(parser)
    parser.add_argument("space", metavar="SPACE")
    parser.add_argument("--minutes", metavar="MIN", help="from 1 to 15 (default: 3)")
    parser.add_argument(
        "--quick", action="store_true", help="end the test as soon as it has a result"
    )
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")


def run(arguments: argparse.Namespace) -> int:
    client = Client.from_arguments(arguments)
    order = {"action": "test_point", "space": arguments.space, "minutes": arguments.minutes}
    print(client.order(order), file=sys.stderr)
    try:
        test = _follow(client, is_quick=arguments.quick)
    except KeyboardInterrupt:
        print(_end(client), file=sys.stderr)
        raise
    print(json.dumps(test) if arguments.json else f"{test['space']}: {test['outcome']}")
    return 0 if test["result"] in _PASSED else 1


def _follow(client: Client, *, is_quick: bool) -> dict[str, Any]:
    said = space = None
    while True:
        test: dict[str, Any] | None = client.view()["point_test"]
        if test is None or test["space"] != (space := space or test["space"]):
            raise WorkError("a reload, a restart or another test has ended this one")
        if not test["running"]:
            return test
        if is_quick and test["result"] in (*_FINAL, *_PASSED):
            _end(client)
            return test | {"running": False}
        if test["result"] != said:
            said = test["result"]
            print(test["outcome"], file=sys.stderr)
        time.sleep(_LOOK_EVERY_S)


def _end(client: Client) -> str:
    """Returns once the point is off, since no other test can begin before that."""
    outcome = client.order({"action": "end_test"})
    until_s = time.monotonic() + _ENDS_WITHIN_S
    while (test := client.view()["point_test"]) and test["running"] and time.monotonic() < until_s:
        time.sleep(_LOOK_EVERY_S)
    return outcome
