"""What a column's heading says about its cells: their unit, or their time zone."""

import re
from datetime import tzinfo

from edge.typed.durations import SECONDS
from edge.typed.numbers import KWH
from edge.typed.zones import offset_of

_BETWEEN_WORDS = re.compile(r"_|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_ENERGY_UNIT = re.compile(r"\b(?:([km])(?:ilo|ega)? ?)?w(?:att)?[ .·-]?h(?:ours?)?\b")
_ZONE = re.compile(r"\b(?:utc|gmt)\b(?: ?[+-]\d\d?(?::?\d\d)?)?")


def energy_scale(heading: str) -> float:
    """The kWh that a 1 under it stands for."""
    match = None if "kwh" in heading.lower() else _ENERGY_UNIT.search(_in_words(heading))
    return KWH[f"{match[1] or ''}wh"] if match else 1.0


def duration_unit_s(heading: str) -> float | None:
    """None unless it names exactly one unit."""
    words = _in_words(heading)
    if re.search("(?<!h:)(?<!m)mm?:ss", words):
        return SECONDS["min"]
    units_s = {SECONDS[word] for word in re.findall(r"[^\W\d]+", words) if word in SECONDS}
    return units_s.pop() if len(units_s) == 1 else None


def zone_named(heading: str) -> tzinfo | None:
    match = _ZONE.search(_in_words(heading))
    return offset_of(match[0]) if match else None


def _in_words(heading: str) -> str:
    return _BETWEEN_WORDS.sub(" ", heading).lower()
