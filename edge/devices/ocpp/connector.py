"""One connector as the controller sees it: its car, its energy and its offer."""

from math import inf

from edge.devices.ocpp.calls import NO_ANSWER
from edge.devices.ocpp.currents import Currents
from edge.devices.ocpp.grants import FOLLOWS_WITHIN_S, Grants, is_within
from edge.devices.ocpp.held_back import OldStatuses, Reading
from edge.devices.ocpp.plug import (
    AVAILABLE,
    CHARGING,
    FINISHING,
    IN_TRANSACTION,
    OUT_OF_USE,
    PREPARING,
    Moment,
    Plug,
)
from edge.devices.ocpp.proof import Proof
from edge.devices.ocpp.samples import Sample
from edge.devices.ocpp.sampling import Sampling
from edge.devices.ocpp.starting import Starting
from edge.devices.ocpp.transactions import Transactions
from edge.model.clock import Now
from edge.model.json_type import Json
from edge.model.reports import DRAWING_FROM_A
from edge.site.circuits import Point
from edge.site.ocpp import Charger

# All times are monotonic. A queue is taken to be empty when nothing has come from it for this long.
_QUEUE_EMPTY_AFTER_S = 5.0
# Some chargers begin to hand in their queue only this long after they have dialled in.
_QUEUE_BEGUN_WITHIN_S = 60.0
# The time for a stop to follow the status that shows the car gone.
_STOP_WITHIN_S = 10.0
_STATUS_FOLLOWS_WITHIN_S = 2.0
# The most that a register is taken to count, as a multiple of the point's power.
_ALLOWANCE = 1.5


