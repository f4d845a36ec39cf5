"""A notice in words. Alarms quote what devices and strangers have said, so all of it is cleaned."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from math import inf

from edge.model.alarms import spaces_in_words
from edge.model.json_type import Json
from edge.notices.incidents import Notice
from edge.text import counted

MOST_ALARMS = 30
_MOST_TITLE_CHARACTERS, _MOST_LINE_CHARACTERS = 150, 1000


def title(notice: Notice, site: str) -> str:
    if notice.is_test:
        news = "this is a test, and alarms will arrive like it"
    else:
        first, *others = notice.raised or notice.cleared
        state = first["severity"] if notice.raised else "cleared"
        more = f" (and {len(others):,} more)" if others else ""
        news = f"{state}{more}: {first['problem']}"
    return _one_line(f"{site}: {news}", _MOST_TITLE_CHARACTERS)


def text(notice: Notice, site: str, page: str | None, most_characters: float = inf) -> str:
    """To fit, it describes fewer alarms. If even one is too long, it is cut."""
    for most_alarms in range(MOST_ALARMS, 0, -1):
        lines = [*_lines(notice, site, most_alarms), *([f"The page: {page}"] if page else [])]
        words = "\n".join(_one_line(line, _MOST_LINE_CHARACTERS) for line in lines) + "\n"
        if len(words) <= most_characters:
            return words
    return words[: int(most_characters) - 4] + "...\n"


def _lines(notice: Notice, site: str, most_alarms: int) -> Iterator[str]:
    if notice.is_test:
        yield from ("This is a test. Alarms will reach you in the same way.", "")
    for alarm in notice.raised[:most_alarms]:
        yield f"{alarm['severity'].upper()} since {_when(alarm)}: {alarm['problem']}"
        if spaces := alarm["spaces"]:
            yield spaces_in_words(spaces)
        yield from (f"What to do: {alarm['remedy']}", "")
    yield from _rest(notice.raised, "raised", most_alarms)
    for alarm in notice.cleared[:most_alarms]:
        yield from (f"CLEARED, raised {_when(alarm)}: {alarm['problem']}", "")
    yield from _rest(notice.cleared, "cleared", most_alarms)
    yield f"{site} now has {counted(notice.active, 'alarm') if notice.active else 'no alarm'}."


def _rest(alarms: Sequence[Json], verb: str, most_alarms: int) -> Iterator[str]:
    if len(alarms) > most_alarms:
        yield from (f"And {len(alarms) - most_alarms:,} more {verb}.", "")


def _when(alarm: Json) -> str:
    return f"{datetime.fromisoformat(alarm['raised']):%a %d %b %H:%M}"


def _one_line(words: str, most_characters: int) -> str:
    line = "".join(sign if sign.isprintable() else " " for sign in words[: most_characters + 1])
    return line if len(line) <= most_characters else line[: most_characters - 3] + "..."
