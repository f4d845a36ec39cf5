"""`chargepark conform`: checks one master against the protocol."""

import argparse
import signal
import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

from edge.devices.modbus.ports import PortInUseError, make_port
from edge.errors import InputError, WorkError
from edge.firmware.images import read_image_file
from edge.outputs import check_output, create_output
from edge.site.model import Master
from edge.site.options import add_bus_options, bus_of, key_option
from firmware_protocol import ImageError, parse_image
from hil.conformance.bench import REPLY_TIMEOUT_S, Bench
from hil.conformance.report import result_line, verdict, write_junit
from hil.conformance.suite import Grade, Images, checks_for, run_checks


def configure(parser: argparse.ArgumentParser) -> None:
    add_bus_options(parser)
    parser.add_argument(
        "--address",
        type=key_option(Master, "address"),
        default=1,
        help="the master's Modbus address (default: %(default)s)",
    )
    parser.add_argument("--yes", action="store_true", help="switch relays without asking")
    for flag, meaning in (
        ("--image", "a newer signed image, which is tried and then stays installed; may repeat"),
        ("--bad-image", "an image that the device must refuse; may repeat"),
    ):
        parser.add_argument(
            flag, type=Path, action="append", default=[], metavar="IMAGE", help=meaning
        )
    parser.add_argument("--junit", type=Path, metavar="XML", help="write the results as JUnit XML")


def run(arguments: argparse.Namespace) -> int:
    checks = checks_for(_images(arguments.image), _images(arguments.bad_image))
    check_output(arguments.junit, *arguments.image, *arguments.bad_image)
    bus = bus_of(arguments, reply_timeout_s=REPLY_TIMEOUT_S)
    bench = Bench(bus, make_port(bus), arguments.address)
    master = f"master {arguments.address} on {bus.port}"
    # So that a closed relay is opened on the way out.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    results = []
    with closing(bench.link):
        with suppress(PortInUseError):
            bench.link.open()
        if bench.link.trouble:
            raise WorkError(f"{bus.port}: cannot be used: {bench.link.trouble}")
        may_switch = arguments.yes or _consents(master, installs=bool(arguments.image))
        name_width = max(len(check.name) for check in checks)
        for result in run_checks(bench, checks, may_switch=may_switch):
            results.append(result)
            print(result_line(result, name_width), flush=True)
    print(f"\n{verdict(results)}")
    if len(results) > 1 and not arguments.image:
        print("Updates were not checked; that needs --image.")
    if arguments.junit:
        with create_output(arguments.junit) as file:
            write_junit(results, master, file)
    return int(any(result.grade is Grade.FAIL for result in results))


def _images(paths: Sequence[Path]) -> Images:
    images = []
    for path in paths:
        try:
            images.append((path.name, parse_image(read_image_file(path))))
        except ImageError as error:
            raise InputError(f"{path}: {error}") from error
    return images


def _consents(master: str, *, installs: bool) -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    print(
        f"Some checks close each relay of {master}, one at a time, and a car that is plugged in "
        f"will draw.{' The new firmware stays installed.' if installs else ''}\n"
        "Is it safe to switch relays? [y/N] ",
        end="",
        file=sys.stderr,
        flush=True,
    )
    return sys.stdin.readline().strip().lower() in ("y", "yes")
