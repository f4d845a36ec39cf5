"""The central system in virtual time, and the network between it and the rig's chargers."""

from collections.abc import Callable, Sequence
from functools import partial
from math import inf

from edge.devices.ocpp.central import CentralSystem, Control
from edge.devices.ocpp.clocks import ServedClock
from edge.model.records import Memory, StoredValue
from edge.site.model import Site
from hil.devices.charger.uplink import Caller
from hil.devices.park import EmulatedPark
from hil.model.timeline import Timeline

# All times are monotonic.
_ONE_WAY_S = 0.005
# After a power cut, the computer's date is set this long after the start.
_TIME_SERVER_S = 20.0
# As in the daemon: frames are gathered before a turn, and a ping finds a dead connection.
_GATHER_S, _PING_FAILS_AFTER_S = 0.02, 15.0


class VirtualNetwork:
    def __init__(
        self, park: EmulatedPark, timeline: Timeline, record: Callable[[StoredValue], None]
    ) -> None:
        self._chargers, self.timeline, self._record = park.chargers.values(), timeline, record
        self.central: CentralSystem | None = None
        self.connections: set[_Connection] = set()
        self._turn_s = inf
        # The computer's date runs on the monotonic clock here, as the chargers' clocks do.
        self._date_at_boot_s = timeline.site_s - timeline.mono_s
        self._stopped_date_s: float | None = None
        self._lag_s = 0.0
        for charger in self._chargers:
            charger.uplink.dial, charger.omits_repeats = partial(_Connection, self), True

    def start(self, site: Site, memory: Memory, control: Control) -> None:
        self.stop()
        mono_s, values = self.timeline.mono_s, dict(memory.values)
        if self._stopped_date_s is not None:
            self._lag_s, self._stopped_date_s = (
                self._date_s - self._stopped_date_s + self._lag_s,
                None,
            )
            self.timeline.after(_TIME_SERVER_S, partial(setattr, self, "_lag_s", 0.0))
            values = {key: value for key, value in values.items() if not key.startswith("boot/")}
        served = ServedClock(values, self._date_s, mono_s, is_date_confirmed=False)
        self.central = CentralSystem(site, memory, served, control, self, self.timeline)
        self.central.turn()
        self.wake()

    def stop(self) -> None:
        self.central = None
        for connection in list(self.connections):
            connection.line.close()

    def lose_power(self) -> None:
        """The computer has no clock of its own, and will start from the date that it has now."""
        self._stopped_date_s = self._date_s

    def step_date(self, step_s: float) -> None:
        """As a time server or an operator does. The chargers' own clocks are left as they are."""
        self._date_at_boot_s += step_s
        if self.central:
            self.central.follow_date(self._date_s)
            self.wake()

    @property
    def _date_s(self) -> float:
        return self._date_at_boot_s + self.timeline.mono_s - self._lag_s

    def put(self, changes: Sequence[StoredValue]) -> None:
        for change in changes:
            self._record(change)

    def ticket(self) -> int:
        return 0

    def is_written(self, ticket: int) -> bool:
        return True

    @property
    def is_busy(self) -> bool:
        """Whether the central system has more to do."""
        return self.central is not None and bool(self._lag_s or not self.central.is_at_rest)

    @property
    def has_news(self) -> bool:
        """Whether the central system has more to hear."""
        central = self.central
        return not all(each.is_at_rest for each in self.connections) or any(
            each.has_news or (central and each.uplink.wants_to_dial) for each in self._chargers
        )

    def wake(self) -> None:
        """To be called when the central system or the controller may have news."""
        soon_s = self.timeline.mono_s + _GATHER_S
        if self.central and self._turn_s > soon_s:
            due_s = max(soon_s, self.central.due_s)
            if due_s < self._turn_s:
                self._turn_s = due_s
                self.timeline.after(due_s - self.timeline.mono_s + 1e-6, partial(self._turn, due_s))

    def _turn(self, due_s: float) -> None:
        if due_s == self._turn_s:
            # The turn itself steps the controller, which must not ask for another meanwhile.
            self._turn_s = -inf
            if self.central:
                self.central.follow_date(self._date_s)
                self.central.turn()
            self._turn_s = inf
            self.wake()


class _Connection:
    """The charger's end."""

    def __init__(self, network: VirtualNetwork, caller: Caller) -> None:
        self.network, self.caller = network, caller
        self.line = _Line(self)
        self._central = network.central
        self._is_dead, self._under_way = False, 0
        network.connections.add(self)
        self.carry(self._open)

    @property
    def is_at_rest(self) -> bool:
        return not (self._under_way or self._is_dead)

    def send(self, text: str) -> None:
        self.carry(partial(self._deliver, text))

    def close(self) -> None:
        self.carry(partial(self._end, "its connection has ended"))

    def go_dead(self) -> None:
        self._is_dead = True
        self.network.timeline.after(_PING_FAILS_AFTER_S, partial(self._end, "it answers no ping"))

    def carry(self, arrive: Callable[[], None]) -> None:
        self._under_way += 1
        self.network.timeline.after(_ONE_WAY_S, partial(self._arrive, arrive))

    def _arrive(self, arrive: Callable[[], None]) -> None:
        self._under_way -= 1
        if not self._is_dead:
            arrive()

    @property
    def _server(self) -> CentralSystem | None:
        is_open = self in self.network.connections and self._central is self.network.central
        return self._central if is_open else None

    def _open(self) -> None:
        if central := self._server:
            central.connect(self.caller.id, self.line)
            self.caller.opened(self)
            self.network.wake()
        else:
            self.line.close()

    def _deliver(self, text: str) -> None:
        if central := self._server:
            central.receive(self.caller.id, self.line, text)
            self.network.wake()

    def _end(self, reason: str) -> None:
        if central := self._server:
            central.disconnect(self.caller.id, self.line, reason)
            self.network.wake()
        self.network.connections.discard(self)


class _Line:
    """The central system's end."""

    def __init__(self, connection: _Connection) -> None:
        self._connection = connection

    def send(self, text: str) -> None:
        connection = self._connection
        connection.carry(partial(connection.caller.received, connection, text))

    def close(self) -> None:
        connection = self._connection
        connection.network.connections.discard(connection)
        connection.carry(partial(connection.caller.closed, connection))
