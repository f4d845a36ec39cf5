"""Knocks at each address, under one setting of the port after another."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

from edge.devices.modbus.gateway_link import CACHES, GatewayLink, link_to
from edge.devices.modbus.link import ExchangeError, GarbledError, PortLink, RefusedError
from edge.devices.modbus.ports import Port, PortInUseError
from edge.errors import InputError, WorkError
from edge.scan.identify import Found, identify, knock
from edge.site.model import MODBUS_TCP, RAW_RTU, Bus
from firmware_protocol.modbus import Registers, Request

# Devices are often left as they came, each kind differently, so these are all tried.
_LIKELY = ((19200, "E"), (19200, "N"), (9600, "N"))
_RARER = (
    *((9600, "E"), (38400, "E"), (38400, "N"), (115200, "E"), (115200, "N")),
    *((57600, "N"), (4800, "N"), (2400, "N"), (19200, "O"), (9600, "O")),
)
_LISTEN_S = 0.6
# What the slowest device needs between two requests.
_PAUSE_S = 0.1
_TRIES = 3


@dataclass
class Survey:
    """What one setting of the port found."""

    bus: Bus
    devices: list[Found] = field(default_factory=list)
    # Addresses from which damaged replies came, whether or not a whole one did too.
    garbled: list[int] = field(default_factory=list)
    # Bytes came before anything had been asked.
    is_noisy: bool = False
    # Of a Modbus TCP gateway: how long it took to say that an address is silent, if it does.
    gives_up_s: float | None = None
    caches: bool = False


def settings(port: str, baudrate: int | None, parity: str | None, stop_bits: int = 1) -> list[Bus]:
    """The usual settings that fit what is given. A gateway keeps its own, but is of two kinds."""
    pairs = dict.fromkeys((baudrate or b, parity or p) for b, p in _LIKELY + _RARER)
    buses = [
        Bus(name="main", port=port, baudrate=b, parity=p, stop_bits=stop_bits) for b, p in pairs
    ]
    if not buses[0].is_gateway:
        return buses
    host = port.partition("://")[2]
    return [replace(buses[0], port=scheme + host) for scheme in (MODBUS_TCP, RAW_RTU)]


def survey_all(
    buses: Sequence[Bus],
    addresses: Sequence[int],
    make_port: Callable[[Bus], Port],
    on_setting: Callable[[Bus], None],
) -> list[Survey]:
    if buses[0].is_gateway:
        return _survey_gateway(buses, addresses, make_port, on_setting)
    surveys: list[Survey] = []
    trouble = ""
    for bus in buses:
        known = {device.address for survey in surveys for device in survey.devices}
        if known and (bus.baudrate, bus.parity) not in _LIKELY:
            break
        with _opened(bus, make_port) as (port, link):
            if len({each.parity for each in buses}) > 1:
                # A port that has no parity bit admits it only when it is asked again.
                link.close()
                link.open()
            if not (trouble := link.trouble):
                on_setting(bus)
                surveys.append(_survey(bus, port, link, [a for a in addresses if a not in known]))
    if not surveys:
        raise InputError(f"{buses[0].port}: cannot be opened: {trouble}")
    return surveys


def _survey_gateway(
    buses: Sequence[Bus],
    addresses: Sequence[int],
    make_port: Callable[[Bus], Port],
    on_setting: Callable[[Bus], None],
) -> list[Survey]:
    """Raw RTU is quick to rule out, and a gateway that keeps quiet is not, so that comes last."""
    modbus_tcp, raw_rtu = buses
    with _opened(modbus_tcp, make_port) as (_, link):
        if link.trouble:
            raise WorkError(f"{modbus_tcp.port}: cannot be opened: {link.trouble}")
        speaks_modbus_tcp = _is_answered(link, addresses[0])
    if not speaks_modbus_tcp:
        # A Modbus TCP gateway may hang up on such frames.
        with suppress(WorkError), _opened(raw_rtu, make_port) as (port, link):
            on_setting(raw_rtu)
            if (survey := _survey(raw_rtu, port, link, addresses)).devices or survey.garbled:
                return [survey]
    with _opened(modbus_tcp, make_port) as (port, link):
        on_setting(modbus_tcp)
        return [_survey(modbus_tcp, port, link, addresses)]


@contextmanager
def _opened(bus: Bus, make_port: Callable[[Bus], Port]) -> Iterator[tuple[Port, PortLink]]:
    port = make_port(bus)
    link = link_to(bus, port)
    try:
        link.open()
        yield port, link
    except PortInUseError as error:
        raise WorkError(f"{bus.port}: {error}. Stop chargepark before a scan.") from error
    except OSError as error:
        raise WorkError(f"{bus.port}: lost during the scan: {error.strerror}") from error
    finally:
        link.close()


def _is_answered(link: PortLink, address: int) -> bool:
    """By anybody, in the link's own framing."""
    try:
        link.exchange(knock(address))
    except ExchangeError as error:
        return isinstance(error, RefusedError)
    return True


