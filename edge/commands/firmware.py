"""`chargepark firmware`: checks images, and runs roll-outs through the daemon."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

from edge.commands import _rollout
from edge.errors import InputError, WorkError
from edge.firmware.images import image_facts, read_image_file
from edge.site.firmware import read_keys
from edge.store.state_dir import add_site_options
from firmware_protocol import ImageError, parse_image, verify_image
from firmware_protocol.trust import key_name

Action = Callable[[argparse.Namespace], int]


def configure(parser: argparse.ArgumentParser) -> None:
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, perform: Action, summary: str) -> argparse.ArgumentParser:
        subparser = choices.add_parser(name, help=summary, description=summary)
        subparser.set_defaults(perform=perform)
        subparser.add_argument("--json", action="store_true", help="print one JSON object")
        return subparser

    verify = add("verify", _verify, "check that an image is whole and signed with a key")
    verify.add_argument("image", type=Path, metavar="IMAGE")
    verify.add_argument(
        "--key",
        type=Path,
        action="append",
        required=True,
        metavar="PUBLIC.pem",
        help="a trusted key; may be given more than once",
    )
    inspect = add("inspect", _inspect, "print what an image claims, without checking it")
    inspect.add_argument("image", type=Path, metavar="IMAGE")
    add_site_options(add("list", _rollout.list_devices, "list what each master and slave runs"))
    update = add("update", _rollout.update, "roll images out, and follow the roll-out")
    add_site_options(update)
    update.add_argument("images", type=Path, nargs="+", metavar="IMAGE", help="one for each type")
    update.add_argument("--dry-run", action="store_true", help="only say what, and for how long")
    update.add_argument("--window", metavar="HH:MM-HH:MM", help="when cars may be switched off")
    update.add_argument(
        "--device",
        action="append",
        metavar="NAME",
        help="only this slave, or this master with its slaves; may be given more than once",
    )
    update.add_argument("--detach", action="store_true", help="return once it has started")
    add_site_options(add("follow", _rollout.follow, "show the roll-out's progress until it ends"))
    add_site_options(add("cancel", _rollout.cancel, "stop the roll-out, or clear its alarm"))
    add_site_options(add("audit", _rollout.audit, "print the record of images and roll-outs"))


def run(arguments: argparse.Namespace) -> int:
    perform: Action = arguments.perform
    return perform(arguments)


def _verify(arguments: argparse.Namespace) -> int:
    keys = read_keys(*arguments.key)
    try:
        image = parse_image(read_image_file(arguments.image))
        key = verify_image(image, keys)
    except ImageError as error:
        if arguments.json:
            print(json.dumps({"valid": False, "reason": error.outcome.name.lower()}))
        raise WorkError(f"{arguments.image}: {error}") from None
    if arguments.json:
        print(json.dumps({"valid": True} | image_facts(image)))
    else:
        print(f"{arguments.image}: version {image.version}, whole, signed by key {key_name(key)}")
    return 0


def _inspect(arguments: argparse.Namespace) -> int:
    try:
        facts = image_facts(parse_image(read_image_file(arguments.image)))
    except ImageError as error:
        raise InputError(f"{arguments.image}: {error}") from None
    if arguments.json:
        print(json.dumps(facts))
        return 0
    no_hardware = "none, so no device takes it; sign it with --custom-tlv 0xa0 0xNNNN"
    for label, value in (
        ("Version", facts["version"]),
        ("Hardware type", no_hardware if facts["hardware"] is None else facts["hardware"]),
        ("Security counter", facts["security_counter"]),
        ("Size", f"{facts['size_bytes']:,} bytes"),
        ("SHA-256", facts["sha256"]),
        ("Claimed key", facts["key"] or "none: it is unsigned"),
    ):
        print(f"{label:<18}{value}")
    return 0
