"""The firmware commands that ask the daemon, or read its records."""

import argparse
import json
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from edge.api.client import Client
from edge.commands._records import stored_records
from edge.control.view import describe_firmware_event
from edge.errors import InputError, WorkError
from edge.firmware.images import read_image_file
from edge.model.json_type import Json
from edge.store.last_site import find_site
from edge.text import counted
from firmware_protocol import ImageError, parse_image

_ASK_EVERY_S = 1.0
# A roll-out outlives a restart of the daemon, and so does following it.
_RESTART_WITHIN_S = 60.0
_UNDER_WAY = ("running", "stopping")


def list_devices(arguments: argparse.Namespace) -> int:
    answer = Client.from_arguments(arguments).call("GET", "/api/firmware/devices")
    if arguments.json:
        print(json.dumps(answer))
        return 0
    rows = [
        (
            row["device"],
            " to ".join(dict.fromkeys((row["spaces"][0], row["spaces"][-1]))),
            "" if row["hardware"] is None else str(row["hardware"]),
            row["version"] or row["trouble"],
            (row["stage"] or "").replace("_", " "),
        )
        for row in answer["devices"]
    ]
    in_rollout = "Roll-out" if any(row[-1] for row in rows) else ""
    _print_table([("Device", "Spaces", "Hardware", "Version", in_rollout), *rows])
    return 0


def update(arguments: argparse.Namespace) -> int:
    client = Client.from_arguments(arguments)
    order = {
        "images": [_send(client, path) for path in arguments.images],
        "devices": arguments.device,
        "window": arguments.window,
        "dry_run": arguments.dry_run,
    }
    plan = client.call("POST", "/api/firmware/rollouts", order)
    said = sys.stderr if arguments.json else sys.stdout
    print(f"{'Updating' if 'id' in plan else 'Would update'} {plan['summary']}", file=said)
    for name, why in plan["skipped"].items():
        print(f"  {name}: {why}", file=said)
    if plan.get("saved") is False:
        print("It is not saved yet, so a restart now would lose it.", file=said)
    if "id" in plan and not arguments.detach:
        said.flush()
        return _follow(client, plan["id"], as_json=arguments.json)
    if arguments.json:
        print(json.dumps(plan))
    return 0


def follow(arguments: argparse.Namespace) -> int:
    client = Client.from_arguments(arguments)
    rollout = client.view()["firmware"]["rollout"]
    if rollout is None:
        raise WorkError("there has been no roll-out; start one with `chargepark firmware update`")
    return _follow(client, rollout["id"], as_json=arguments.json)


def cancel(arguments: argparse.Namespace) -> int:
    outcome = Client.from_arguments(arguments).order({"action": "firmware_cancel"})
    print(json.dumps({"outcome": outcome}) if arguments.json else outcome)
    return 0


def audit(arguments: argparse.Namespace) -> int:
    site, state_dir = find_site(arguments)
    with stored_records(state_dir) as reader:
        events = [describe_firmware_event(event, site) for event in reader.firmware_events()]
    if arguments.json:
        print(json.dumps({"events": events}))
    else:
        rows = [(one["time"], one["device"] or "", one["event"], one["detail"]) for one in events]
        _print_table([("Time", "Device", "Event", "Detail"), *rows])
    return 0


def _send(client: Client, path: Path) -> str:
    data = read_image_file(path)
    try:
        # Padding stays here, and so does a file that is far too large.
        data = parse_image(data).data
        return str(client.call("POST", "/api/firmware/images", data)["sha256"])
    except (ImageError, InputError) as error:
        raise InputError(f"{path}: {error}") from None


def _follow(client: Client, rollout_id: int, *, as_json: bool) -> int:
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    columns = BarColumn(30), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
    try:
        with Progress(*columns, console=console, transient=True) as bar:
            task, said = bar.add_task("", total=100), ""
            while (rollout := _progress(client, rollout_id))["state"] in _UNDER_WAY:
                line = f"{rollout['updated']} of {rollout['devices']} updated. {rollout['doing']}"
                bar.update(task, completed=rollout["percent"], description=line)
                if not console.is_terminal and line != said:
                    print(f"{rollout['percent']:3.0f} % {line}", file=sys.stderr)
                said = line
                time.sleep(_ASK_EVERY_S)
    except KeyboardInterrupt:
        print(
            "The roll-out goes on. See `chargepark firmware follow` and `cancel`.", file=sys.stderr
        )
        raise
    tally = f"{rollout['updated']} of {counted(rollout['devices'], 'device')} updated"
    if as_json:
        print(json.dumps(rollout))
    if rollout["state"] != "done":
        cause = f"stopped at {rollout['reason']}" if rollout["reason"] else "was cancelled"
        raise WorkError(f"the roll-out {cause}; {tally}")
    if not as_json:
        print(f"Done: {tally}.")
    return 0


def _progress(client: Client, rollout_id: int) -> Json:
    """Just after the start, the daemon's view may still be of the roll-out before."""
    deadline_s = time.monotonic() + _RESTART_WITHIN_S
    while True:
        try:
            rollout: Json | None = client.view()["firmware"]["rollout"]
            if rollout and rollout["id"] == rollout_id:
                return rollout
            raise WorkError("the daemon has lost this roll-out; see `chargepark firmware audit`")
        except WorkError:
            if time.monotonic() > deadline_s:
                raise
        time.sleep(_ASK_EVERY_S)


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
