"""`chargepark scan`: finds the devices on a bus by reading only, and drafts a site file."""

import argparse
import json
import re
import sys
from dataclasses import asdict

from edge.devices.modbus.ports import make_port
from edge.errors import WorkError
from edge.scan.draft import draft
from edge.scan.survey import explain, gateway_kind, main_survey, setting, settings, survey_all
from edge.site.model import Bus
from edge.site.options import PORT_HELP, key_option, port_of
from edge.text import shown

_ADDRESSES = range(1, 248)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", required=True, help=PORT_HELP)
    add(
        "--baudrate",
        type=key_option(Bus, "baudrate"),
        metavar="B",
        help="without it, the usual ones are tried",
    )
    add("--parity", type=str.upper, choices=("E", "O", "N"), help="likewise")
    add("--stop-bits", type=key_option(Bus, "stop_bits"), default=1, metavar="N", help="1 or 2")
    add("--addresses", type=_addresses, default="1-32", metavar="1-32", help="such as 1-16,30")
    add("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    buses = settings(port_of(arguments), arguments.baudrate, arguments.parity, arguments.stop_bits)
    surveys = survey_all(buses, arguments.addresses, make_port, _announce)
    notes = list(explain(surveys, arguments.addresses))
    found = [(survey.bus, device) for survey in surveys for device in survey.devices]
    site_file = draft(main_survey(surveys)) if found else None
    gateway = gateway_kind(surveys[0]) if found or surveys[0].gives_up_s is not None else None
    if arguments.json:
        devices = [asdict(d) | {"baudrate": b.baudrate, "parity": b.parity} for b, d in found]
        answer = {"devices": devices, "notes": notes, "site_file": site_file, "gateway": gateway}
        print(json.dumps(answer))
    elif found:
        # As comments, so that the whole output can be saved as the site file.
        if gateway:
            print(f"# {surveys[0].bus.port} is {gateway}.")
        for bus, device in found:
            print(f"# Address {device.address} ({setting(bus)}): {device.description}")
        for note in notes:
            print(f"# Note: {note}")
        print(f"# Name the spaces, and correct each line marked CHECK.\n\n{site_file}")
    if not found:
        raise WorkError(" ".join([f"{buses[0].port}: no device was found.", *notes]))
    return 0


def _announce(bus: Bus) -> None:
    print(f"Trying {setting(bus)}", file=sys.stderr)


def _addresses(text: str) -> list[int]:
    addresses: set[int] = set()
    for part in text.replace(" ", "").split(","):
        match = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not (span and span[0] in _ADDRESSES and span[-1] in _ADDRESSES):
            expected = f"addresses from 1 to {_ADDRESSES[-1]}, such as 1-16,30"
            raise argparse.ArgumentTypeError(f"expected {expected}, found {shown(text)}")
        addresses.update(span)
    return sorted(addresses)
