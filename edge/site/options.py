"""Command-line options that name the site file, or stand for its keys and are checked alike."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from edge.errors import InputError
from edge.site.checks import port_identity
from edge.site.model import Bus
from edge.site.schema import keys_of
from edge.site.values import convert
from edge.typed.numbers import read_whole

SERVICE_SITE_FILE = Path("/etc/chargepark/site.toml")


def add_config_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config",
        type=Path,
        default=SERVICE_SITE_FILE,
        metavar="SITE",
        help="the site file (default: %(default)s)",
    )


PORT_HELP = "a serial device, or a gateway as tcp://host:502 or rtu+tcp://host:port"


def key_option(table: type, name: str) -> Callable[[str], object]:
    """An argparse type, for a key that holds text or a whole number."""
    (entry,) = (each for each in keys_of(table) if each.name == name)

    def parse(text: str) -> object:
        value: object = text
        with suppress(ValueError):
            value = read_whole(text) if entry.kind is int else text
        try:
            return convert(entry, value, Path())
        except ValueError as error:
            message = str(error).replace(", without quotes", "")
            raise argparse.ArgumentTypeError(message) from error

    return parse


def add_bus_options(parser: argparse.ArgumentParser, *, needs_port: bool = True) -> None:
    parser.add_argument("--port", required=needs_port, help=PORT_HELP)
    meanings = {"baudrate": "the wire's speed", "parity": "E, O or N", "stop_bits": "1 or 2"}
    for name, meaning in meanings.items():
        parser.add_argument(
            f"--{name.replace('_', '-')}",
            type=key_option(Bus, name),
            default=getattr(Bus, name),
            help=f"{meaning} (default: %(default)s)",
        )


def port_of(arguments: argparse.Namespace) -> str:
    given: str = arguments.port
    port = given if "://" in given or not given else str(Path(given).absolute())
    try:
        port_identity(port, "the command line")
    except ValueError as error:
        raise InputError(str(error)) from error
    return port


def bus_of(arguments: argparse.Namespace, reply_timeout_s: float) -> Bus:
    return Bus(
        name="bench",
        port=port_of(arguments),
        baudrate=arguments.baudrate,
        parity=arguments.parity,
        stop_bits=arguments.stop_bits,
        reply_timeout_s=reply_timeout_s,
    )