def _survey(bus: Bus, port: Port, link: PortLink, addresses: Sequence[int]) -> Survey:
    survey = Survey(bus, is_noisy=bool(port.read(_LISTEN_S)))

    def ask(request: Request) -> Registers:
        """Repeats a request that met damage, since there is a device behind it."""
        for _ in range(_TRIES):
            port.sleep(_PAUSE_S)
            try:
                registers = link.exchange(request)
            except GarbledError:
                if request.address not in survey.garbled:
                    survey.garbled.append(request.address)
            else:
                if isinstance(link, GatewayLink) and not survey.caches:
                    survey.caches = link.is_cached(request, registers)
                return registers
        raise GarbledError

    for address in addresses:
        if _is_there(port, link, address, survey):
            try:
                survey.devices.append(identify(ask, address))
            except ExchangeError:
                if address not in survey.garbled:
                    survey.devices.append(Found(address, "unknown", None, "it answered only once"))
            port.sleep(_PAUSE_S)
        if link.trouble:
            raise OSError(0, link.trouble)
    return survey


def _is_there(port: Port, link: PortLink, address: int, survey: Survey) -> bool:
    asked_s = port.monotonic_s()
    try:
        link.exchange(knock(address))
    except RefusedError as error:
        if not error.is_from_device:
            survey.gives_up_s = port.monotonic_s() - asked_s
        return error.is_from_device
    except ExchangeError as error:
        return isinstance(error, GarbledError)
    return True


def gateway_kind(survey: Survey) -> str | None:
    if not survey.bus.is_gateway:
        return None
    if not survey.bus.is_modbus_tcp:
        return "a gateway that passes raw RTU frames over TCP"
    if survey.gives_up_s is None:
        return "a Modbus TCP gateway"
    return (
        f"a Modbus TCP gateway, which gives up on a silent address after {survey.gives_up_s:.1f} s"
    )


def explain(surveys: Sequence[Survey], addresses: Sequence[int]) -> Iterator[str]:
    """What is wrong with the bus, and what to look at."""
    answering = [survey for survey in surveys if survey.devices]
    if any(survey.is_noisy for survey in surveys):
        yield (
            "Bytes came before anything was asked. Another Modbus client is on this bus (such as a "
            "wallbox set as leader), or the wire lacks its bias or terminating resistors."
        )
    for survey in answering:
        if survey.caches:
            yield f"chargepark will not charge here, because {CACHES}."
        if survey.garbled:
            yield (
                f"Damaged replies came from address {', '.join(map(str, survey.garbled))}. Two "
                "devices may share an address; otherwise check the terminating resistors."
            )
    if len(answering) > 1:
        yield (
            f"Some devices are not set to {setting(main_survey(surveys).bus)}, and are left out "
            "of the site file. All devices on a bus need one setting; a wallbox's is fixed."
        )
    if answering:
        return
    if garbled := [setting(survey.bus) for survey in surveys if survey.garbled]:
        yield (
            f"Only damaged replies came, at {'; '.join(garbled)}. The baud rate or the parity is "
            "wrong, wires A and B are swapped, or devices share an address."
        )
    else:
        adapter = "the adapter is RS-485"
        if surveys[0].gives_up_s is not None:
            adapter = "the gateway, which does answer, has the devices' baud rate and parity"
        elif surveys[0].bus.is_gateway:
            adapter = (
                "the gateway has the devices' baud rate and parity, and serves Modbus TCP or raw "
                "RTU at this port"
            )
        yield (
            f"Nothing answered at addresses {min(addresses)} to {max(addresses)}. Check that "
            f"{adapter}, that the devices have power, and that wires A and B are not swapped; "
            "--addresses 1-247 tries every address. A wallbox in standby answers only "
            "once a car is plugged in."
        )


def main_survey(surveys: Sequence[Survey]) -> Survey:
    return max(surveys, key=lambda survey: len(survey.devices))


def setting(bus: Bus) -> str:
    if bus.is_gateway:
        return "Modbus TCP" if bus.is_modbus_tcp else "raw RTU over TCP"
    return f"{bus.baudrate} baud, parity {bus.parity}"
