"""`chargepark conform`: checks one master against the protocol, or proves an OCPP charger."""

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
from edge.site.ocpp import Ocpp
from edge.site.options import add_bus_options, bus_of, key_option
from edge.site.reader import read_site
from firmware_protocol import ImageError, parse_image
from hil.conformance.bench import REPLY_TIMEOUT_S, Bench
from hil.conformance.charger.proof import NAME_WIDTH, Proof
from hil.conformance.report import charger_verdict, result_line, verdict, write_junit
from hil.conformance.suite import CheckResult, Grade, Images, checks_for, run_checks

_USUAL_V = 230.0


def configure(parser: argparse.ArgumentParser) -> None:
    add_bus_options(parser, needs_port=False)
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
    charger = parser.add_argument_group("for an OCPP charger, in place of --port")
    charger.add_argument("--charger", metavar="ID", help="the id under which it dials in")
    charger.add_argument(
        "--config",
        type=Path,
        metavar="SITE",
        help="listen as this site file says, and not on 127.0.0.1:9000",
    )
    charger.add_argument(
        "--connector", type=int, choices=range(1, 17), default=1, metavar="N", help="the car's"
    )


def run(arguments: argparse.Namespace) -> int:
    if (arguments.port is None) == (arguments.charger is None):
        found = "neither" if arguments.port is None else "both"
        raise InputError(f"expected --port for a master or --charger for a charger, found {found}")
    # So that the car is switched off on the way out.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    results, device = (_check_master if arguments.charger is None else _prove_charger)(arguments)
    if arguments.junit:
        with create_output(arguments.junit) as file:
            write_junit(results, device, file)
    return int(any(result.grade is Grade.FAIL for result in results))


def _prove_charger(arguments: argparse.Namespace) -> tuple[list[CheckResult], str]:
    # aiohttp is slow to load, and a master's bench has no use for it.
    from hil.conformance.charger.real_time import listening

    site = read_site(arguments.config) if arguments.config else None
    check_output(arguments.junit, arguments.config)
    server, device = (site and site.ocpp_server) or Ocpp(), f"charger {arguments.charger}"
    own = (
        each.password for each in (site.chargers if site else ()) if each.id == arguments.charger
    )
    may_switch = arguments.yes or _consents(
        f"The checks clear the profiles of {device}, reset it, and let a car draw for a quarter of "
        "an hour or more. If it misbehaves, that is at its full current. Near the end you are "
        "asked to cut its power.\nCan its circuit carry its full current now?"
    )
    results = []
    with listening(server, arguments.charger, next(own, None), arguments.connector) as (
        session,
        url,
    ):
        _say(f"Waiting for the charger to dial {url}")
        proof = Proof(session, site.voltage_v if site else _USUAL_V, _say)
        try:
            with closing(proof.run(may_switch=may_switch)) as checks:
                for result in checks:
                    results.append(result)
                    print(result_line(result, NAME_WIDTH), flush=True)
        finally:
            # Also after Ctrl-C, since a table with no `when_silent` claims that it holds.
            print(f"\n{charger_verdict(proof.table(), proof.notes)}", flush=True)
    return results, device


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _check_master(arguments: argparse.Namespace) -> tuple[list[CheckResult], str]:
    checks = checks_for(_images(arguments.image), _images(arguments.bad_image))
    check_output(arguments.junit, *arguments.image, *arguments.bad_image)
    bus = bus_of(arguments, reply_timeout_s=REPLY_TIMEOUT_S)
    bench = Bench(bus, make_port(bus), arguments.address)
    master = f"master {arguments.address} on {bus.port}"
    results = []
    with closing(bench.link):
        with suppress(PortInUseError):
            bench.link.open()
        if bench.link.trouble:
            raise WorkError(f"{bus.port}: cannot be used: {bench.link.trouble}")
        may_switch = arguments.yes or _consents(
            f"Some checks close each relay of {master}, one at a time, and a car that is plugged "
            f"in will draw.{' The new firmware stays installed.' * bool(arguments.image)}\n"
            "Is it safe to switch relays?"
        )
        name_width = max(len(check.name) for check in checks)
        for result in run_checks(bench, checks, may_switch=may_switch):
            results.append(result)
            print(result_line(result, name_width), flush=True)
    print(f"\n{verdict(results)}")
    if len(results) > 1 and not arguments.image:
        print("Updates were not checked; that needs --image.")
    return results, master


def _images(paths: Sequence[Path]) -> Images:
    images = []
    for path in paths:
        try:
            images.append((path.name, parse_image(read_image_file(path))))
        except ImageError as error:
            raise InputError(f"{path}: {error}") from error
    return images


def _consents(question: str) -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
