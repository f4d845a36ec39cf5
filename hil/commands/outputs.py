"""The referee's two files, which `simulate`, `hil` and `demo` can write."""

import argparse
from collections.abc import Callable, Sequence
from datetime import tzinfo
from functools import partial
from pathlib import Path
from typing import TextIO

from edge.errors import InputError, WorkError
from edge.outputs import check_output, create_output
from hil.referee.flows import Flow, write_currents
from hil.referee.trace import write_trace

_OUTPUTS = ("trace", "currents", "report")


def add_flow_options(add: Callable[..., object]) -> None:
    add("--trace", type=Path, metavar="CSV", help="write when current flowed")
    add("--currents", type=Path, metavar="CSV", help="write what flowed on each line")


def check_outputs(arguments: argparse.Namespace, *inputs: Path | None) -> None:
    options: dict[Path, str] = {}
    for option in _OUTPUTS:
        if path := getattr(arguments, option, None):
            check_output(path, *inputs)
            if (first := options.setdefault(path.resolve(), option)) != option:
                raise InputError(
                    f"{path}: expected one file for --{first} and another for --{option}"
                )


def write_flows(arguments: argparse.Namespace, flows: Sequence[Flow], zone: tzinfo) -> None:
    for path, write in ((arguments.trace, write_trace), (arguments.currents, write_currents)):
        if path:
            write_output(path, partial(write, flows, zone))


def write_output(path: Path, write: Callable[[TextIO], object]) -> None:
    try:
        with create_output(path) as file:
            write(file)
    except OSError as error:
        raise WorkError(f"{path}: writing failed: {error.strerror}") from error
