"""What shows that a connector keeps to its offer, where a sample cannot, and what shows it not to.

`Grants` judges the samples. This adds what the connector's status says.
"""

from math import inf

from edge.devices.ocpp.grants import FOLLOWS_WITHIN_S, Grants, is_within
from edge.devices.ocpp.plug import CHARGING, IN_TRANSACTION, SUSPENDED_BY_CHARGER, Plug
from edge.devices.ocpp.sampling import Sampling
from edge.model.reports import DRAWING_FROM_A

# All times are monotonic. A sample would have come by now, and a dead link would have been found.
_QUIET_FOR_S = 30.0
# Current that is sampled later than this after a status shows that status to be wrong.
_STOPS_WITHIN_S = 5.0
# A lower offer has waited this long for a sample before there is an alarm.
_UNREAD_FOR_S = 60.0


class Proof:
    def __init__(
        self, grants: Grants, sampling: Sampling, plug: Plug, *, ignores_offs: bool
    ) -> None:
        self._grants, self._sampling, self._plug = grants, sampling, plug
        # It has said that it is charging under an off, and has not been seen to keep one since.
        # That is no weld: the charger means the current to flow, and may do so for the next car.
        self.ignores_offs = ignores_offs
        # In this transaction: it has done so, and profiles from elsewhere have been looked for.
        self._has_ignored = self.is_swept = False
        # When its status was last told on this connection.
        self.status_told_s = -inf
        self._drawn_s = -inf

    def begin_transaction(self) -> None:
        self._has_ignored = self.is_swept = False

    @property
    def may_be_outranked(self) -> bool:
        """An offer that is accepted and not followed may lie under another back end's profile."""
        return not self.is_swept and (self._has_ignored or self._grants.is_disobeyed)

    def note_sample(self, current_a: float, taken_s: float, *, has_transaction: bool) -> None:
        grants, status = self._grants, self._plug.status
        grants.see(current_a, taken_s)
        self._drawn_s = taken_s if current_a >= DRAWING_FROM_A else -inf
        is_off = has_transaction and grants.is_in_force and not grants.offer_a
        if is_within(current_a, grants.offer_a):
            if self.ignores_offs and grants.is_shown and status in IN_TRANSACTION:
                # The car that went on may only have stopped by itself.
                self.ignores_offs = self._has_ignored and status != SUSPENDED_BY_CHARGER
        elif status == CHARGING and is_off and taken_s >= grants.applied_s + FOLLOWS_WITHIN_S:
            self.ignores_offs = self._has_ignored = True

    @property
    def status_counts_s(self) -> float:
        """From when a status other than charging stands for a sample of 0 A.

        Some chargers send no samples while they are suspended, and some never do.
        """
        applied_s, sampling = self._grants.applied_s, self._sampling
        if self._plug.status == CHARGING:
            return inf
        if sampling.is_blind:
            return applied_s + FOLLOWS_WITHIN_S
        if self.status_told_s == -inf or self._drawn_s > self.status_told_s + _STOPS_WITHIN_S:
            return inf
        return max(applied_s, sampling.sampled_s) + _QUIET_FOR_S

    @property
    def lacks_samples(self) -> bool:
        """And for so long that the operator should know."""
        grants, sampling = self._grants, self._sampling
        if grants.is_shown:
            return sampling.has_dried_up and self._plug.status == CHARGING
        is_unread = sampling.asked_s - max(grants.applied_s, sampling.sampled_s) > _UNREAD_FOR_S
        return sampling.has_dried_up or (is_unread and grants.booked_a > grants.offer_a)
