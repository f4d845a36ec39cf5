"""A master that follows docs/protocol.md, with its slaves."""

from collections.abc import Sequence
from functools import partial
from math import inf
from random import Random

from firmware_protocol import registers as layout
from firmware_protocol import update
from firmware_protocol.modbus import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    MOST_READ,
    Function,
    Refusal,
    Registers,
    Reply,
    Request,
)
from firmware_protocol.registers import Command, Detail, Header, Identity, Verdict
from hil.devices.outlet import Outlet
from hil.devices.slave import SETTLE_S, Slave
from hil.devices.update_port import UpdatePort
from hil.devices.updater import Quirk, Updater
from hil.model.timeline import Timeline

HARDWARE = 1
_PAIR = layout.POINTS_PER_SLAVE
_STATUS_SIZE = layout.HEADER_SIZE + layout.POINTS * layout.READING_SIZE
_DETAILS_SIZE = layout.POINTS * layout.DETAIL_SIZE


class EmulatedMaster:
    def __init__(
        self, address: int, line: int, serial: int, outlets: Sequence[Outlet], timeline: Timeline
    ) -> None:
        self.address, self.line, self.serial = address, line, serial
        self._timeline = timeline
        self._random = Random(serial)
        self.slaves = [
            Slave(outlets[at : at + _PAIR], timeline) for at in range(0, len(outlets), _PAIR)
        ]
        self.updater = Updater(HARDWARE, timeline)
        self.updater.power_off, self.updater.power_on = self.halt, self.boot
        self.updates = UpdatePort(self.updater, self.slaves, timeline)
        # Slaves whose cable to the master is broken.
        self._cut: set[Slave] = set()
        for slave in self.slaves:
            slave.on_change = partial(self._note_change, slave)
        self._changes = [0] * layout.POINTS
        self._versions: list[object] = [None] * layout.POINTS
        # The registers of each slave's points, until something changes there.
        self._words: dict[Slave, list[int]] = {}
        self._lease_is_watched = self._is_passing_on = False
        self.boot()

    def boot(self) -> None:
        self.updates.boot()
        self.running = self.updater.firmware.quirk != Quirk.HANG
        self.boot_id = self._random.randrange(1, 0x10000)
        self.wish = self._echo = 0
        self._verdict = Verdict.NONE_YET
        self._token = self._random.randrange(0x10000)
        self._issued_s: dict[int, float] = {}
        self._lease_until_s = -inf
        self._connect_slaves()

    def halt(self) -> None:
        """Dies; its slaves' relays stay as they are until their own leases end."""
        self.running = False
        self.updates.stop()
        self._connect_slaves()

    def set_cable(self, slave: Slave, *, whole: bool) -> None:
        (self._cut.discard if whole else self._cut.add)(slave)
        self._connect_slaves()

    def handle(self, request: Request) -> Reply | None:
        """None while it is dead."""
        if not self.running:
            return None
        reads = request.function in (Function.READ_HOLDING, Function.WRITE_THEN_READ)
        writes = request.function in (Function.WRITE, Function.WRITE_THEN_READ)
        if not (reads or writes):
            return ILLEGAL_FUNCTION
        if reads and not 1 <= request.read_count <= MOST_READ:
            return ILLEGAL_VALUE
        if reads and not self._is_readable(request.read_at, request.read_count):
            return ILLEGAL_ADDRESS
        if writes and (refusal := self._write(request.write_at, request.values)):
            return refusal
        return self._read(request.read_at, request.read_count) if reads else ()

    def _is_readable(self, at: int, count: int) -> bool:
        return any(
            start <= at and at + count <= start + size
            for start, size in (
                (layout.STATUS_AT, _STATUS_SIZE),
                (layout.DETAILS_AT, _DETAILS_SIZE),
                (layout.IDENTITY_AT, layout.IDENTITY_SIZE),
                (update.STATUS_AT, update.UNITS * update.STATUS_SIZE),
            )
        )

    def _read(self, at: int, count: int) -> Registers:
        if at >= update.STATUS_AT:
            return self.updates.read(at, count)
        if at >= layout.DETAILS_AT:
            first, skip = divmod(at - layout.DETAILS_AT, layout.DETAIL_SIZE)
            points = range(first, first + 1 + (skip + count - 1) // layout.DETAIL_SIZE)
            block = tuple(word for point in points for word in self._detail(point).encode())
        elif at >= layout.STATUS_AT:
            block, skip = self._status(), at - layout.STATUS_AT
        else:
            block, skip = self._identity().encode(), at - layout.IDENTITY_AT
        return block[skip : skip + count]

    def _write(self, at: int, values: Registers) -> Refusal | None:
        if at != layout.COMMAND_AT:
            return self.updates.write(at, values, self.serial, self.wish)
        if len(values) != layout.COMMAND_SIZE:
            return ILLEGAL_VALUE
        command = Command(*values)
        self._echo, self._verdict = command.sequence, self._judge(command)
        if self._verdict is Verdict.ACCEPTED:
            self._accept(command)
        return None

    def _judge(self, command: Command) -> Verdict:
        if command.boot_id == layout.PROBE_BOOT_ID:
            return Verdict.PROBED
        if command.boot_id != self.boot_id or self.updater.firmware.quirk == Quirk.DEAF:
            return Verdict.WRONG_BOOT_ID
        if self._timeline.mono_s - self._issued_s.get(command.token, -inf) > layout.TOKEN_LIFE_S:
            return Verdict.STALE_TOKEN
        return Verdict.ACCEPTED

    def _accept(self, command: Command) -> None:
        self._lease_until_s = self._issued_s[command.token] + layout.LEASE_S
        # Any command still on its way carries one of these tokens, and so can never act.
        self._issued_s.clear()
        self._set_wish(command.wish)
        if not self._lease_is_watched:
            self._watch_lease()

    def _watch_lease(self) -> None:
        left_s = self._lease_until_s - self._timeline.mono_s
        self._lease_is_watched = left_s > 1e-6
        if self._lease_is_watched:
            self._timeline.after(left_s, self._watch_lease)
        else:
            self._set_wish(0)

    def _set_wish(self, wish: int) -> None:
        if wish != self.wish:
            self.wish = wish
            self._note_change()

    def _connect_slaves(self) -> None:
        for slave in self.slaves:
            slave.set_contact(hears_master=self.running and slave not in self._cut)
        self._note_change()

    def _note_change(self, slave: Slave | None = None) -> None:
        if slave:
            self._words.pop(slave, None)
        self.has_news = True
        self.updates.relay_soon()
        self._known: tuple[int, int, list[int], list[int]] | None = None
        if not self._is_passing_on and self._lagging():
            self._is_passing_on = True
            self._timeline.after(SETTLE_S, self._pass_on_wish)

    def _lagging(self) -> list[partial[None]]:
        """For each reachable slave that has yet to carry out the wish, the call that makes it."""
        return [
            partial(slave.apply, self._wish_for(index))
            for index, slave in enumerate(self.slaves)
            if _is_online(slave) and slave.applied != self._wish_for(index)
        ]

    def _pass_on_wish(self) -> None:
        for apply in self._lagging():
            apply()
        self._is_passing_on = False

    def _wish_for(self, slave_index: int) -> int:
        return self.wish >> slave_index * _PAIR & (1 << _PAIR) - 1

    def _identity(self) -> Identity:
        return Identity(
            magic=layout.MAGIC,
            map_version=layout.MAP_VERSION,
            hardware=HARDWARE,
            serial=self.serial,
            boot_id=self.boot_id,
            line=self.line,
            lease_s=layout.LEASE_S,
            slave_lease_s=layout.SLAVE_LEASE_S,
            firmware=self.updater.firmware.version[:3],
        )

    def _status(self) -> Registers:
        self.has_news = False
        self._token = (self._token + 1) & 0xFFFF
        self._issued_s[self._token] = self._timeline.mono_s
        self._issued_s.pop((self._token - layout.TOKENS_KEPT) & 0xFFFF, None)
        online, settled, words, flowing = self._known = self._known or self._survey()
        for point in flowing:
            slave, own = self.slaves[point // _PAIR], point % _PAIR
            if slave.outlets[own].misread:
                self._put_reading(words, point)
            else:
                words[point * layout.READING_SIZE + 1] = slave.counter_wh(own)
        header = Header(
            self._echo, self._verdict, self.boot_id, self._token, self.wish, online, settled
        )
        return (*header.encode(), *words)

    def _survey(self) -> tuple[int, int, list[int], list[int]]:
        """Online and settled slaves, the points' registers, and the points that draw."""
        online = settled = 0
        words, flowing = [0] * (layout.POINTS * layout.READING_SIZE), []
        for index, slave in enumerate(self.slaves):
            if _is_online(slave):
                online |= 1 << index
                settled |= (slave.applied == self._wish_for(index)) << index
                points = range(index * _PAIR, index * _PAIR + len(slave.outlets))
                own = slice(points.start * layout.READING_SIZE, points.stop * layout.READING_SIZE)
                if slave not in self._words:
                    for point in points:
                        self._put_reading(words, point)
                    self._words[slave] = words[own]
                words[own] = self._words[slave]
                flowing += [point for point in points if slave.outlets[point % _PAIR].current_a]
        return online, settled, words, flowing

    def _put_reading(self, words: list[int], point: int) -> None:
        reading = self.slaves[point // _PAIR].reading(point % _PAIR, self._change(point))
        words[point * layout.READING_SIZE : (point + 1) * layout.READING_SIZE] = reading.encode()

    def _change(self, point: int) -> int:
        version = self.slaves[point // _PAIR].version(point % _PAIR)
        if version != self._versions[point]:
            self._versions[point] = version
            self._changes[point] = (self._changes[point] + 1) % layout.CHANGE_WRAP
        return self._changes[point]

    def _detail(self, point: int) -> Detail:
        index, own = divmod(point, _PAIR)
        slave = self.slaves[index] if index < len(self.slaves) else None
        if slave is None or own >= len(slave.outlets):
            return Detail(point, 0, 0, 0, 0, 0, 0, 0, 0, self.boot_id)
        return slave.detail(own, point, self._change(point), self.boot_id)


def _is_online(slave: Slave) -> bool:
    return slave.running and slave.hears_master
