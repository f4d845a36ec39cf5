"""What the daemon tells the accounts. The store books each stay's energy by the latest of these."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from edge.model.money import Terms

# The keys under which they are stored.
TODAY, RATE = "billing_day", "billing_rate"


class Today(NamedTuple):
    day: int
    timezone: str
    terms: Terms | None
    # In the site file's order.
    spaces: Sequence[str]
    # The date is sure enough to close the months before it, which cannot be undone...
    is_trusted: bool
    # ...unless a time server shows that they have not ended yet.
    is_confirmed: bool

    @classmethod
    def from_json(cls, value: Sequence[Any]) -> Self:
        today = cls(*value)
        return today._replace(terms=today.terms and Terms(*today.terms), spaces=list(today.spaces))


class Rate(NamedTuple):
    since_s: float
    # The price and the surcharge of a kWh, in millionths. None while there is no price.
    micro: Sequence[int] | None
    # The same for stays whose points are out of reach, by id: as it was when they were last read.
    held: Mapping[str, Sequence[int] | None]


class DayMended(NamedTuple):
    """The computer's date was wrong, and has been set."""

    wrong_day: int
    right_day: int
    # Stays up to this one arrived before the computer booted, under another clock.
    last_inherited_id: int


class HandOver(NamedTuple):
    """The stays above this id are a new resident's."""

    space: str
    after_id: int
    day: int
    name: str


class Naming(NamedTuple):
    """Gives the present resident a name for statements, or none."""

    space: str
    name: str
