"""The daemon's records, kept beside a simulation. A replay itself keeps none of this."""

from collections.abc import Callable, Sequence

from edge.daemon.bookkeeper import Bookkeeper
from edge.daemon.load_history import LoadHistory
from edge.daemon.timelines import Timelines
from edge.model.records import Record
from edge.model.stay import Stay
from edge.store.database import Change
from edge.store.store import Store
from hil.simulation.simulator import Simulation


class Recorded:
    """`keep` gets what the daemon would hand to the store at once."""

    def __init__(
        self, simulation: Simulation, store: Store, keep: Callable[[Sequence[Change]], None]
    ) -> None:
        self._simulation, self._store, self._keep = simulation, store, keep
        self._remember, simulation.on_record = simulation.on_record, self._on_record
        self._step: list[Record] = []
        self._step_s = simulation.timeline.mono_s
        self._finished: list[Stay] = []
        self._start()
        self._tick()

    def run(self, until_s: float, tick_s: float = 60.0) -> None:
        simulation, timeline = self._simulation, self._simulation.timeline
        while timeline.site_s < until_s:
            simulation.run((timeline.site_s // tick_s + 1) * tick_s)
            if simulation.server_is_up:
                # The simulator leaves out the polls that would have read the counters.
                simulation.run_for(1)
                self._tick()

    def _start(self) -> None:
        simulation, now = self._simulation, self._simulation.timeline.now()
        self._controller, self._loads = simulation.controller, LoadHistory()
        self._bookkeeper = Bookkeeper(simulation.site, self._store.memory().values, now)
        self._timelines = Timelines.resume(self._store, now.site_s, 1)

    def _tick(self) -> None:
        self._end_step()
        if self._controller is not self._simulation.controller:
            self._start()
        controller, now = self._controller, self._simulation.timeline.now()
        for record in self._bookkeeper.note(controller, now):
            self._on_record(record)
        self._end_step()
        self._keep(self._loads.note(controller, now.site_s))
        self._keep(self._timelines.note(controller, self._finished, now.site_s))
        self._finished.clear()

    def _on_record(self, record: Record) -> None:
        if self._step_s != self._simulation.timeline.mono_s:
            self._end_step()
        self._remember(record)
        self._step.append(record)
        if isinstance(record, Stay) and record.departure_s is not None:
            self._finished.append(record)

    def _end_step(self) -> None:
        step, self._step, self._step_s = self._step, [], self._simulation.timeline.mono_s
        if step:
            self._keep(step)
