"""A link through a Modbus TCP gateway, which may lack function 23 or answer reads from a cache."""

from edge.devices.modbus.link import ExchangeError, GarbledError, IsFresh, PortLink, RefusedError
from edge.devices.modbus.ports import Port
from edge.site.model import Bus
from firmware_protocol.modbus import ILLEGAL_FUNCTION, Function, Registers, Request, read, write

CACHES = (
    "the gateway answers reads from a cache. Set it to pass every request on, which its maker may "
    "call the non-storage mode, and restart it"
)
# A gateway also gives this for a reply that it could not make out.
_DEVICE_FAILURE = 4
# A read that has not changed for the first is put to the test, once in the second.
_UNCHANGED_FOR_S, _TEST_EVERY_S = 4.0, 10.0
# Enough that no value which flickers will ever pass for a cache.
_TEST_ROUNDS = 12
# What the slowest device needs between two requests.
_PAUSE_S = 0.1
_MOST_READS = 2000


def link_to(bus: Bus, port: Port) -> PortLink:
    """For driving devices. The bench, which must see what really happens, uses `PortLink`."""
    return GatewayLink(bus, port) if bus.is_modbus_tcp else PortLink(bus, port)


class GatewayLink(PortLink):
    def __init__(self, bus: Bus, port: Port) -> None:
        super().__init__(bus, port)
        self._has_passed_23 = self._caches = False
        # Each read's last reply, and when it is to be tested if it stays so.
        self._reads: dict[Request, tuple[Registers, float]] = {}

    def open(self) -> None:
        super().open()
        if self._caches:
            self.trouble = CACHES

    def exchange(self, request: Request, is_fresh: IsFresh | None = None) -> Registers:
        if request.function == Function.WRITE_THEN_READ:
            registers = self._write_then_read(request)
        else:
            registers = self._read(request) if request.read_count else self._pass_on(request)
        # A gateway answers each request once, so there is no fresher reply to wait for.
        if is_fresh and not is_fresh(registers):
            raise ExchangeError("the reply was an old one")
        return registers

    def _fail(self, error: OSError) -> None:
        # It may have been restarted with other settings.
        self._caches = self._has_passed_23 = self.splits = False
        super()._fail(error)

    def _pass_on(self, request: Request) -> Registers:
        try:
            return super().exchange(request)
        except RefusedError as error:
            if error.refusal.code == _DEVICE_FAILURE:
                raise GarbledError("the gateway got a damaged reply, or it has failed") from error
            raise

    def _write_then_read(self, request: Request) -> Registers:
        if not self.splits:
            try:
                registers = self._pass_on(request)
            except ExchangeError as error:
                self.splits = self._is_for_lack_of_23(error)
                # After a silence, a second try would cost a second time-out.
                if not (self.splits and _was_answered(error)):
                    raise
            else:
                self._has_passed_23 = True
                return registers
        try:
            self._pass_on(write(request.address, request.write_at, request.values))
        except RefusedError as error:
            # Then this is no way round, if there was anything to get round.
            self.splits = not error.is_from_device
            raise
        return self._read(read(request.address, request.read_at, request.read_count))

    def _is_for_lack_of_23(self, error: ExchangeError) -> bool:
        if isinstance(error, RefusedError) and error.is_from_device:
            return error.refusal == ILLEGAL_FUNCTION
        # mbusd passes it only where the reply is no longer than the request.
        return isinstance(error, GarbledError) or not (self._has_passed_23 or self.trouble)

    def _read(self, request: Request) -> Registers:
        registers, now_s = self._pass_on(request), self._port.monotonic_s()
        if len(self._reads) > _MOST_READS:
            self._reads.clear()
        last, test_s = self._reads.get(request, ((), 0.0))
        if registers != last:
            self._reads[request] = registers, now_s + _UNCHANGED_FOR_S
        elif now_s >= test_s and not self._caches:
            self._reads[request] = registers, now_s + _TEST_EVERY_S
            if self.is_cached(request, registers):
                self._caches, self.trouble = True, CACHES
        if self._caches:
            raise ExchangeError(CACHES)
        return registers

    def is_cached(self, request: Request, registers: Registers) -> bool:
        """Whether a part of these registers keeps reading otherwise than the whole does.

        A cache keeps each request's reply apart, so its reply for the part is of another age.
        """
        if request.read_count < 2:
            return False
        # By two, since a meter's values take two registers each.
        start, end = (2, request.read_count) if request.read_count > 3 else (0, 1)
        part = request._replace(read_at=request.read_at + start, read_count=end - start)
        try:
            return all(
                self._after_pause(part) != registers[start:end]
                and self._after_pause(request) == registers
                for _ in range(_TEST_ROUNDS)
            )
        except ExchangeError:
            return False

    def _after_pause(self, request: Request) -> Registers:
        self._port.sleep(_PAUSE_S)
        return self._pass_on(request)


def _was_answered(error: ExchangeError) -> bool:
    return isinstance(error, GarbledError) or (
        isinstance(error, RefusedError) and error.is_from_device
    )
