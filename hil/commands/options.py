"""Options that `hil` and `demo` share."""

import argparse
from pathlib import Path

from edge.typed.numbers import Quantity
from edge.typed.options import number_option
from hil.commands.outputs import add_flow_options

_SPEED = Quantity(0.01, 10_000, {"x": 1})


def add_rig_options(parser: argparse.ArgumentParser, *, required: bool, speed: float) -> None:
    parser.add_argument("--config", type=Path, required=required, metavar="SITE", help="site file")
    parser.add_argument(
        "--sessions", type=Path, required=required, metavar="CSV", help="charging log"
    )
    parser.add_argument(
        "--speed",
        type=number_option(_SPEED),
        default=speed,
        metavar="X",
        help="site time runs X times as fast (default: %(default)g)",
    )
    add_flow_options(parser.add_argument)
