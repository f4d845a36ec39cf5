"""`chargepark solve`: schedules the jobs of one line instance."""

import argparse
import json
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from edge.errors import WorkError
from edge.outputs import check_output, create_output
from edge.signals import ENDING
from edge.solving.gantt import gantt_svg
from edge.solving.instance import Instance, read_instance
from edge.typed.durations import SECONDS
from edge.typed.numbers import Quantity, read_whole
from edge.typed.options import number_option, option, whole_option
from sched_core import ALGORITHMS, Progress, Result, Stop, solve

_DEFAULT_LIMIT_S = 2.0
_MOST_LIMIT_S = 1_000_000
_TIME_LIMIT = Quantity(0, _MOST_LIMIT_S, SECONDS, f"seconds from 0 to {_MOST_LIMIT_S:,}")
_MOST_THREADS = 64
_PIPED_PROGRESS_EVERY_S = 3.0


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", type=Path, metavar="INSTANCE", help="in the published format")
    parser.add_argument(
        "--algorithm", type=str.lower, choices=ALGORITHMS, default="best", help="default: best"
    )
    parser.add_argument(
        "--time-limit",
        type=number_option(_TIME_LIMIT),
        metavar="S",
        help=f"seconds to search for (default: {_DEFAULT_LIMIT_S:g}); Ctrl-C ends it sooner",
    )
    parser.add_argument(
        "--moves",
        type=whole_option(0, 10**18),
        metavar="N",
        help="search for N moves instead, so that a seed always gives the same answer",
    )
    parser.add_argument(
        "--seed", type=option(read_whole), default=0, metavar="N", help="default: 0"
    )
    parser.add_argument(
        "--threads",
        type=whole_option(1, _MOST_THREADS),
        default=1,
        metavar="N",
        help="searches to run side by side (default: 1)",
    )
    parser.add_argument(
        "--prove",
        action="store_true",
        help="spend part of the time on a tight lower bound, to show how good the answer is",
    )
    parser.add_argument("--gantt", type=Path, metavar="SVG", help="draw the schedule in this file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    instance = read_instance(arguments.instance)
    check_output(arguments.gantt, arguments.instance)
    limit_s = arguments.time_limit
    if limit_s is None and arguments.moves is None:
        limit_s = _DEFAULT_LIMIT_S
    with _ending_signal() as ended, _progress() as on_progress:
        result = solve(
            instance.problem,
            Stop(seconds=limit_s, moves=arguments.moves, event=ended),
            algorithm=arguments.algorithm,
            seed=arguments.seed,
            threads=arguments.threads,
            prove=arguments.prove,
            on_progress=on_progress,
        )
    if ended.is_set():
        print("Stopped early; this is the best schedule so far.", file=sys.stderr)
    if arguments.json:
        print(json.dumps(_facts(result)))
    else:
        print("\n".join(_table(instance, result, arguments.algorithm)))
    if arguments.gantt:
        title = f"{arguments.instance.name}: total tardiness {result.total_tardiness}"
        _write(arguments.gantt, gantt_svg(instance, result.starts.tolist(), title))
    return 0


@contextmanager
def _ending_signal() -> Iterator[threading.Event]:
    ended = threading.Event()

    def end(*_: object) -> None:
        # Setting the event takes a lock, so a second signal must not come in here.
        for number in ENDING:
            signal.signal(number, signal.SIG_IGN)
        ended.set()

    before = {number: signal.signal(number, end) for number in ENDING}
    try:
        yield ended
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _progress() -> Iterator[Callable[[Progress], None]]:
    """One line that is rewritten on a terminal; elsewhere, a new line every few seconds."""
    on_terminal = sys.stderr.isatty()
    shown_s = 0.0

    def show(progress: Progress) -> None:
        nonlocal shown_s
        line = (
            f"{progress.seconds:.1f} s: total tardiness {progress.total_tardiness}, "
            f"lower bound {progress.lower_bound}"
        )
        if on_terminal:
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
        elif progress.seconds >= shown_s + _PIPED_PROGRESS_EVERY_S:
            shown_s = progress.seconds
            print(line, file=sys.stderr)

    try:
        yield show
    finally:
        if on_terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _facts(result: Result) -> dict[str, object]:
    return {
        "total_tardiness": result.total_tardiness,
        "lower_bound": result.lower_bound,
        "seconds": round(result.seconds, 6),
        "moves": result.moves,
        "starts": result.starts.tolist(),
    }


def _table(instance: Instance, result: Result, algorithm: str) -> Iterator[str]:
    """The jobs in order of start, and last, where it stays on the screen, the total."""
    problem = instance.problem
    ends = result.starts + problem.durations
    late = (ends - problem.dues).clip(0)
    columns = [each.tolist() for each in (result.starts, ends, problem.dues, late)]
    rows = sorted(zip(instance.job_ids, *columns, strict=True), key=lambda row: row[1])
    width = max(9, *(len(str(cell)) for row in rows for cell in row))
    for row in [("job", "start", "end", "due", "tardiness"), *rows]:
        yield " ".join(f"{cell:>{width}}" for cell in row)
    proven = result.total_tardiness == result.lower_bound
    bound = "optimal" if proven else f"lower bound {result.lower_bound}"
    yield (
        f"Total tardiness {result.total_tardiness} ({bound}); {(late > 0).sum()} of {len(rows)} "
        f"jobs late; {algorithm} took {result.seconds:.2f} s."
    )


def _write(path: Path, svg: str) -> None:
    try:
        with create_output(path) as file:
            file.write(svg)
    except OSError as error:
        raise WorkError(f"{path}: the chart could not be written: {error.strerror}") from error
