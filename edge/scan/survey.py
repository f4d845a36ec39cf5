"""Knocks at each address, under one setting of the port after another."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from edge.devices.modbus.link import ExchangeError, GarbledError, PortLink, RefusedError
from edge.devices.modbus.ports import Port, PortInUseError, is_tcp
from edge.errors import InputError, WorkError
from edge.scan.identify import Found, identify, knock
from edge.site.model import Bus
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


def settings(port: str, baudrate: int | None, parity: str | None) -> list[Bus]:
    """The usual settings that fit what is given. A gateway keeps its own."""
    pairs = dict.fromkeys((baudrate or b, parity or p) for b, p in _LIKELY + _RARER)
    buses = [Bus(name="main", port=port, baudrate=b, parity=p) for b, p in pairs]
    return [replace(buses[0], reply_timeout_s=0.3)] if is_tcp(buses[0]) else buses


def survey_all(
    buses: Sequence[Bus],
    addresses: Sequence[int],
    make_port: Callable[[Bus], Port],
    on_setting: Callable[[Bus], None],
) -> list[Survey]:
    surveys: list[Survey] = []
    trouble = ""
    for bus in buses:
        known = {device.address for survey in surveys for device in survey.devices}
        if known and (bus.baudrate, bus.parity) not in _LIKELY:
            break
        port = make_port(bus)
        link = PortLink(bus, port)
        try:
            link.open()
            if len({each.parity for each in buses}) > 1:
                # A port that has no parity bit admits it only when it is asked again.
                link.close()
                link.open()
            if not (trouble := link.trouble):
                on_setting(bus)
                surveys.append(_survey(bus, port, link, [a for a in addresses if a not in known]))
        except PortInUseError as error:
            raise WorkError(f"{bus.port}: {error}. Stop chargepark before a scan.") from error
        except OSError as error:
            raise WorkError(f"{bus.port}: lost during the scan: {error.strerror}") from error
        finally:
            link.close()
    if not surveys:
        failure = WorkError if is_tcp(buses[0]) else InputError
        raise failure(f"{buses[0].port}: cannot be opened: {trouble}")
    return surveys


def _survey(bus: Bus, port: Port, link: PortLink, addresses: Sequence[int]) -> Survey:
    survey = Survey(bus, is_noisy=bool(port.read(_LISTEN_S)))

    def ask(request: Request) -> Registers:
        """Repeats a request that met damage, since there is a device behind it."""
        for _ in range(_TRIES):
            port.sleep(_PAUSE_S)
            try:
                return link.exchange(request)
            except GarbledError:
                if request.address not in survey.garbled:
                    survey.garbled.append(request.address)
        raise GarbledError

    for address in addresses:
        if _is_there(link, address):
            try:
                survey.devices.append(identify(ask, address))
            except ExchangeError:
                if address not in survey.garbled:
                    survey.devices.append(Found(address, "unknown", None, "it answered only once"))
            port.sleep(_PAUSE_S)
        if link.trouble:
            raise OSError(0, link.trouble)
    return survey


def _is_there(link: PortLink, address: int) -> bool:
    try:
        link.exchange(knock(address))
    except RefusedError as error:
        return error.is_from_device
    except ExchangeError as error:
        return isinstance(error, GarbledError)
    return True


def explain(surveys: Sequence[Survey], addresses: Sequence[int]) -> Iterator[str]:
    """What is wrong with the bus, and what to look at."""
    answering = [survey for survey in surveys if survey.devices]
    if any(survey.is_noisy for survey in surveys):
        yield (
            "Bytes came before anything was asked. Another Modbus client is on this bus (such as a "
            "wallbox set as leader), or the wire lacks its bias or terminating resistors."
        )
    for survey in answering:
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
        yield (
            f"Nothing answered at addresses {min(addresses)} to {max(addresses)}. Check that the "
            "devices have power, that wires A and B are not swapped, and that the adapter is "
            "RS-485; --addresses 1-247 tries every address. A wallbox in standby answers only "
            "once a car is plugged in."
        )


def main_survey(surveys: Sequence[Survey]) -> Survey:
    return max(surveys, key=lambda survey: len(survey.devices))


def setting(bus: Bus) -> str:
    return f"{bus.baudrate} baud, parity {bus.parity}"
