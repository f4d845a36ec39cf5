"""Drives a master that speaks the protocol of docs/protocol.md."""

from collections.abc import Sequence
from functools import lru_cache
from math import inf
from operator import xor

from edge.devices.modbus.link import ExchangeError, Link
from edge.model.clock import Clock
from edge.model.reports import Objection, PlugIn, PointReport, Report, Wish
from edge.model.traits import Traits, WhenSilent
from edge.site.model import Master
from firmware_protocol import registers as layout
from firmware_protocol.modbus import Function, Registers, Request, read
from firmware_protocol.registers import Command, Detail, Header, Identity, Reading, Verdict

# Longer than both leases, so whatever the earlier master had on is off before we trust another.
_ONE_MASTER_FOR_S = 45.0
_MOST_REFUSALS = 3
# Where a command costs an exchange of its own, an unchanged wish is sent only this often.
_RENEW_EVERY_S = 5.0
# More would stretch the cycle too far when every master has news, as at a start.
_DETAILS_PER_POLL = 8
# In this long a change count could go all the way round unseen.
_DETAILS_STALE_AFTER_S = 10.0
TRAITS = Traits(
    when_silent=WhenSilent.STOPS,
    hold_s=layout.LEASE_S + layout.SLAVE_LEASE_S + 1,
    counter_wraps_wh=layout.COUNTER_WRAP_WH,
)
_decode_reading = lru_cache(maxsize=2048)(Reading.decode)


