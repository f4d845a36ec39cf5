"""Shows the park as the rig sees it: live on a terminal, as plain lines anywhere else."""

from collections import Counter
from datetime import datetime
from math import inf

from rich.console import Console
from rich.live import Live
from rich.text import Text

from edge.site.model import LINES
from hil.devices.outlet import Outlet
from hil.devices.park import EmulatedPark

_FRAME_EVERY_S, _PLAIN_LINE_EVERY_S = 0.25, 3.0
_BAR_WIDTH = 40
_MOST_ROWS_A_LINE = 4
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
        states: dict[int, list[str]] = {line: [] for line in LINES}
        for space, line in park.site.space_lines.items():
            states[line].append(self._state(park.outlets[space]))
        clock = f"{datetime.fromtimestamp(park.timeline.site_s, park.site.zone):%a %H:%M}"
        totals = Counter(state for line in LINES for state in states[line])
        if self._live:
            self._live.update(self._frame(clock, states, totals), refresh=True)
        else:
            loads = "  ".join(f"L{line} {self._load(states[line])}" for line in LINES)
            cars = ", ".join(f"{totals[state]} {state}" for state in list(_LOOKS)[:-1])
            print(f"{clock}  {loads}  {cars}", file=self._console.file, flush=True)

    def _state(self, outlet: Outlet) -> str:
        if outlet.car is None:
            return "empty"
        if outlet.flowing:
            return "charging"
        if outlet.car.needs_wh <= 0:
            return "charged"
        return "overdue" if self._park.timeline.site_s > outlet.car.visit.due_s else "waiting"

    def _load(self, states: list[str]) -> str:
        site = self._park.site
        return f"{states.count('charging') * site.least_a:3.0f}/{site.line_limit_a:.0f} A"

    def _sign(self, state: str) -> tuple[str, str]:
        sign, plain, colour = _LOOKS[state]
        return plain if self._console.options.ascii_only else sign, colour

    def _frame(self, clock: str, states: dict[int, list[str]], totals: Counter[str]) -> Text:
        site = self._park.site
        frame = Text.assemble((f"{site.name}  {clock}", "bold"), (f"  {self._caption}\n", "dim"))
        width = max(10, self._console.width - 10)
        full, empty = ("=", "-") if self._console.options.ascii_only else ("━", "─")
        for line in LINES:
            filled = round(_BAR_WIDTH * states[line].count("charging") / site.cars_per_line)
            frame.append(f"\nLine {line}  ", "bold")
            frame.append(full * filled, "green").append(empty * (_BAR_WIDTH - filled), "dim")
            frame.append(f" {self._load(states[line])}")
            for index, state in enumerate(states[line][: width * _MOST_ROWS_A_LINE]):
                if index % width == 0:
                    frame.append("\n" + " " * 8)
                frame.append(*self._sign(state))
            frame.append("\n")
        frame.append("\n")
        for state in _LOOKS:
            frame.append(*self._sign(state)).append(f" {totals[state]} {state}   ")
        if self._page_url:
            frame.append("\n\nOpen the page: ").append(self._page_url, "bold underline")
        return frame
