"""Boils the lines' currents down to one sample a minute."""

from edge.control.controller import Controller
from edge.control.view import line_currents_a
from edge.model.records import LoadSample

_MINUTE_S = 60


class LoadHistory:
    def __init__(self) -> None:
        self._open: LoadSample | None = None

    def note(self, controller: Controller, now_s: float) -> list[LoadSample]:
        """The sample of a minute that has just ended, if one has."""
        sample = LoadSample(
            int(now_s // _MINUTE_S * _MINUTE_S),
            tuple(line_currents_a(controller)),
            controller.limits_a,
        )
        earlier, self._open = self._open, sample
        if earlier is None:
            return []
        if earlier.time_s != sample.time_s:
            return [earlier]
        self._open = LoadSample(
            sample.time_s,
            tuple(map(max, earlier.currents_a, sample.currents_a)),
            tuple(map(min, earlier.limits_a, sample.limits_a)),
        )
        return []
