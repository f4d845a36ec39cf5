"""The emulated park in real time, served over real Modbus and OCPP."""

import select
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from math import inf
from pathlib import Path

from edge.errors import InputError
from edge.model.clock import Now
from edge.outputs import create_output
from edge.site.model import RigClock, Site
from edge.site.ocpp import Ocpp
from edge.site.writer import site_toml
from hil.devices.gateway import wire_for
from hil.devices.park import EmulatedPark
from hil.devices.wire import Wire
from hil.faults.fault import Fault, RigParts
from hil.faults.script import Script
from hil.model.timeline import Timeline
from hil.model.visit import Visit
from hil.realtime.charger_sockets import ChargerSockets, free_port
from hil.realtime.endpoints import Endpoint, PtyEndpoint, TcpEndpoint
from hil.realtime.serial_endpoint import SerialEndpoint
from hil.referee.flows import Flow
from hil.referee.trace import Stretch, trace_of

_LOOK_EVERY_S = 0.1
# After the last car, so that the daemon sees how it ended.
_LINGER_S = 2.5


class Rig:
    def __init__(
        self,
        site: Site,
        visits: Sequence[Visit],
        folder: Path,
        speed: float = 1,
        adapters: Mapping[str, str] | None = None,
    ) -> None:
        """The clock starts at once, at the first arrival. `folder` gets the ports and site.toml.

        `adapters` names a real serial device for some of the buses.
        """
        adapters = adapters or {}
        start_s = visits[0].arrival_s if visits else time.time()
        self.timeline = Timeline(Now(start_s, time.monotonic()), speed)
        clock = RigClock(
            start=datetime.fromtimestamp(start_s, UTC), real_start=datetime.now(UTC), speed=speed
        )
        self.park = EmulatedPark(site, visits, self.timeline)
        self.site_file = folder / "site.toml"
        self.wires: dict[str, Wire] = {}
        self.endpoints: dict[str, Endpoint] = {}
        self._sockets: ChargerSockets | None = None
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for number, bus in enumerate(site.buses, 1):
                near_end = replace(bus, port=adapters.get(bus.name, bus.port))
                wire = wire_for(near_end, self.park.buses[bus.name], self.timeline)
                self.wires[bus.name] = wire
                self.endpoints[bus.name] = (
                    SerialEndpoint(adapters[bus.name], bus, wire, self.timeline)
                    if bus.name in adapters
                    else TcpEndpoint(wire, self.timeline)
                    if bus.is_gateway
                    else PtyEndpoint(folder.absolute() / f"bus{number}", wire, self.timeline)
                )
        except OSError as error:
            self.close()
            raise InputError(f"{folder}: cannot hold the rig's ports: {error.strerror}") from error
        except InputError:
            self.close()
            raise
        # A pseudo-terminal takes no parity. The wire is still paced as if it had it.
        buses = (
            b if b.name in adapters else replace(b, port=self.endpoints[b.name].port, parity="N")
            for b in site.buses
        )
        self.site = replace(site, buses=tuple(buses), clock=clock)
        if site.ocpp_server:
            self._dial_in(site.ocpp_server)

    def _dial_in(self, given: Ocpp) -> None:
        """On loopback, so the site's passwords and certificate are left out."""
        server = Ocpp(port=free_port(), lease_s=given.lease_s, sample_s=given.sample_s)
        chargers = tuple(replace(each, password=None) for each in self.site.chargers)
        self.site = replace(self.site, ocpp=server, chargers=chargers)
        self._sockets = ChargerSockets(server.port)
        for charger in self.park.chargers.values():
            charger.uplink.dial = self._sockets.dial

    def inject(self, faults: Sequence[Fault]) -> None:
        """Their times count from the rig's present."""
        Script(RigParts(self.park, self.wires, self.endpoints), faults)

    def announce(self) -> None:
        """Writes site.toml in one step, since its appearing says that the rig is ready."""
        draft = self.site_file.with_suffix(".draft")
        with create_output(draft) as file:
            file.write(site_toml(self.site))
        draft.replace(self.site_file)

    def close(self) -> None:
        for endpoint in self.endpoints.values():
            endpoint.close()
        if self._sockets:
            self._sockets.close()
            self._sockets = None

    def serve(self, should_stop: Callable[[], bool]) -> None:
        """Until told to stop. `should_stop` is asked ten times a second, in this thread."""
        timeline, look_s = self.timeline, -inf
        while True:
            timeline.run_until(time.monotonic())
            if timeline.mono_s >= look_s:
                look_s = timeline.mono_s + _LOOK_EVERY_S
                if should_stop():
                    return
            readers = {fd: on for e in self.endpoints.values() for fd, on in e.readers().items()}
            readers |= self._sockets.readers() if self._sockets else {}
            wait_s = min(timeline.next_mono_s, look_s) - time.monotonic()
            for descriptor in select.select(list(readers), [], [], max(0.0, wait_s))[0]:
                timeline.run_until(time.monotonic())
                readers[descriptor]()

    def serve_all_cars(self, should_stop: Callable[[], bool]) -> None:
        """Until the last car is charged or gone, or until told to stop."""
        self.serve(lambda: should_stop() or self.park.is_done)
        end_s = self.timeline.mono_s + _LINGER_S
        self.serve(lambda: should_stop() or self.timeline.mono_s >= end_s)

    def flows(self) -> list[Flow]:
        return self.park.referee.flows(self.timeline.site_s)

    def trace(self) -> list[Stretch]:
        return trace_of(self.flows())
