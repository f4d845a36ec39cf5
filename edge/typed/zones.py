"""Time zones, by their city or by their offset from UTC."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from edge.text import suggestion
from edge.typed.spelling import UnreadableError, plain

_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d)(?::([0-5]\d))?)?")
_EXPECTED = "a zone such as 'Europe/Madrid'"


def offset_of(text: str) -> tzinfo | None:
    """`text` is plain. `gmt+1` is an hour ahead of UTC, as people mean it."""
    if text in ("z", "utc", "gmt"):
        return UTC
    if not (match := _OFFSET.fullmatch(text)):
        return None
    hours, minutes, seconds = (int(part) for part in match.groups("0")[1:])
    ahead = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return timezone(ahead if match[1] == "+" else -ahead)


def read_zone(given: str) -> ZoneInfo:
    try:
        return ZoneInfo(given)
    except (KeyError, ValueError, OSError, ImportError, TypeError, RecursionError):
        known = {name.casefold(): name for name in available_timezones()}
    wanted = plain(given).replace(" ", "_")
    if wanted in known:
        return ZoneInfo(known[wanted])
    if re.search(r"[+-]_?\d", wanted):
        cause = "an offset says nothing of summer time, so name the zone of a city near the site"
        raise UnreadableError(_EXPECTED, given, cause)
    # Etc/GMT+1 is an hour behind UTC, and the like of EST have no summer time.
    cities = sorted(name for name in known.values() if "/" in name and not name.startswith("Etc/"))
    named = [name for name in cities if name.casefold().endswith("/" + wanted)]
    nearest = suggestion(named[0] if named else given, cities).removeprefix("; ")
    raise UnreadableError(_EXPECTED, given, nearest or "name the zone of a city near the site")


def read_zone_or_offset(given: str) -> tzinfo:
    return offset_of(plain(given)) or read_zone(given)
