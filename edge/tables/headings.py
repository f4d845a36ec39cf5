"""What a column's heading says about its cells: their unit, their form, or their time zone."""

import logging
import re
from pathlib import Path

from edge.text import shown
from edge.typed.dates import ORDERS
from edge.typed.durations import SECONDS
from edge.typed.numbers import KWH

_log = logging.getLogger("chargepark")

_BETWEEN_WORDS = re.compile(r"_|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_ENERGY_UNIT = re.compile(r"\b(?:([km])(?:ilo|ega)? ?)?w(?:att)?[ .·*/-]?h(?:ou)?(?:rs?)?\b")
_OTHER_UNIT = re.compile(
    r"\b(?:(?:[km] ?)?w(?!/)|(?:kilo)?watts?|k ?va)\b|[(\[](?:a|ah|v|%|€|£|\$|eur|usd|km)[)\]]"
)
_DURATION_FORM = re.compile(r"\b(?:d+|h+|m+)(?:[:., ](?:h+|m+|s+)\b)+")
_DATE_FORM = re.compile(r"\b(dd?|mm?|y{2,4})[-./](dd?|mm?)[-./](dd?|y{2,4})\b")
_OFFSET = re.compile(r"\b(?:utc|gmt)\b(?: ?[+-]\d\d?(?::?\d\d)?)?")
_CITY = re.compile(
    r"\b(?:africa|america|asia|atlantic|australia|canada|etc|europe|indian|pacific|us)/[\w/+-]+",
    re.IGNORECASE,
)
_ABBREVIATION = re.compile(
    r"\b(?:(?:[aecmnph]|ak|a[ecw]|nz)[sd]t|[cew]es?t|mes?z|[bijk]st|sast|sgt|hkt|brt|msk"
    # Outside brackets, ET may be the end time.
    r"|(?<=[(\[])[ecmp]t(?=[)\]])"
    r"|(?:eastern|central|mountain|pacific)(?= time| standard| daylight|[)\]]))\b"
)
# These name a zone only in capitals: `Est. departure` is an estimate.
_ALSO_WORDS = frozenset({"est", "ist", "west", "wet"})
_IN_TZ_DATABASE = {
    **{"et": "est", "ct": "cst", "mt": "mst", "pt": "pst", "mez": "cet", "mesz": "cest"},
    **{"eastern": "est", "central": "cst", "mountain": "mst", "pacific": "pst"},
}
_LOCAL = re.compile(r"\b(?:local|lokal|ortszeit)")


def energy_unit_kwh(heading: str) -> float | None:
    """The kWh that a 1 under it stands for; None if it names no unit of energy."""
    if "kwh" in heading.lower():
        return 1.0
    match = _ENERGY_UNIT.search(_in_words(heading))
    return KWH[f"{match[1] or ''}wh"] if match else None


def is_other_than_energy(heading: str) -> bool:
    """Whether its unit is that of a power, a current, a price or the like."""
    return energy_unit_kwh(heading) is None and bool(_OTHER_UNIT.search(_in_words(heading)))


def duration_unit_s(heading: str) -> float | None:
    """None unless it names exactly one unit."""
    words = _in_words(heading)
    if re.search("(?<!h:)(?<!m)mm?:ss", words):
        return SECONDS["min"]
    units_s = {SECONDS[word] for word in re.findall(r"[^\W\d]+", words) if word in SECONDS}
    return units_s.pop() if len(units_s) == 1 else None


def duration_form(heading: str) -> str:
    """`d:h:m` for `Duration (dd:hh:mm)`; empty if it names no such form."""
    match = _DURATION_FORM.search(_in_words(heading))
    form = re.sub(r"(\w)\1+", r"\1", match[0]) if match else ""
    return form if form[::2] in "dhms" else ""


def date_order_named(heading: str) -> str | None:
    match = _DATE_FORM.search(heading.lower())
    order = "".join(part[0] for part in match.groups()) if match else ""
    return order if order in ORDERS else None


def zone_named(heading: str) -> str:
    """An offset such as `utc+1`, or a city's zone; empty if it names neither."""
    match = _CITY.search(heading) or _OFFSET.search(_in_words(heading))
    return match[0] if match else ""


def abbreviation_named(heading: str) -> str:
    """Such as `est`, which several zones may share; empty if it names none."""
    for word in _ABBREVIATION.findall(_in_words(heading)):
        if word not in _ALSO_WORDS or word.upper() in heading:
            return _IN_TZ_DATABASE.get(word, str(word))
    return ""


def says_local(heading: str) -> bool:
    return bool(_LOCAL.search(_in_words(heading)))


def is_unit(cell: str) -> bool:
    """Whether it says of a column what a heading could."""
    units = energy_unit_kwh, is_other_than_energy, duration_unit_s, duration_form
    times = date_order_named, zone_named, abbreviation_named, says_local
    return any(says(f"({cell})") for says in (*units, *times))


def warn_overruled(path: Path, heading: str, option: str) -> None:
    _log.warning("%s: %s is used, though the heading %s differs.", path, option, shown(heading))


def _in_words(heading: str) -> str:
    return _BETWEEN_WORDS.sub(" ", heading).lower()
