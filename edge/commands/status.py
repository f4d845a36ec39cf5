"""`chargepark status`: the park as the running daemon sees it."""

import argparse
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from rich.cells import cell_len

from edge.api.client import Client
from edge.model.alarms import spaces_in_words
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
        blocks = (_cars(view), _park(view), _upkeep(view), _new_chargers(view), alarm_lines(view))
        print("\n\n".join(filter(None, ("\n".join(block) for block in blocks))))
    return 0


def _cars(view: _Json) -> Iterator[str]:
    spaces = [space for space in view["spaces"] if space["stay"] or space["state"] == "stopped"]
    if not spaces:
        return
    headings = ["Space", "Line", *["Circuit"] * bool(view["circuits"]), "State"]
    if not view["has_equal_points"]:
        headings += ["Offer", "Drawn"]
    headings += ["kWh", "Start", "Finish", "Due", ""]
    cars = (_car(space, view["time"]) for space in spaces)
    yield from _table([headings, *([car.get(key, "") for key in headings] for car in cars)])


def _car(space: _Json, now: str) -> dict[str, str]:
    """The cells by heading. The notes have none."""
    stay, currents_a = space["stay"], space["currents_a"]
    cells = {
        "Space": space["space"],
        "Line": ",".join(map(str, space["lines"])),
        "Circuit": space["circuit"] or "-",
        "State": space["state"],
        "Offer": f"{space['offer_a']:g} A" if space["offer_a"] else "-",
        "Drawn": _amperes(currents_a) if currents_a and any(currents_a) else "-",
    }
    if not stay:
        return cells
    start, finish, due = space["promised_start"], space["promised_finish"], stay["due"]
    notes = (
        space["waiting_for"],
        space["stopped_for"] == "overdraw" and "overdraw",
        stay["priority"] and "priority",
        space.get("charge_now") and "charge now",
        space.get("in_time") is False and "late",
    )
    return cells | {
        "kWh": f"{stay['delivered_kwh']:4.1f} of {stay['energy_kwh']:.1f}",
        "Start": _when(start, now),
        "Finish": _when(finish, now),
        "Due": _when(due, now),
        "": ", ".join(note.replace("_", " ") for note in notes if note),
    }


def _park(view: _Json) -> Iterator[str]:
    yield f"{view['site']}, {datetime.fromisoformat(view['time']):%a %d %b %Y %H:%M:%S}"
    for line in view["lines"]:
        yield (
            f"Line {line['line']}  {line['current_a']:3.0f} of {round(line['limit_a'], 1):g} A  "
            f"{line['charging']:2} charging, {line['waiting']} waiting"
        )
    for circuit in view["circuits"]:
        yield (
            f"Circuit {circuit['circuit']}: {_amperes(circuit['currents_a'])}, of at most "
            f"{circuit['limit_a']:g} A; {circuit['charging']} charging, "
            f"{circuit['waiting']} waiting"
        )
    yield f"Power: {view['power_kw']:.1f} kW"
    if meter := view["meter"]:
        yield f"Meter {meter['device']}: {_supply(meter)}"
    most_a = view["max_imbalance_a"]
    allowed = "with no limit" if most_a is None else f"of at most {most_a:g} A"
    yield f"Imbalance: {view['imbalance_a']:.0f} A, {allowed}"
    if lowered := view["lowered_limit"]:
        yield f"Lowered to {lowered['limit_a']:g} A until {_when(lowered['until'], view['time'])}"
    if prices := view.get("prices"):
        yield f"Price: {_price(prices, view['time'])}"
    states = Counter(space["state"] for space in view["spaces"])
    yield "Spaces: " + ", ".join(f"{count} {state}" for state, count in states.most_common())
    online = sum(device["online"] for device in view["devices"])
    yield f"Devices: {online} of {len(view['devices'])} answering"
    for bus in view["buses"]:
        cycle = f"a cycle takes {bus['cycle_s']:.2f} s" if bus["cycle_s"] else "no cycle yet"
        health = bus["trouble"] or f"{cycle}; {bus['failures']} of {bus['polls']} polls failed"
        yield f"Bus {bus['bus']}: {health}"
    if (planner := view.get("planner", {})).get("algorithm"):
        yield (
            f"Search: {planner['algorithm']!r} has bred {planner['children']:,} children, "
            f"and saved {planner['saved_h']:.1f} h of lateness in its plans"
        )
    if ocpp := view.get("ocpp"):
        yield f"Chargers dial: {ocpp['address']}/ID" if ocpp["address"] else "Chargers: no port"
    if page := view.get("web", {}).get("address"):
        yield f"Page: {page}"


