"""Options that `hil` and `demo` share."""

import argparse
from math import nan
from pathlib import Path

from hil.commands.outputs import add_flow_options

_LEAST_SPEED, _MOST_SPEED = 0.01, 10_000


def add_rig_options(parser: argparse.ArgumentParser, *, required: bool, speed: float) -> None:
    parser.add_argument("--config", type=Path, required=required, metavar="SITE", help="site file")
    parser.add_argument(
        "--sessions", type=Path, required=required, metavar="CSV", help="charging log"
    )
    parser.add_argument(
        "--speed",
        type=_speed,
        default=speed,
        metavar="X",
        help="site time runs X times as fast (default: %(default)g)",
    )
    add_flow_options(parser.add_argument)


def _speed(text: str) -> float:
    try:
        speed = float(text)
    except ValueError:
        speed = nan
    if not _LEAST_SPEED <= speed <= _MOST_SPEED:
        expected = f"a number from {_LEAST_SPEED} to {_MOST_SPEED}"
        raise argparse.ArgumentTypeError(f"expected {expected}, found {text!r}")
    return speed
