"""When each car charged, whatever its current was."""

import csv
from collections.abc import Iterable, Sequence
from datetime import tzinfo
from typing import NamedTuple, TextIO

from hil.referee.flows import Flow, exact_time


class Stretch(NamedTuple):
    """A time in which a car took energy without a break."""

    space: str
    start_s: float
    end_s: float


def trace_of(flows: Iterable[Flow]) -> list[Stretch]:
    """By start, as `flows` are."""
    trace: list[Stretch] = []
    latest: dict[str, int] = {}
    for flow in flows:
        if not flow.power_w:
            continue
        if flow.space in latest and trace[at := latest[flow.space]].end_s == flow.start_s:
            trace[at] = trace[at]._replace(end_s=flow.end_s)
        else:
            latest[flow.space] = len(trace)
            trace.append(Stretch(flow.space, flow.start_s, flow.end_s))
    return trace


def write_trace(flows: Sequence[Flow], zone: tzinfo, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["space", "start", "end"])
    for space, start_s, end_s in trace_of(flows):
        writer.writerow([space, exact_time(start_s, zone), exact_time(end_s, zone)])
