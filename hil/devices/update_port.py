"""A master's update registers, and its relaying of an image from its store to its slaves."""

from collections.abc import Sequence

from firmware_protocol import update as layout
from firmware_protocol.modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, Refusal, Registers
from firmware_protocol.registers import POINTS_PER_SLAVE
from firmware_protocol.update import Block, Operation, State, UnitStatus, UpdateCommand
from hil.devices.slave import Slave
from hil.devices.updater import Updater
from hil.model.timeline import Timeline

# One block on the slaves' cable, which also carries the master's polls of them.
_RELAY_BLOCK_S = 0.25
_STORE_REFUSES = (Operation.BOOT, Operation.CONFIRM)


class UpdatePort:
    def __init__(self, own: Updater, slaves: Sequence[Slave], timeline: Timeline) -> None:
        self.store = Updater(None, timeline)
        # Image bytes that have come over the main bus, repeats included.
        self.block_bytes = 0
        self._own, self._slaves, self._timeline = own, slaves, timeline
        self._echoes = [0] * layout.UNITS
        self._is_relaying = False
        for updater in self.updaters:
            updater.on_change = self.relay_soon

    @property
    def updaters(self) -> list[Updater]:
        return [self._own, *(slave.updater for slave in self._slaves), self.store]

    def boot(self) -> None:
        self._own.boot()
        self.store.boot()
        self._echoes = [0] * layout.UNITS

    def stop(self) -> None:
        self._own.stop()
        self.store.stop()

    def read(self, at: int, count: int) -> Registers:
        first, skip = divmod(at - layout.STATUS_AT, layout.STATUS_SIZE)
        units = range(first, first + 1 + (skip + count - 1) // layout.STATUS_SIZE)
        return tuple(word for unit in units for word in self._status(unit).encode())[skip:][:count]

    def write(self, at: int, values: Registers, serial: int, wish: int) -> Refusal | None:
        if at == layout.COMMAND_AT:
            if len(values) != layout.COMMAND_SIZE:
                return ILLEGAL_VALUE
            command = UpdateCommand.decode(values)
            return self._command(command, wish) if command.serial in (0, serial) else ILLEGAL_VALUE
        if at != layout.BLOCK_AT:
            return ILLEGAL_ADDRESS
        direct = {layout.MASTER_UNIT: self._own, layout.STORE_UNIT: self.store}
        if len(values) <= layout.BLOCK_HEAD_SIZE or values[0] not in direct:
            return ILLEGAL_VALUE
        block = Block.decode(values)
        self.block_bytes += len(block.data)
        return direct[block.unit].take_block(block.offset, block.data)

    def relay_soon(self) -> None:
        """To be called after anything that may have made a slave ready for blocks."""
        if not self._is_relaying and self._hungry_slave():
            self._is_relaying = True
            self._timeline.after(_RELAY_BLOCK_S, self._relay)

    def _command(self, command: UpdateCommand, wish: int) -> Refusal | None:
        unit = command.unit
        if unit >= layout.UNITS or command.operation > max(Operation):
            return ILLEGAL_VALUE
        if unit == layout.STORE_UNIT and command.operation in _STORE_REFUSES:
            return ILLEGAL_VALUE
        self._echoes[unit] = command.sequence
        if unit != layout.MASTER_UNIT:
            wish = wish >> (unit - 1) * POINTS_PER_SLAVE & (1 << POINTS_PER_SLAVE) - 1
        if updater := self._reachable(unit):
            updater.obey(command, in_use=bool(wish))
        return None

    def _status(self, unit: int) -> UnitStatus:
        updater, echo = self._reachable(unit), self._echoes[unit]
        return updater.status(echo, unit) if updater else UnitStatus(echo, unit)

    def _reachable(self, unit: int) -> Updater | None:
        if unit in (layout.MASTER_UNIT, layout.STORE_UNIT):
            return self.store if unit else self._own
        slave = self._slaves[unit - 1] if unit <= len(self._slaves) else None
        return slave.updater if slave and slave.running and slave.hears_master else None

    def _hungry_slave(self) -> Updater | None:
        stored = self.store.receiver.journal
        if stored.state is State.READY:
            for unit in range(1, len(self._slaves) + 1):
                if updater := self._reachable(unit):
                    journal = updater.receiver.journal
                    if (journal.state, journal.image_id) == (State.RECEIVING, stored.image_id) and (
                        journal.written_bytes < min(journal.size_bytes, stored.size_bytes)
                    ):
                        return updater
        return None

    def _relay(self) -> None:
        self._is_relaying = False
        if updater := self._hungry_slave():
            offset = updater.receiver.received_bytes
            content = self.store.slots[self.store.receiver.journal.spare_slot].content
            updater.take_block(offset, bytes(content[offset : offset + layout.MOST_BLOCK_BYTES]))
        self.relay_soon()
