"""Reads the published format of the one-line problem.

NOP: n
NINT: k
from to capacity    (k rows; the last interval never ends, whatever its `to`)
id duration due     (n rows)
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from edge.errors import InputError
from edge.text import read_text, shown
from edge.typed.numbers import read_whole
from edge.typed.spelling import UnreadableError
from sched_core import Problem

MOST_JOBS = 50_000
MOST_INTERVALS = 10_000
MOST_NUMBER = 10**18
MOST_BYTES = 8_000_000
_MOST_TITLE_LINES = 100
_MOST_LINE_CHARACTERS = 1000

_FILLED_LINE = re.compile(r"[^\s;,\"][^\n]*")
_HEADER = re.compile(r"(NOP|NINT)[\s\"]*[:=;,\s][\s\":=;,]*(?=[-+\d]|\S*$)(.*)", re.IGNORECASE)
_COUNTS = {"NOP": ("number of jobs", MOST_JOBS), "NINT": ("number of intervals", MOST_INTERVALS)}


@dataclass(frozen=True)
class Instance:
    problem: Problem
    job_ids: tuple[int, ...]


class _Line(NamedTuple):
    path: Path
    number: int
    text: str

    def error(self, expected: str, found: object) -> InputError:
        return InputError(f"{self.path}, line {self.number}: expected {expected}, found {found}")

    def whole(self, name: str, word: str, least: int = 0, most: int = MOST_NUMBER) -> int:
        try:
            number = read_whole(word)
        except UnreadableError:
            raise self.error(
                f"a whole number as the {name}, in plain digits", shown(word)
            ) from None
        if not least <= number <= most:
            bound = f"at least {least}" if number < least else f"at most {most:,}"
            raise self.error(f"{bound} as the {name}", number)
        return number

    def three_words(self, what: str) -> list[str]:
        words = _words(self.text) if len(self.text) <= _MOST_LINE_CHARACTERS else []
        if len(words) != 3:
            raise self.error(f"three numbers ({what})", shown(self.text))
        return words


def read_instance(path: Path) -> Instance:
    lines = _filled_lines(path, read_text(path, most_bytes=MOST_BYTES))
    counts = _read_header(path, lines)
    expected = counts["NINT"] + counts["NOP"]
    rows = list(islice(lines, expected + 1))
    promise = f"{counts['NINT']} intervals (NINT) and {counts['NOP']} jobs (NOP)"
    if len(rows) > expected:
        raise rows[-1].error(f"the end of the file after {promise}", shown(rows[-1].text))
    if len(rows) < expected:
        raise InputError(f"{path}: expected {expected} rows for {promise}, found {len(rows)}")
    capacity_from = _read_intervals(rows[: counts["NINT"]])
    jobs = _read_jobs(rows[counts["NINT"] :])
    durations, dues = zip(*jobs.values(), strict=True)
    try:
        problem = Problem(durations, dues, list(capacity_from), list(capacity_from.values()))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
    return Instance(problem, tuple(jobs))


def _filled_lines(path: Path, text: str) -> Iterator[_Line]:
    number, counted_to = 1, 0
    for match in _FILLED_LINE.finditer(text):
        number += text.count("\n", counted_to, match.start())
        counted_to = match.start()
        yield _Line(path, number, match[0].rstrip())


def _words(text: str) -> list[str]:
    """Splits at commas only where nothing else separates, as they may be decimal commas."""
    words = [word.strip(",") for word in re.split(r'[\s;"]+', text) if word.strip(",")]
    return [part for part in words[0].split(",") if part] if len(words) == 1 else words


def _read_header(path: Path, lines: Iterator[_Line]) -> dict[str, int]:
    counts: dict[str, int] = {}
    for line in islice(lines, _MOST_TITLE_LINES):
        match = _HEADER.fullmatch(line.text[:_MOST_LINE_CHARACTERS])
        key = match[1].upper() if match else ""
        if match and key in _COUNTS and key not in counts:
            name, most = _COUNTS[key]
            counts[key] = line.whole(name, match[2].rstrip(' \t;,"'), 1, most)
        elif counts:
            (missing,) = _COUNTS.keys() - counts.keys()
            raise line.error(f"'{missing}: <{_COUNTS[missing][0]}>'", shown(line.text))
        if len(counts) == len(_COUNTS):
            return counts
    raise InputError(
        f"{path}: expected the lines 'NOP: <number of jobs>' and 'NINT: <number of intervals>' "
        f"at the top, found {'only one of them' if counts else 'neither'}"
    )


def _read_intervals(rows: list[_Line]) -> dict[int, int]:
    capacity_from: dict[int, int] = {}
    reached = capacity = 0
    for row in rows:
        begin, end, level = row.three_words("from, to, capacity")
        if row.whole("interval's start", begin) != reached:
            where = "where the one before ends" if capacity_from else "as the first must"
            raise row.error(f"an interval that starts at {reached}, {where}", begin)
        capacity = capacity_from[reached] = row.whole("capacity", level)
        least_end = 0 if row is rows[-1] else reached
        reached = row.whole("interval's end", end, least_end, 10**30)
    if capacity == 0:
        raise rows[-1].error("a last capacity above 0, so that every job can run", 0)
    return capacity_from


def _read_jobs(rows: list[_Line]) -> dict[int, tuple[int, int]]:
    jobs: dict[int, tuple[int, int]] = {}
    for row in rows:
        name, duration, due = row.three_words("id, duration, due")
        job_id = row.whole("job's id", name)
        if job_id in jobs:
            raise row.error("each job once", f"job {job_id} again")
        jobs[job_id] = row.whole("duration", duration, 1), row.whole("due time", due)
    return jobs
