"""The `chargepark` command: picks the sub-command and turns failures into exit statuses."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module, metadata

from edge.commands import COMMANDS
from edge.errors import InputError, WorkError

_INTERRUPTED = 130


def _all_commands(package: metadata.Distribution) -> dict[str, tuple[str, str]]:
    commands: dict[str, tuple[str, str]] = {}
    for entry in package.entry_points.select(group="chargepark.commands"):
        commands |= entry.load()
    return commands | COMMANDS


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="chargepark",
        description="Decides which cars charge when, without ever overloading a line.",
        epilog="New here? Try: chargepark demo",
    )
    package = metadata.distribution("chargepark")
    # Reading the version parses all the package's metadata, which would slow every command.
    version = package.version if words[:1] and words[0].startswith("--v") else ""
    parser.add_argument("--version", action="version", version=version)
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (module_name, summary) in _all_commands(package).items():
        subparser = choices.add_parser(name, help=summary, description=summary)
        if name in words[:1]:
            module = import_module(module_name)
            module.configure(subparser)
            subparser.set_defaults(run=module.run)
    return parser.parse_args(words)


def main(words: Sequence[str] | None = None) -> int:
    # numpy's BLAS would start a thread for each core, and nothing here multiplies matrices.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = _parse(sys.argv[1:] if words is None else words)
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except (InputError, WorkError) as error:
        print(f"chargepark: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader (`head`, say) has gone; Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return status
