"""Judges a gap, which is a time with no server, by the energy that flowed in it."""

from enum import IntEnum, auto
from typing import NamedTuple

from hil.conformance.bench import FailedError, SkippedError

_ALLOWANCE = 1.15
# Unless the car can take this many times the low offer, a lost limit would not show.
_LEAST_HEADROOM = 1.4
_LEAST_S, _MOST_S = 120.0, 3600.0
_START_VARIES_S = 10.0


class WhenSilent(IntEnum):
    """The values of the key, from the one that claims least."""

    FULL = auto()
    HOLDS = auto()
    STOPS = auto()


class Gap(NamedTuple):
    """Energy is given as the time in which the offer would give it."""

    flowed_s: float
    # The register's step.
    step_s: float
    # From the reading before it to the reading after it.
    whole_s: float
    # The part of that in which the charger is known to have been up. Time to boot is left out,
    # since it would thin a full current down to the offer.
    up_s: float
    # The part in which its lease allowed current.
    leased_s: float
    # The part in which a car would draw for sure, had the charger kept its offer.
    held_s: float
    draws_afterwards: bool


def needed_s(leased_s: float, step_s: float, start_s: float, headroom: float) -> float:
    """How long the charger must be up with no server for the three outcomes to lie apart."""
    if headroom < _LEAST_HEADROOM:
        raise SkippedError(
            "the car takes too little for a lost limit to show; use one that takes 10 A or more"
        )
    stop_shows_s = 2 * (_ALLOWANCE * leased_s + 2 * step_s) + start_s
    excess_shows_s = (_ALLOWANCE * leased_s + 2 * step_s + headroom * start_s) / (
        headroom - _ALLOWANCE
    )
    gap_s = max(_LEAST_S, stop_shows_s, excess_shows_s, 4 * (start_s + _START_VARIES_S))
    if gap_s > _MOST_S:
        raise SkippedError(
            "its energy register is too coarse to tell within an hour; "
            "use a car that charges on three lines"
        )
    return gap_s


def judge(gap: Gap) -> WhenSilent:
    """Raises FailedError for more than the offer, and SkippedError if the energy does not tell."""

    def is_within(duration_s: float) -> bool:
        return gap.flowed_s <= _ALLOWANCE * duration_s + gap.step_s

    if not is_within(gap.whole_s):
        raise FailedError(f"it gave at least {gap.flowed_s / gap.whole_s:.1f} times its offer")
    if is_within(gap.leased_s) and not gap.draws_afterwards:
        return WhenSilent.STOPS
    if is_within(gap.up_s) and gap.flowed_s >= gap.held_s / _ALLOWANCE - gap.step_s:
        return WhenSilent.HOLDS
    raise SkippedError(
        "the energy fits neither a stop nor its offer, so it may have given its full current "
        "for a part of the time; only a clamp meter can tell"
    )