class MasterDriver:
    rest_s = 0.0

    def __init__(
        self, master: Master, current_a: float, clock: Clock, serial: int | None = None
    ) -> None:
        """`current_a` is what a point draws while it is on. The last run drove `serial` here."""
        self.name = master.name
        self._master, self._current_a, self._clock = master, current_a, clock
        self._count = len(master.spaces)
        self.routine = Request(
            master.address,
            Function.WRITE_THEN_READ,
            layout.STATUS_AT,
            layout.HEADER_SIZE + layout.READING_SIZE * self._count,
            layout.COMMAND_AT,
            Command(0, layout.PROBE_BOOT_ID, 0, 0),
        )
        self._identity: Identity | None = None
        self._serial = serial
        self._trusted_from_s = self._heard_s = -inf
        # Starting from the clock makes it unlikely to match a reply meant for an earlier run.
        self._sequence = int(clock.now().mono_s * 1000) & 0xFFFF
        self._token: int | None = None
        self._refusals = 0
        # The wish that the last poll found in force, and when it was last sent.
        self._in_force: int | None = None
        self._commanded_s = -inf
        self._lease_is_renewed = False
        self._details: dict[int, tuple[int, PlugIn]] = {}
        # The last status, unless some detail was left unread, and the reports made from it.
        self._masks: tuple[int, int, int] | None = None
        self._raw: Sequence[Registers] = ()
        self._points: dict[int, PointReport] = {}

    def poll(self, link: Link, wish: Wish | None) -> Report:
        bits = None if wish is None else _bits_of(wish)
        identity = self._identity or self._identify(link)
        status = self._exchange_status(link, identity, bits)
        header = Header.decode(status)
        if header.boot_id != identity.boot_id:
            # It has rebooted, or another master has answered: only the serial number tells.
            self._identity = None
            identity = self._identify(link)
            if header.boot_id != identity.boot_id:
                raise ExchangeError(
                    "it keeps rebooting, or two masters share this address",
                    Objection.SHARED_ADDRESS,
                )
        now_s = self._clock.now().mono_s
        if now_s < self._trusted_from_s:
            raise ExchangeError(
                "two masters share this address, or it has just been replaced",
                Objection.SHARED_ADDRESS,
            )
        if now_s - self._heard_s > _DETAILS_STALE_AFTER_S:
            self._forget_details()
        self._heard_s, self._token = now_s, header.token
        obeyed = wish is not None and header.verdict == Verdict.ACCEPTED and header.wish == bits
        self._in_force = bits if obeyed else None
        if wish is not None:
            self._refusals = 0 if obeyed else self._refusals + 1
            if self._refusals > _MOST_REFUSALS:
                raise ExchangeError("it answers, but refuses every command", Objection.UNKNOWN_KIND)
        self._read_points(link, header, status[layout.HEADER_SIZE :])
        self._lease_is_renewed |= obeyed
        points = tuple(self._points.values())
        return Report(self.name, points, obeyed, _dotted(identity.firmware), identity.serial)

    def _forget_details(self) -> None:
        self._details.clear()
        # After a start or a silence, every lease on the bus comes before any detail.
        self._lease_is_renewed = False
        self._masks = None

    def _identify(self, link: Link) -> Identity:
        request = read(self._master.address, layout.IDENTITY_AT, layout.IDENTITY_SIZE)
        identity = Identity.decode(link.exchange(request))
        if self._serial not in (None, identity.serial):
            self._trusted_from_s = self._clock.now().mono_s + _ONE_MASTER_FOR_S
        self._serial = identity.serial
        if reason := _why_it_cannot_be_driven(identity):
            raise ExchangeError(reason, Objection.UNKNOWN_KIND)
        if identity.line not in (0, line := self._master.line):
            reason = f"it is set to line {identity.line}, but the site file says line {line}"
            raise ExchangeError(reason, Objection.WRONG_LINE)
        self._identity, self._token = identity, None
        self._forget_details()
        return identity

    def _exchange_status(self, link: Link, identity: Identity, wish: int | None) -> Registers:
        now_s, in_force, self._in_force = self._clock.now().mono_s, self._in_force, None
        is_renewed = wish is not None and now_s - self._commanded_s < _RENEW_EVERY_S
        if link.splits and is_renewed and wish == in_force:
            request = read(self._master.address, layout.STATUS_AT, self.routine.read_count)
            return link.exchange(request, self._is_newer)
        self._commanded_s = now_s
        self._sequence = sequence = (self._sequence + 1) & 0xFFFF
        if wish is None or self._token is None:
            command = Command(sequence, layout.PROBE_BOOT_ID, 0, 0)
        else:
            command = Command(sequence, identity.boot_id, self._token, wish)
        request = Request(*self.routine[:-1], command)
        return link.exchange(request, lambda status: status[0] == sequence)

    def _is_newer(self, status: Registers) -> bool:
        return status[0] == self._sequence and Header.decode(status).token != self._token

    def _read_points(self, link: Link, header: Header, words: Registers) -> None:
        masks = header.wish, header.online, header.settled
        raw = list(zip(words[:: layout.READING_SIZE], words[1 :: layout.READING_SIZE], strict=True))
        # Most points have nothing new, and decoding is most of what a poll costs.
        changed: Sequence[int] = range(self._count)
        if self._masks:
            wish, online, settled = map(xor, self._masks, masks)
            slaves, last = online | settled, self._raw
            changed = [
                index
                for index in changed
                if raw[index] != last[index]
                or (wish >> index | slaves >> index // layout.POINTS_PER_SLAVE) & 1
            ]
        readings = {index: _decode_reading(raw[index]) for index in changed}
        flagged = self._flagged(header, readings)
        if flagged and self._lease_is_renewed:
            self._read_details(link, flagged, header.boot_id)
            # That read may have brought newer details of the points between, too.
            readings = dict(enumerate(map(_decode_reading, raw)))
            flagged = self._flagged(header, readings)
        for index, reading in readings.items():
            point = self._point(index, header, reading, is_known=index not in flagged)
            # An unchanged point keeps its very report, by which the controller passes it over.
            if point != self._points.get(index):
                self._points[index] = point
        self._masks, self._raw = None if flagged else masks, raw

    def _point(
        self, index: int, header: Header, reading: Reading, *, is_known: bool
    ) -> PointReport:
        slave = 1 << index // layout.POINTS_PER_SLAVE
        online, is_on = bool(header.online & slave), bool(header.wish >> index & 1)
        return PointReport(
            online,
            online and bool(header.settled & slave),
            self._current_a * is_on,
            self._current_a * (is_on or (online and reading.closed)),
            reading.plugged,
            reading.asks,
            reading.closed,
            (reading.current_da / 10,),
            reading.counter_wh,
            self._details[index][1] if online and is_known else None,
        )

    def _flagged(self, header: Header, readings: dict[int, Reading]) -> list[int]:
        """The points whose detail has changed since it was last read."""
        known = self._details
        return [
            index
            for index, reading in readings.items()
            if (index not in known or known[index][0] != reading.change)
            and header.online >> index // layout.POINTS_PER_SLAVE & 1
        ]

    def _read_details(self, link: Link, flagged: list[int], boot_id: int) -> None:
        """One read, from the first flagged point; the rest wait for the next poll."""
        first = flagged[0]
        count = max(index for index in flagged if index < first + _DETAILS_PER_POLL) - first + 1
        at, size = layout.DETAILS_AT + first * layout.DETAIL_SIZE, count * layout.DETAIL_SIZE
        try:
            registers = link.exchange(read(self._master.address, at, size))
        except ExchangeError:
            # The status is still good for safety.
            return
        now_s = self._clock.now().site_s
        for offset in range(count):
            start = offset * layout.DETAIL_SIZE
            detail = Detail.decode(registers[start : start + layout.DETAIL_SIZE])
            if (detail.point, detail.boot_id) == (first + offset, boot_id):
                self._details[detail.point] = detail.change, _plug_in(detail, now_s)


@lru_cache(maxsize=1024)
def _bits_of(wish: Wish) -> int:
    return sum(1 << index for index, offer_a in enumerate(wish) if offer_a)


@lru_cache(maxsize=64)
def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


def _plug_in(detail: Detail, now_s: float) -> PlugIn:
    return PlugIn(
        boots=detail.slave_boots,
        plugs=detail.plugs,
        arrival_s=now_s - detail.plugged_for_s,
        counter_wh=detail.counter_at_plug_wh,
        requests=detail.requests,
        energy_kwh=detail.energy_dawh / 100 or None,
        due_after_s=detail.due_after_plug_s or None,
    )


def _why_it_cannot_be_driven(identity: Identity) -> str:
    if identity.magic != layout.MAGIC:
        return "it is not a chargepark master"
    if identity.map_version != layout.MAP_VERSION:
        return f"its register map is version {identity.map_version}, not {layout.MAP_VERSION}"
    if identity.boot_id == layout.PROBE_BOOT_ID:
        return "its boot id is zero"
    if not (0 < identity.lease_s <= layout.LEASE_S):
        return f"its lease is {identity.lease_s} s, not at most {layout.LEASE_S} s"
    if not (0 < identity.slave_lease_s <= layout.SLAVE_LEASE_S):
        return f"its slaves' lease is {identity.slave_lease_s} s, not {layout.SLAVE_LEASE_S} s"
    return ""