def _upkeep(view: _Json) -> Iterator[str]:
    if backups := view.get("backups"):
        nights = backups["nights"]
        kept = f"{len(nights)}, the newest of {nights[-1]}," if nights else "none yet"
        yield f"Backups: {kept} in {backups['folder']}"
    for name, channel in view.get("notices", {}).items():
        sent = f"last sent {_when(channel['sent'], view['time'])}" if channel["sent"] else "ready"
        yield f"Alarms by {name}: {_harmless(channel['trouble'] or sent)}"
    if test := view.get("point_test"):
        state = "until" if test["running"] else "ended"
        until = _when(test["until"], view["time"])
        yield f"Test of {test['space']}, {state} {until}: {test['outcome']}"


def _new_chargers(view: _Json) -> Iterator[str]:
    for charger in view.get("ocpp", {}).get("unknown", ()):
        yield f"# Not in the site file: {charger['make'] or 'a charger of an unknown make'}"
        yield charger["table"]


def _price(prices: _Json, now: str) -> str:
    if prices["price"] is None:
        return "not known now"
    amount = " ".join(filter(None, (f"{round(prices['price'], 4):g}", prices["currency"])))
    source = {"sent": "as sent", "file": "from the file", "tariff": "by the tariff"}
    until = prices["known_until"]
    known = f"until {_when(until, now)}" if until else "for two weeks or more"
    return f"{amount} a kWh, {source[prices['source']]}; prices are known {known}"


def _supply(meter: _Json) -> str:
    if not meter["believed"]:
        return f"not believed ({meter['trouble'] or 'no reading yet'})"
    currents = _amperes([line["supply_a"] for line in meter["lines"]])
    return f"the supply carries {currents}, of at most {meter['supply_limit_a']:g} A"


def _amperes(currents_a: Sequence[float]) -> str:
    """On lines 1 to 3."""
    return ", ".join(f"{current_a:.0f}" for current_a in currents_a) + " A"


def alarm_lines(view: _Json) -> Iterator[str]:
    if not view["alarms"]:
        yield "No alarms."
    for alarm in view["alarms"]:
        yield f"ALARM since {_when(alarm['raised'], view['time'])}: {_harmless(alarm['problem'])}"
        yield f"  {alarm['remedy']}"
        if spaces := alarm.get("spaces"):
            yield "  " + spaces_in_words(spaces)
        if severity := alarm.get("severity"):
            seen = (
                alarm["acknowledged"]
                and f"acknowledged {_when(alarm['acknowledged'], view['time'])}"
            )
            name = _harmless(f"{alarm['kind']} {alarm['subject']}".strip())
            yield f"  {severity.capitalize()}, {seen or 'not acknowledged'}: {name}"


def _harmless(text: str) -> str:
    """An alarm may quote what a device or a broker said."""
    return "".join(sign if sign.isprintable() else "?" for sign in text)


def _when(time: str | None, now: str) -> str:
    """With the weekday in the days around today, and with the date beyond them."""
    if time is None:
        return "-"
    moment = datetime.fromisoformat(time)
    is_near = abs((moment - datetime.fromisoformat(now)).days) < 3
    return f"{moment:%a %H:%M}" if is_near else f"{moment:%d %b %H:%M}"


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, widths, strict=True)
        yield "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in cells).rstrip()
