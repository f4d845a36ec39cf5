"""Numbers, with either decimal sign and perhaps a unit; and yes or no."""

import re
from collections.abc import Iterable, Mapping
from math import nan
from typing import NamedTuple

from edge.typed.spelling import AmbiguousError, UnreadableError, plain

# What each spelling of a unit is worth in the first.
KWH = {"kwh": 1.0, "kw h": 1.0, "kw·h": 1.0, "wh": 0.001, "mwh": 1000.0}
AMPERES = dict.fromkeys(("a", "amp", "amps", "ampere", "amperes"), 1.0)

_QUANTITY = re.compile(r"([+-]?)([\d.,](?:[\d.,' _]*[\d.,])?)(e[+-]?\d+)? ?(\D*)")
_UNGROUPED = re.compile(r"\d+(?:_\d+)*(?:[.,]\d*)?|[.,]\d+")
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
# Three zeros after the sign could be a thousand, so only one or two are taken for decimals.
_WHOLE = re.compile(r"([-+]?\d{1,30}(?:_\d{3})*)(?:[.,]00?)?")
_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "off", "0"), False)


class Quantity(NamedTuple):
    least: float
    most: float
    units: Mapping[str, float] = {}
    # How a message names it, if "a number from ... to ..." does not do.
    wording: str = ""

    @property
    def expected(self) -> str:
        return self.wording or f"a number from {self.least:.12g} to {self.most:.12g}"


def read_number(
    given: object, quantity: Quantity, *, scale: float = 1.0, thousands: str | None = None
) -> float:
    """`scale` is the worth of a number that has no unit of its own.

    `thousands` has the signs that group digits in `7,500`; any other is the decimal sign. Without
    it, such a number is refused unless it is plainly a decimal.
    """
    number: float = nan
    if isinstance(given, int | float) and not isinstance(given, bool):
        number = given
    elif match := _QUANTITY.fullmatch(plain(given)):
        sign, digits, exponent, unit = match.groups("")
        if unit and unit not in quantity.units:
            cause = "that is another unit" if quantity.units and unit.isalpha() else ""
            raise UnreadableError(quantity.expected, given, cause)
        scale = quantity.units[unit] if unit else scale
        either = _EITHER_WAY.fullmatch(digits)
        if either and thousands is None and (either[1] == "," or scale < 1):
            readings = (float(sign + digits.replace(either[1], to) + exponent) for to in (".", ""))
            fitting = [f"{n:g}" for n in readings if quantity.least <= n * scale <= quantity.most]
            cause = f"the sign may mark decimals or thousands; write {' or '.join(fitting)}"
            raise AmbiguousError(quantity.expected, given, cause if fitting else "")
        if bare := _bare(digits, is_grouped=bool(either and either[1] in (thousands or ""))):
            number = float(sign + bare + exponent)
            # Dividing keeps 900 Wh at exactly 0.9 kWh.
            number = number * scale if scale >= 1 else number / (1 / scale)
    if not quantity.least <= number <= quantity.most:
        raise UnreadableError(quantity.expected, given)
    return float(number)


def thousands_signs(texts: Iterable[str]) -> str:
    """For a column of large numbers: the signs that none of them uses for decimals."""
    signs = {".", ","}
    for text in texts:
        match = _QUANTITY.fullmatch(plain(text))
        if match and not _EITHER_WAY.fullmatch(match[2]):
            signs -= {sign for sign in re.findall(r"([.,])\d*$", match[2]) if _once(sign, match[2])}
    return "".join(sorted(signs))


def read_whole(given: str) -> int:
    if not (match := _WHOLE.fullmatch(plain(given))):
        raise UnreadableError("a whole number", given)
    return int(match[1])


def read_truth(given: object) -> bool:
    if isinstance(given, int) and given in (0, 1):
        return bool(given)
    if (truth := _TRUTHS.get(plain(given))) is None:
        raise UnreadableError("true or false", given)
    return truth


def _once(sign: str, digits: str) -> bool:
    return digits.count(sign) == 1


def _bare(digits: str, *, is_grouped: bool) -> str:
    """As Python writes it; empty if the signs make no sense."""
    if not is_grouped and _UNGROUPED.fullmatch(digits):
        return digits.replace(",", ".")
    match = _GROUPED.fullmatch(digits)
    return f"{match[1].replace(match[2], '')}.{match[3] or 0}" if match else ""
