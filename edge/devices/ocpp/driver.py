"""One charger, with or without a connection. It takes wishes and gives reports, as any driver."""

from collections.abc import Mapping
from math import inf

from edge.devices.ocpp import troubles
from edge.devices.ocpp.answers import general_answer
from edge.devices.ocpp.calls import Calls, Line
from edge.devices.ocpp.clocks import ServedClock
from edge.devices.ocpp.connector import Connector
from edge.devices.ocpp.frames import Answer, Call, make_of, parse, result_frame
from edge.devices.ocpp.grants import Grants
from edge.devices.ocpp.inbox import Inbox
from edge.devices.ocpp.journal import Disk, Journal
from edge.devices.ocpp.leases import Leases
from edge.devices.ocpp.outbox import STATUS_GIVEN_UP_S, Outbox
from edge.devices.ocpp.plug import CHARGING
from edge.devices.ocpp.profiles import Form
from edge.devices.ocpp.reporting import point_report, silence
from edge.devices.ocpp.sampling import Sampling
from edge.devices.ocpp.setup import Setup
from edge.devices.ocpp.traits import lease_s_of, sample_s_of, traits_of
from edge.model.alarms import AlarmKind
from edge.model.clock import Now
from edge.model.json_type import Json
from edge.model.reports import Report, Silence, Wish
from edge.model.stay import Stay
from edge.site.model import Site
from edge.site.ocpp import Charger

# All times are monotonic. At a start, one that was left on gets this long to dial in, and no
# other offer on its lines is raised meanwhile.
_DIALS_WITHIN_S = 30.0
# It is silent for this long before there is an alarm.
_ALARM_AFTER_S = 30.0
_DRIFT_S = 8.0
_RECORDED = ("StartTransaction", "StopTransaction")


