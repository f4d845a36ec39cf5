"""What a driver declares about its device. Nothing else knows one make from another."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import Enum, auto

# An imbalance is over within this long.
BALANCE_S = 10.0
_MOST_BALANCE_WAIT_S = 4.0


class WhenSilent(Enum):
    """What a device does when it no longer hears the server."""

    STOPS = auto()
    # Until its driver says what else may flow, which may be more.
    HOLDS_ITS_OFFER = auto()


@dataclass(frozen=True, kw_only=True)
class Traits:
    """Times are monotonic."""

    when_silent: WhenSilent
    # Otherwise it reports each change by itself, and its driver tells of a `Silence`.
    is_polled: bool = True
    # After an offer is last sent: its leases, the stopping and a margin.
    hold_s: float
    # From a lower offer in the device until the current has followed it.
    obey_s: float = 0.0
    # Current that outlasts an off by this much more is a weld, and no car that is slow to stop.
    weld_after_s: float = 0.0
    # An offer may still act this long after it was sent, if nothing makes an old one void.
    late_s: float = 0.0
    # Whether a car can ask for power while it is offered none.
    asks_while_off: bool = True
    # Even a read can switch it on, so a new run must know whether the last one left it on.
    wakes_on_read: bool = False
    # Its energy counters start again at zero here.
    counter_wraps_wh: int = 2**32
    # Otherwise a power cut rolls its counters back to an earlier value.
    keeps_counters: bool = True


def longest_cycle_s(traits: Collection[Traits]) -> float:
    """An imbalance takes a cycle to notice and one to mend, besides the wait and the obeying.

    That also leaves three polls within the time after which a lease is no longer renewed.
    """
    obey_s = max((each.obey_s for each in traits), default=0.0)
    return (BALANCE_S - balance_wait_s(traits) - obey_s) / 2


def balance_wait_s(traits: Iterable[Traits]) -> float:
    """How long an imbalance may wait for a car to start, before another is lowered.

    Half of its time is for noticing it and for sending the offers. The wait is what the slowest
    device leaves of the other half.
    """
    obey_s = max((each.obey_s for each in traits), default=0.0)
    return min(_MOST_BALANCE_WAIT_S, max(0.0, BALANCE_S / 2 - obey_s))