class Connector:
    def __init__(
        self,
        number: int,
        point: Point,
        charger: Charger,
        grants: Grants,
        sampling: Sampling,
        stored: Json | None,
        now: Now,
    ) -> None:
        self.number, self.point, self.grants, self.sampling = number, point, grants, sampling
        self.tags = charger.tags_of(point.space)
        self.transactions = Transactions(
            _ALLOWANCE * point.max_kw * 1000, stored and stored["transactions"]
        )
        self.plug = Plug(now.site_s, stored and stored["plug"], needs_tag=bool(self.tags))
        self.currents, self.starting = Currents(point), Starting()
        ignores_offs = bool(stored and stored.get("ignores_offs"))
        self.proof = Proof(grants, sampling, self.plug, ignores_offs=ignores_offs)
        self._queue_empty_s = self._stop_due_s = self._trusts_samples_s = -inf
        # On this connection. After a few seconds, the last status that is known is gone by.
        self.has_status = False
        # When to ask for it, unless it comes by itself.
        self.status_due_s = inf
        # Since its last start, and not only implied by that.
        self._is_status_told = False
        self.names_transaction = True
        # Some chargers tell the last of a car's energy only with the stop.
        self.is_counter_behind = True
        # When to ask again for a reading that had to be passed over.
        self.reread_s = inf
        # The newest of those, for chargers that give no other once their car has stopped.
        unread = stored and stored.get("unread")
        self._unread = Reading(*unread) if unread else None
        self._old_statuses = OldStatuses()
        # Its car was seen to come on this connection, or is its first, and has only been preparing.
        self._has_just_come = False

    def to_json(self) -> Json:
        unread = self._unread and list(self._unread)
        own = {"ignores_offs": self.proof.ignores_offs, "unread": unread}
        return own | {"transactions": self.transactions.to_json(), "plug": self.plug.to_json()}

    @property
    def outline(self) -> object:
        """The part of `to_json` of which every change must be stored at once."""
        running, ignores_offs = self.transactions.open, self.proof.ignores_offs
        plug = self.plug
        last_wh = self._unread.wh if self._unread and plug.status != CHARGING else None
        return plug.count, plug.is_in, running and running.to_json(), ignores_offs, last_wh

    @property
    def is_drawing(self) -> bool:
        return self.currents.top_a >= DRAWING_FROM_A

    @property
    def is_in_transaction(self) -> bool:
        status = self.plug.status
        is_open = self.transactions.open is not None and status not in (AVAILABLE, FINISHING)
        return is_open or status in IN_TRANSACTION or self.is_drawing

    def is_catching_up(self, now_s: float) -> bool:
        return now_s < self._queue_empty_s

    def is_vacant(self, now_s: float) -> bool:
        is_empty = self.has_status and not (self.plug.is_in or self.is_in_transaction)
        has_told_all = now_s >= self._told_all_s
        return is_empty and has_told_all and not (self.grants.booked_a or self.transactions.open)

    @property
    def _told_all_s(self) -> float:
        """From when no message is taken to wait in its queue."""
        return max(self._trusts_samples_s, self._queue_empty_s)

    @property
    def timers_s(self) -> tuple[float, ...]:
        grants = self.grants
        held_s = self._old_statuses.due_s, self._told_all_s if self._unread else inf
        times_s = *held_s, self._queue_empty_s, self._stop_due_s, grants.retry_s, self._forgiven_s
        if grants.is_shown:
            return times_s
        # In a transaction, only a sample can show anything sooner.
        followed_s = grants.applied_s + FOLLOWS_WITHIN_S
        from_s = followed_s if self.is_in_transaction else grants.applied_s
        quiet_s = self.proof.status_counts_s
        return *times_s, from_s, followed_s, max(from_s, grants.provable_s), quiet_s

    @property
    def _forgiven_s(self) -> float:
        """When old refusals no longer count, if no offer is wanted that could mend them."""
        grants = self.grants
        is_off = grants.is_in_force and not grants.offer_a
        return grants.retry_s + FOLLOWS_WITHIN_S if is_off else inf

    def allows(self, tag: str) -> bool:
        return not self.tags or tag.upper() in self.tags

    def connect(self, now_s: float) -> None:
        self.has_status, self.status_due_s = False, now_s
        self._trusts_samples_s = now_s + _QUEUE_BEGUN_WITHIN_S
        if self._stop_due_s > -inf:
            self._stop_due_s = self._trusts_samples_s
        self._has_just_come = False
        self.forget_order()
        self.sampling.follow_change(now_s)
        self._expect_start(now_s)

    def forget_order(self) -> None:
        """The charger's clock is being set, maybe back."""
        self.plug.forget_order()
        self._old_statuses.forget()

    def set_back(self, step_s: float, served_s: float) -> None:
        """The charger's clock is set back to `served_s`."""
        self.plug.set_back(served_s)
        self.transactions.set_back(step_s, served_s)
        self._old_statuses.forget()
        self._unread = None

    def hang_up(self) -> None:
        self.grants.hang_up()
        self.proof.status_told_s = -inf
        if not is_within(current_a := self.currents.top_a, self.grants.offer_a):
            # Nothing says that it will stop doing so.
            self.grants.book(max(current_a, self.grants.booked_a))
        self.currents.stop()

    def note_status(self, status: str, at: Moment, now_s: float) -> None:
        plug, was_in_transaction = self.plug, self.is_in_transaction
        if is_old := self._old_statuses.hold(status, at, now_s):
            # Nor can the last one stand for a sample, while another is in doubt.
            self.proof.status_told_s = -inf
        if is_old or plug.is_overtaken(at):
            # It may be the newer all the same, by a clock that has been set back.
            self.status_due_s = min(self.status_due_s, now_s + _STATUS_FOLLOWS_WITHIN_S)
            return
        if status == AVAILABLE and plug.shows_a_car and self.has_status:
            plug.seen_gone_s = at.stamp_s
        has_not_begun = self._has_just_come and not self.transactions.open
        is_new = not plug.status or (self.has_status and plug.status == AVAILABLE)
        self._has_just_come = status == PREPARING and (is_new or self._has_just_come)
        before, self.has_status, self.status_due_s = plug.status, True, inf
        if before == AVAILABLE != status and self._stop_due_s > -inf:
            self._give_up_on_stop()
        plug.note_status(status, at)
        self._is_status_told, self.proof.status_told_s = True, now_s
        if status == AVAILABLE and self._stop_due_s == -inf and not has_not_begun:
            self._await_stop(now_s)
        if status != before:
            self.sampling.forget_asking()
            self.is_counter_behind |= status == CHARGING
            if CHARGING in (before, status) or self.is_drawing:
                self.sampling.follow_change(now_s)
            elif status in IN_TRANSACTION or was_in_transaction:
                self.sampling.follow_idle_change(now_s)
            if status != CHARGING:
                self.currents.stop(now_s)
            self._expect_start(now_s)
        self._note_transaction(was_in_transaction)

    def note_start(
        self, new_id: int, start_wh: int | None, tag: str, at: Moment, now_s: float
    ) -> None:
        plug, transactions, is_allowed = self.plug, self.transactions, self.allows(tag)
        self._note_message(at, now_s)
        # Its stop has overtaken it, or its car has been seen to leave.
        is_over = at.stamp_s < transactions.last_stop_s - 1 and not plug.shows_a_car
        is_over |= at.is_late and at.stamp_s <= plug.seen_gone_s
        if transactions.start(new_id, start_wh, at.stamp_s, is_allowed=is_allowed, is_over=is_over):
            plug.note_start(at, transactions.register.total_wh, is_allowed=is_allowed)
            transactions.give_to(plug.count)
            self._old_statuses.note_start(at)
            self._stop_due_s = now_s + _STOP_WITHIN_S if plug.status == AVAILABLE else -inf
            self.has_status |= not at.is_late
            self._is_status_told &= at.is_late
            self._begin_transaction()

    def note_stop(
        self, given_id: int | None, stop_wh: float | None, reason: str, at: Moment, now_s: float
    ) -> None:
        self._note_message(at, now_s)
        if self.transactions.stop(given_id, stop_wh, at.stamp_s, self.plug.count):
            self._stop_due_s = -inf
            if not self.plug.is_overtaken(at):
                self.currents.stop(now_s)
            self.plug.note_stop(at, reason)
            self._old_statuses.note_stop(at)
            if self.plug.status == AVAILABLE:
                self._await_stop(now_s)
            if at.is_late or self.plug.status != AVAILABLE:
                self.status_due_s = now_s + _STATUS_FOLLOWS_WITHIN_S
            self.grants.doubt()
            self._expect_start(now_s)

    def doubt_transaction(self, now_s: float) -> None:
        """A stop has come that may be of this connector's transaction, or of another's."""
        self.status_due_s = self.reread_s = now_s

    def note_energy(self, given_id: int | None, wh: float, at: Moment, now_s: float) -> None:
        """A reading that names no transaction may be of one whose start is still in the queue."""
        owner = self.transactions.owner_of(given_id, at.stamp_s)
        if owner or at.is_late:
            self._note_message(at, now_s)
        is_newest = not (at.is_late and self._unread and at.stamp_s < self._unread.stamp_s)
        if owner or now_s >= self._told_all_s or not self.transactions.shown_wh:
            self.transactions.sample(owner, wh, at.stamp_s)
            self.is_counter_behind = at.is_late or self.plug.status == CHARGING
            self._unread = None if is_newest else self._unread
        else:
            self.reread_s = self._told_all_s
            self._unread = Reading(wh, at.stamp_s) if is_newest and wh else self._unread

    def adopt(self, given_id: int | None, at: Moment) -> None:
        """A transaction that began before this site knew the charger is named by its samples."""
        is_running = self.plug.status in IN_TRANSACTION and not at.is_late
        if given_id and given_id > 0 and is_running and not self.transactions.open:
            is_allowed = not self.tags
            self.transactions.start(
                given_id, None, at.stamp_s, is_allowed=is_allowed, is_over=False
            )
            self.transactions.reopen(given_id)
            self.transactions.give_to(self.plug.count)

    def note_current(self, sample: Sample, voltage_v: float, taken_s: float) -> None:
        grants, currents, was_in_transaction = self.grants, self.currents, self.is_in_transaction
        booked_a = max(grants.booked_a, grants.offer_a)
        is_lowered = grants.is_lowering or booked_a > grants.offer_a
        if currents.note(sample, voltage_v, taken_s, booked_a, is_lowered=is_lowered):
            self._note_transaction(was_in_transaction)
            is_open = self.transactions.open is not None
            self.proof.note_sample(currents.top_a, currents.taken_s, has_transaction=is_open)
            self.sampling.note_sample(currents.top_a, currents.taken_s)

    def review(self, now_s: float, *, has_floor: bool, has_default_profile: bool) -> None:
        """Lets time pass, while the charger is in reach."""
        grants, plug = self.grants, self.plug
        if self.is_catching_up(now_s):
            return
        self._take_held_back(now_s)
        if now_s >= self._forgiven_s:
            grants.forgive()
        # A charger that shows no transaction and takes no offer has ended it, and not said so.
        is_idle = self._is_status_told and plug.status in (PREPARING, FINISHING)
        is_ended = is_idle and grants.is_refused and grants.refusal != NO_ANSWER
        if -inf < self._stop_due_s <= now_s or (is_ended and self.transactions.open):
            self._give_up_on_stop()
        if self.has_status and self.transactions.open is None and self._stop_due_s == -inf:
            plug.follow_status(self.transactions.register.total_wh)
        if not (has_floor and self.has_status):
            return
        if not (self.is_in_transaction or has_default_profile):
            grants.void()
        elif now_s >= grants.applied_s and (self.is_drawing or not grants.is_shown):
            self._go_by_status(now_s)

    def _take_held_back(self, now_s: float) -> None:
        if self._unread and now_s >= self._told_all_s:
            if self.transactions.is_latest(self._unread.stamp_s):
                self.transactions.sample(None, *self._unread)
            self._unread = None
        if held := self._old_statuses.take(now_s):
            self.plug.forget_order()
            self.note_status(*held, now_s)

    def _go_by_status(self, now_s: float) -> None:
        if now_s >= self.proof.status_counts_s or not self.is_in_transaction:
            self.currents.stop()
            self.proof.note_sample(0.0, now_s, has_transaction=False)

    def wants_start(self, *, has_default_profile: bool) -> bool:
        """With a default profile the offer comes first, for chargers that will not start on 0 A."""
        plug = self.plug
        if self.transactions.open or self.tags or not (plug.is_in and self.has_status):
            return False
        is_ready = not has_default_profile or (self.grants.offer_a > 0 and self.grants.is_shown)
        # It gets no offer until a transaction has shown that it keeps an off.
        is_ready |= self.proof.ignores_offs and self.grants.is_shown
        is_idle = plug.status not in (CHARGING, *OUT_OF_USE) and not self.is_drawing
        return is_ready and is_idle

    @property
    def may_have_started(self) -> bool:
        """Its status says so, and it will not start again, though no transaction is known."""
        return self.plug.status in IN_TRANSACTION and self.starting.has_failed

    def _note_message(self, at: Moment, now_s: float) -> None:
        if at.is_late:
            self._queue_empty_s = now_s + _QUEUE_EMPTY_AFTER_S
        else:
            self._trusts_samples_s = -inf

    def _note_transaction(self, was_in_transaction: bool) -> None:
        if self.is_in_transaction and not was_in_transaction:
            self._begin_transaction()

    def _begin_transaction(self) -> None:
        """Also 0 A is sent anew, since some chargers pass over their floor."""
        self.grants.doubt()
        self.grants.forgive()
        self.proof.begin_transaction()

    def _await_stop(self, now_s: float) -> None:
        """Its car has left, and a whole transaction of that car may still be in the queue."""
        if self.transactions.open:
            self._stop_due_s = max(now_s + _STOP_WITHIN_S, self._trusts_samples_s)
        elif self.plug.is_in and now_s < self._trusts_samples_s:
            self._stop_due_s = self._trusts_samples_s

    def _give_up_on_stop(self) -> None:
        """Its energy still counts if it comes later."""
        self.transactions.open, self._stop_due_s = None, -inf
        self.plug.follow_status(self.transactions.register.total_wh)

    def _expect_start(self, now_s: float) -> None:
        is_finishing = self.plug.status == FINISHING and self.grants.offer_a > 0
        self.starting.expect(now_s, is_ended_by_driver=is_finishing)
