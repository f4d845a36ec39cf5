"""`chargepark status`: the park as the running daemon sees it."""

import argparse
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from rich.cells import cell_len

from edge.api.client import Client
from edge.store.state_dir import add_site_options

_Json = dict[str, Any]


def configure(parser: argparse.ArgumentParser) -> None:
    add_site_options(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    view = Client.from_arguments(arguments).view()
    if arguments.json:
        print(json.dumps(view))
    else:
        # Alarms come last, where they are still on the screen after 180 cars.
        blocks = (_cars(view), _park(view), _alarms(view))
        print("\n\n".join(filter(None, ("\n".join(block) for block in blocks))))
    return 0


def _cars(view: _Json) -> Iterator[str]:
    spaces = [space for space in view["spaces"] if space["stay"] or space["state"] == "stopped"]
    if spaces:
        heading = ("Space", "Line", "State", "kWh", "Start", "Finish", "Due", "")
        yield from _table([heading, *(_car(space, view["time"]) for space in spaces)])


def _car(space: _Json, now: str) -> tuple[str, ...]:
    place, stay = (space["space"], str(space["line"]), space["state"]), space["stay"]
    if not stay:
        return (*place, "", "", "", "", "")
    times = space["promised_start"], space["promised_finish"], stay["due"]
    is_late = times[1] and datetime.fromisoformat(times[1]) > datetime.fromisoformat(times[2])
    notes = (space["waiting_for"], stay["priority"] and "priority", is_late and "late")
    return (
        *place,
        f"{stay['delivered_kwh']:4.1f} of {stay['energy_kwh']:.1f}",
        *(_when(time, now) for time in times),
        ", ".join(note.replace("_", " ") for note in notes if note),
    )


def _park(view: _Json) -> Iterator[str]:
    yield f"{view['site']}, {datetime.fromisoformat(view['time']):%a %d %b %Y %H:%M:%S}"
    for line in view["lines"]:
        yield (
            f"Line {line['line']}  {line['current_a']:3.0f} of {line['limit_a']:g} A  "
            f"{line['charging']:2} charging, {line['waiting']} waiting"
        )
    if meter := view["meter"]:
        yield f"Meter {meter['device']}: {_supply(meter)}"
    yield f"Imbalance: {view['imbalance_a']:.0f} A, of at most {view['max_imbalance_a']:g} A"
    if lowered := view["lowered_limit"]:
        yield f"Lowered to {lowered['limit_a']:g} A until {_when(lowered['until'], view['time'])}"
    states = Counter(space["state"] for space in view["spaces"])
    yield "Spaces: " + ", ".join(f"{count} {state}" for state, count in states.most_common())
    online = sum(device["online"] for device in view["devices"])
    yield f"Devices: {online} of {len(view['devices'])} answering"
    for bus in view["buses"]:
        cycle = f"a cycle takes {bus['cycle_s']:.2f} s" if bus["cycle_s"] else "no cycle yet"
        health = bus["trouble"] or f"{cycle}; {bus['failures']} of {bus['polls']} polls failed"
        yield f"Bus {bus['bus']}: {health}"
    if page := view.get("web", {}).get("address"):
        yield f"Page: {page}"


def _supply(meter: _Json) -> str:
    if not meter["believed"]:
        return f"not believed ({meter['trouble'] or 'no reading yet'})"
    currents = ", ".join(f"{line['supply_a']:.0f}" for line in meter["lines"])
    return f"the supply carries {currents} A, of at most {meter['supply_limit_a']:g} A"


def _alarms(view: _Json) -> Iterator[str]:
    if not view["alarms"]:
        yield "No alarms."
    for alarm in view["alarms"]:
        # A problem may quote what a device or a broker said.
        problem = "".join(sign if sign.isprintable() else "?" for sign in alarm["problem"])
        yield f"ALARM since {_when(alarm['raised'], view['time'])}: {problem}"
        yield f"  {alarm['remedy']}"


def _when(time: str | None, now: str) -> str:
    """With the weekday in the days around today, and with the date beyond them."""
    if time is None:
        return "-"
    moment = datetime.fromisoformat(time)
    is_near = abs((moment - datetime.fromisoformat(now)).days) < 3
    return f"{moment:%a %H:%M}" if is_near else f"{moment:%d %b %H:%M}"


def _table(rows: Sequence[tuple[str, ...]]) -> Iterator[str]:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, widths, strict=True)
        yield "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in cells).rstrip()