class ChargerDriver:
    def __init__(
        self,
        charger: Charger,
        site: Site,
        stored: Json | None,
        stays: Mapping[str, Stay],
        served: ServedClock,
        disk: Disk,
        now: Now,
    ) -> None:
        """`stays` are those that are open, by space."""
        self.charger, self._served = charger, served
        stored = stored or {}
        lease_s, sample_s = lease_s_of(charger, site), sample_s_of(site)
        kept = [*stored.get("connectors", ()), *[None] * len(charger.spaces)]
        self._connectors = [
            Connector(
                number,
                site.points[space],
                charger,
                Grants(charger.applies_within_s, lease_s / 2),
                Sampling(sample_s),
                kept[number - 1],
                now,
            )
            for number, space in enumerate(charger.spaces, 1)
        ]
        form = Form(
            charger.profile, charger.lease_form, lease_s, "A", site.voltage_v, len(charger.lines)
        )
        self._setup = Setup(charger, form, sample_s, stored.get("setup"))
        self._inbox = Inbox(charger, site, self._connectors, served)
        self.make: str = stored.get("make", "")
        hold_s = traits_of(charger, site).hold_s
        self._leases = Leases(charger, self._inbox.clock, hold_s, stored.get("ends_within_s"))
        self._leases.note_make(self.make)
        # The operator says so, and it has not dialled in since.
        self._is_switched_off: bool = stored.get("is_switched_off", False)
        self._line: Line | None = None
        self._outbox: Outbox | None = None
        self._reason, self._silent_since_s = "it has not dialled in", now.mono_s
        self._unread_until_s = now.mono_s + _DIALS_WITHIN_S
        self._reports: list[Report | Silence] = []
        self._last: Report | Silence | None = None
        self._has_reported = False
        self._wish: Wish = (0.0,) * len(charger.spaces)
        self._floors_set, self._lead_s = 0, 0.0
        # Nothing is due but renewals and the usual samples.
        self.is_at_rest = False
        self._restore(stored, stays, now)
        self._journal = Journal(charger.id, disk, self._booked_a())
        self._stored_outline: object = self._outline()

    def _restore(self, stored: Json, stays: Mapping[str, Stay], now: Now) -> None:
        """A renewal is not stored, so any offer may have been sent just before this start."""
        lease_s = stored.get("ends_within_s")
        end_s = now.mono_s + lease_s if lease_s and self._leases.are_believed else inf
        for connector, state in zip(self._connectors, stored.get("connectors", ()), strict=False):
            connector.grants.book(state["booked_a"], end_s)
            connector.grants.offer_a = connector.point.offer_within(state["offer_a"])
            stay = stays.get(connector.point.space)
            if stay and stay.plugs == connector.plug.count:
                served_s = self._served.now_s(now.mono_s)
                connector.transactions.register.catch_up(stay.counter_wh, served_s)

    @property
    def is_connected(self) -> bool:
        return self._line is not None

    def connect(self, line: Line, now: Now) -> None:
        """The newest connection wins, since a charger may be slow to see that one is dead."""
        if self._line:
            self._line.close()
        self._line, self._is_switched_off = line, False
        self._inbox.connect(now)
        self._begin(line, now)

    def disconnect(self, line: Line, reason: str, now: Now) -> None:
        if line is self._line:
            self._line = self._outbox = None
            self._reason, self._silent_since_s = reason, now.mono_s
            self._setup.is_clearing = False
            self._wish = (0.0,) * len(self._wish)
            for connector in self._connectors:
                connector.hang_up()
                connector.grants.wish_a = None

    def receive(self, line: Line, text: str, now: Now) -> None:
        if line is self._line and self._outbox:
            message = parse(text)
            if isinstance(message, Answer):
                self._outbox.calls.take(message, now.mono_s)
            elif message:
                self._answer(line, message, now)
            self._outbox.note_frame(now.mono_s)

    def note_refusal(self, reason: str) -> None:
        self._reason = reason

    def declare_switched_off(self) -> None:
        """For one that is not connected."""
        self._is_switched_off = True
        for connector in self._connectors:
            connector.proof.ignores_offs = False
            connector.grants.void()
            connector.grants.doubt()

    def is_vacant(self, now_s: float) -> bool:
        """It is known to have no car, no lease and no messages that wait."""
        if self._line is None:
            return self._is_switched_off or not self.make
        return all(connector.is_vacant(now_s) for connector in self._connectors)

    def note_clock_jump(self, back_s: float, now_s: float) -> None:
        """Setting the charger's clock forward ends its leases, so the offers are sent again."""
        self._inbox.clock.forget()
        for connector in self._connectors:
            connector.grants.doubt()
            if back_s:
                connector.set_back(back_s, self._served.now_s(now_s))
                self._stored_outline = None
        if self._outbox:
            self._outbox.is_clock_old = True

    def take_reports(self, now: Now, *, is_awaited: bool) -> list[Report | Silence]:
        """Lets time pass. One that `is_awaited` reports even with no news."""
        if self._outbox:
            self._outbox.calls.expire(now.mono_s)
        self._review(now.mono_s)
        if not self._is_held_back(now.mono_s):
            self._report(now.mono_s, is_awaited=is_awaited)
        # Before the books hear of it, so that they are never ahead of this.
        self._store()
        reports, self._reports = self._reports, []
        return reports

    def act(self, wish: Wish | None, now: Now) -> float:
        """For when its reports have been taken in. Returns when it next needs a turn."""
        now_s, line, outbox = now.mono_s, self._line, self._outbox
        ends_s = [connector.grants.next_end_s for connector in self._connectors]
        if line and outbox:
            call_s, timers_s = self._act_on(line, outbox, wish, now_s)
            timer_s = _next_s(timers_s, now_s)
            self.is_at_rest = timer_s == inf and call_s > now_s and outbox.is_at_rest
            return min(call_s, timer_s, _next_s(ends_s, now_s))
        alarm_s = self._silent_since_s + _ALARM_AFTER_S
        timer_s = _next_s([*ends_s, self._unread_until_s, alarm_s], now_s)
        self.is_at_rest = timer_s == inf
        return timer_s

    def _act_on(
        self, line: Line, outbox: Outbox, wish: Wish | None, now_s: float
    ) -> tuple[float, list[float]]:
        journal, before_a, self._wish = self._journal, self._wish, wish or self._wish
        if outbox.wants_to_clear and not journal.is_waiting:
            self._setup.begin_clearing()
            outbox.must_clear = True
            journal.hold()
        # All else has been stored with its reports.
        if self._wish != before_a or outbox.must_clear:
            self._store()
        for answer in journal.review(now_s):
            line.send(answer)
        for index, connector in enumerate(self._connectors if wish else ()):
            connector.grants.wish_a = min(self._wish[index], journal.allowed_a[index])
        before = [connector.grants.offer_a for connector in self._connectors]
        self._review(now_s)
        call_s = outbox.send(
            now_s,
            is_urgent_only=journal.is_waiting and not journal.is_slow(now_s),
            may_clear=not journal.is_waiting,
        )
        timers_s = [outbox.calls.timeout_s, journal.next_look_s(now_s), self._setup.floor_holds_s]
        if before != [connector.grants.offer_a for connector in self._connectors]:
            call_s = now_s
        if not (self._has_reported and all(each.has_status for each in self._connectors)):
            timers_s.append(outbox.ready_s + STATUS_GIVEN_UP_S)
        return call_s, timers_s + [s for each in self._connectors for s in each.timers_s]

    def alarms(self, now_s: float) -> dict[AlarmKind, str]:
        """Those that hold, with their details."""
        if self._line is None:
            is_due = now_s >= self._silent_since_s + _ALARM_AFTER_S and not self._is_switched_off
            booked_a = self._silence().may_flow_a
            booked = f"{sum(booked_a):g} A stay booked for it" if any(booked_a) else ""
            detail = ", and ".join(filter(None, [self._reason, booked]))
            return {troubles.SILENT: detail} if is_due else {}
        is_stuck = self._journal.is_stuck(now_s)
        return troubles.in_reach(
            self._connectors, self._setup, self._inbox, self._leases, is_disk_stuck=is_stuck
        )

    def _begin(self, line: Line, now: Now) -> None:
        """The charger has dialled in or has started anew, and may have forgotten anything."""
        calls = Calls(line, f"{self._served.now_s(now.mono_s) * 1000:.0f}")
        clock, end_s = self._inbox.clock, self._leases.end_s
        self._outbox = Outbox(
            self.charger, self._connectors, self._setup, clock, end_s, calls, now.mono_s
        )
        self._outbox.lacks_make = not self.make
        self._setup.begin()
        self._journal.drop_answers()
        for connector in self._connectors:
            connector.hang_up()
            connector.connect(now.mono_s)
            if self.charger.when_silent == "full":
                connector.grants.book(connector.point.max_a)

    def _answer(self, line: Line, call: Call, now: Now) -> None:
        if call.action not in self._inbox.handlers:
            line.send(general_answer(call, self._served, now.mono_s))
            if call.action == "BootNotification":
                self.make = make_of(call.payload) or "unnamed"
                self._leases.note_make(self.make)
                self._begin(line, now)
            elif call.action == "Heartbeat" and not self._inbox.clock.is_right:
                self._inbox.clock.probes = 0
                for connector in self._connectors:
                    connector.forget_order()
                    connector.sampling.follow_change(now.mono_s)
            return
        plugs = [(each.plug.count, each.plug.is_in) for each in self._connectors]
        answer = result_frame(call, self._inbox.take(call, now))
        self._review(now.mono_s)
        if call.action in _RECORDED:
            self._stored_outline = None
            self._journal.hold(answer)
        else:
            line.send(answer)
        if plugs != [(each.plug.count, each.plug.is_in) for each in self._connectors]:
            # The next message may undo it, and the books must see each car.
            self._report(now.mono_s, is_awaited=False)

    def _review(self, now_s: float) -> None:
        setup, outbox, lead_s = self._setup, self._outbox, self._inbox.clock.lead_s or 0.0
        # A floor may take an offer's place, and a lease is written by the charger's own clock.
        is_outdated = self._floors_set != setup.floors_set or abs(lead_s - self._lead_s) > _DRIFT_S
        if is_outdated:
            self._floors_set, self._lead_s = setup.floors_set, lead_s
        for connector in self._connectors:
            connector.grants.expire(now_s)
            if outbox is None:
                continue
            if now_s >= outbox.ready_s + STATUS_GIVEN_UP_S and connector.plug.status:
                connector.has_status = True
            if not self._has_floor:
                connector.grants.book(connector.point.max_a)
            if is_outdated:
                connector.grants.doubt()
            connector.review(
                now_s,
                has_floor=setup.holds_s <= now_s,
                has_default_profile=self.charger.profile == "default",
            )

    @property
    def _has_floor(self) -> bool:
        return self._setup.is_floor_believed or self._setup.is_clearing

    def _is_held_back(self, now_s: float) -> bool:
        """A car that is found charging at a start is to be reported with its current."""
        if self._has_reported:
            return False
        if self._outbox is None:
            silence = self._silence()
            is_left_on = any(silence.may_flow_a) and self._has_floor
            return (
                is_left_on and self.charger.when_silent != "full" and now_s < self._unread_until_s
            )
        return now_s < self._outbox.ready_s + STATUS_GIVEN_UP_S and not all(
            each.has_status and not (each.plug.status == CHARGING and each.sampling.is_blind)
            for each in self._connectors
        )

    def _report(self, now_s: float, *, is_awaited: bool) -> None:
        news: Report | Silence
        if self._line is None:
            news = self._silence()
        else:
            is_unfit = self._setup.refusal or self._leases.has_wrong_clock
            is_controlled = self._has_floor and not is_unfit
            points = tuple(
                point_report(connector, now_s, wish_a, is_controlled=is_controlled)
                for connector, wish_a in zip(self._connectors, self._wish, strict=True)
            )
            news = Report(self.charger.id, points, obeyed=True, firmware=self.make)
            self._has_reported = True
        if is_awaited or news != self._last:
            self._reports.append(news)
            self._last = news

    def _silence(self) -> Silence:
        has_floor, is_off = self._setup.is_floor_believed, self._is_switched_off
        return silence(
            self.charger,
            self._connectors,
            self._reason,
            has_floor=has_floor,
            is_switched_off=is_off,
        )

    def _booked_a(self) -> Wish:
        pairs = zip(self._connectors, self._wish, strict=True)
        return tuple(max(connector.grants.booked_a, wish_a) for connector, wish_a in pairs)

    def _outline(self) -> object:
        """The state is stored whenever this changes. The energy needs no write of its own."""
        own = self.make, self._is_switched_off, self._setup.to_json(), self._ends_within_s
        return self._booked_a(), [each.outline for each in self._connectors], own

    @property
    def _ends_within_s(self) -> float | None:
        return self._leases.all_end_within_s(each.grants for each in self._connectors)

    def _store(self) -> None:
        if (outline := self._outline()) == self._stored_outline:
            return
        self._stored_outline, booked_a = outline, self._booked_a()
        connectors = [
            each.to_json()
            | {"booked_a": own_a, "offer_a": min(own_a, wish_a or each.grants.offer_a)}
            for each, own_a, wish_a in zip(self._connectors, booked_a, self._wish, strict=True)
        ]
        state = {
            "make": self.make,
            "is_switched_off": self._is_switched_off,
            "is_unlimited_when_silent": self.charger.when_silent == "full",
            "ends_within_s": self._ends_within_s,
            "setup": self._setup.to_json(),
            "connectors": connectors,
        }
        self._journal.write(state, booked_a)


def _next_s(times_s: list[float], now_s: float) -> float:
    return min([inf, *[time_s for time_s in times_s if time_s > now_s]])
