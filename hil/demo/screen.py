"""Shows the park as the rig sees it: live on a terminal, as plain lines anywhere else."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import datetime
from math import inf

from rich.console import Console
from rich.live import Live
from rich.text import Text

from edge.site.circuits import FEEDER, Place
from edge.site.model import LINES
from edge.site.totals import line_name, spaces_by_line
from hil.devices.outlet import Outlet
from hil.devices.park import EmulatedPark

_FRAME_EVERY_S, _PLAIN_LINE_EVERY_S = 0.25, 3.0
_BAR_WIDTH = 40
_MOST_ROWS_A_LINE = 4
_MOST_CIRCUITS = 8
# State -> sign, its stand-in for terminals without Unicode, and colour.
_LOOKS = {
    "charging": ("█", "#", "green"),
    "waiting": ("▒", "o", "yellow"),
    "overdue": ("!", "!", "bold red"),
    "charged": ("▪", "=", "blue"),
    "empty": ("·", ".", "dim"),
}


class Screen:
    def __init__(self, park: EmulatedPark, console: Console, caption: str) -> None:
        self._park, self._console, self._caption = park, console, caption
        self._spaces_by_line = spaces_by_line(park.site)
        self._shown_s = -inf
        self._page_url: str | None = None
        self._live = Live(console=console, auto_refresh=False) if console.is_terminal else None
        if self._live:
            self._live.start()

    def close(self) -> None:
        self._show()
        if self._live:
            self._live.stop()

    def refresh(self, page_url: str | None = None) -> None:
        if page_url and not self._page_url and not self._live:
            print(f"Open the page: {page_url}", file=self._console.file, flush=True)
        self._page_url = page_url
        every_s = _FRAME_EVERY_S if self._live else _PLAIN_LINE_EVERY_S
        if self._park.timeline.mono_s - self._shown_s >= every_s:
            self._shown_s = self._park.timeline.mono_s
            self._show()

    def _show(self) -> None:
        park = self._park
        states = {space: self._state(outlet) for space, outlet in park.outlets.items()}
        clock = f"{datetime.fromtimestamp(park.timeline.site_s, park.site.zone):%a %H:%M}"
        loads_a = self._loads_a()
        if self._live:
            self._live.update(self._frame(clock, states, loads_a), refresh=True)
            return
        loads = [f"L{line} {self._load(loads_a[FEEDER, line], FEEDER)}" for line in LINES]
        for circuit in park.site.circuits[:_MOST_CIRCUITS]:
            busiest_a = max(loads_a[circuit.name, line] for line in LINES)
            loads.append(f"{circuit.name} {self._load(busiest_a, circuit.name)}")
        totals = Counter(states.values())
        cars = ", ".join(f"{totals[state]} {state}" for state in list(_LOOKS)[:-1])
        print(f"{clock}  {'  '.join(loads)}  {cars}", file=self._console.file, flush=True)

    def _loads_a(self) -> defaultdict[Place, float]:
        loads_a: defaultdict[Place, float] = defaultdict(float)
        for outlet in self._park.outlets.values():
            for circuit in outlet.point.circuits:
                for line, current_a in zip(LINES, outlet.line_currents_a, strict=True):
                    loads_a[circuit, line] += current_a
        return loads_a

    def _state(self, outlet: Outlet) -> str:
        if outlet.car is None:
            return "empty"
        if outlet.flowing:
            return "charging"
        if outlet.car.needs_wh <= 0:
            return "charged"
        return "overdue" if self._park.timeline.site_s > outlet.car.visit.due_s else "waiting"

    def _load(self, current_a: float, circuit: str) -> str:
        return f"{current_a:3.0f}/{self._park.site.limits_a[circuit]:.0f} A"

    def _sign(self, state: str) -> tuple[str, str]:
        sign, plain, colour = _LOOKS[state]
        return plain if self._console.options.ascii_only else sign, colour

    def _bar(self, current_a: float, circuit: str, width: int) -> Text:
        site = self._park.site
        full, empty = ("=", "-") if self._console.options.ascii_only else ("━", "─")
        filled = min(width, round(width * current_a / site.usable_a(site.limits_a[circuit])))
        bar = Text.assemble((full * filled, "green"), (empty * (width - filled), "dim"))
        return bar.append(f" {self._load(current_a, circuit)}")

    def _frame(self, clock: str, states: Mapping[str, str], loads_a: Mapping[Place, float]) -> Text:
        site = self._park.site
        frame = Text.assemble((f"{site.name}  {clock}", "bold"), (f"  {self._caption}\n", "dim"))
        width = max(10, self._console.width - 10)
        for line, spaces in self._spaces_by_line.items():
            if line or spaces:
                frame.append(f"\n{line_name(line)}  ", "bold")
            if line:
                frame.append(self._bar(loads_a[FEEDER, line], FEEDER, _BAR_WIDTH))
            for index, space in enumerate(spaces[: width * _MOST_ROWS_A_LINE]):
                if index % width == 0:
                    frame.append("\n" + " " * 8)
                frame.append(*self._sign(states[space]))
            if spaces:
                frame.append("\n")
        for circuit in site.circuits[:_MOST_CIRCUITS]:
            frame.append("\n" + " " * 8)
            for line in LINES:
                frame.append(self._bar(loads_a[circuit.name, line], circuit.name, _BAR_WIDTH // 5))
                frame.append("  ")
            frame.append(circuit.name, "bold")
        frame.append("\n\n" if site.circuits else "\n")
        totals = Counter(states.values())
        for state in _LOOKS:
            frame.append(*self._sign(state)).append(f" {totals[state]} {state}   ")
        if self._page_url:
            frame.append("\n\nOpen the page: ").append(self._page_url, "bold underline")
        return frame
