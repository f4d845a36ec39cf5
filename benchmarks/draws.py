"""Makes further draws of the five parks, so that the planner is not judged on five files alone.

A week gives each space one recorded week of one private user, moved onto one calendar week. An
evening is made up: every resident comes home once, and stays until charged.
"""

import argparse
import csv
import random
import tempfile
from collections import defaultdict
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import NamedTuple

from edge.site.model import Site
from hil.logs.charging_log import read_log
from hil.model.visit import Visit

MONDAY = datetime.fromisoformat("2026-01-12")
SPACES = [f"P{number:03}" for number in range(1, 181)]
WEEK_POINT_KW = 3.68
EVENING_POINT_KW = 2.3
HOUR = timedelta(hours=1)


class _Session(NamedTuple):
    arrival: datetime
    due: datetime
    energy_kwh: float


@cache
def recorded_weeks(source: Path) -> list[list[_Session]]:
    """Every week in which a private user charged at least twice, moved to one Monday."""
    weeks: dict[tuple[str, datetime], list[_Session]] = defaultdict(list)
    with source.open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file, delimiter=";"):
            if row["User_type"] != "Private" or row["End_plugout"] == "NA":
                continue
            arrival, departure = _day_first(row["Start_plugin"]), _day_first(row["End_plugout"])
            stay_h = (departure - arrival) / HOUR
            energy_kwh = float(row["El_kWh"].replace(",", "."))
            energy_kwh = min(energy_kwh, (stay_h - 0.25) * WEEK_POINT_KW)
            if energy_kwh < 1 or stay_h > 72:
                continue
            monday = arrival.replace(hour=0, minute=0) - timedelta(days=arrival.weekday())
            shift = MONDAY - monday
            week = weeks[row["User_ID"], monday]
            if not week or week[-1].due < arrival + shift:
                week.append(_Session(arrival + shift, departure + shift, energy_kwh))
    return [week for week in weeks.values() if len(week) >= 2]


def draw_week(weeks: list[list[_Session]], seed: int) -> dict[str, list[_Session]]:
    return dict(zip(SPACES, random.Random(seed).sample(weeks, len(SPACES)), strict=True))


def draw_evening(seed: int) -> dict[str, list[_Session]]:
    chance = random.Random(seed)

    def visit() -> _Session:
        arrival_h = min(23.5, max(14, chance.gauss(18.5, 1.6)))
        energy_kwh = chance.uniform(3, 20)
        stay_h = max(chance.gauss(10.3, 4), energy_kwh / EVENING_POINT_KW + 0.5)
        arrival = MONDAY + arrival_h * HOUR
        return _Session(arrival, arrival + stay_h * HOUR, energy_kwh)

    return {space: [visit()] for space in SPACES}


def write_draw(park: str, source: Path, seed: int, log: Path) -> None:
    leaves = park.startswith("week")
    visits = draw_week(recorded_weeks(source), seed) if leaves else draw_evening(seed)
    rows = sorted((visit, space) for space, own in visits.items() for visit in own)
    with log.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["space", "arrival", "due", "departure", "energy_kwh"])
        for visit, space in rows:
            arrival, due = (moment.isoformat(timespec="minutes") for moment in visit[:2])
            writer.writerow([space, arrival, due, due if leaves else "", f"{visit.energy_kwh:.2f}"])


def drawn_visits(park: str, site: Site, source: Path, seed: int) -> list[Visit]:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "draw.csv")
        write_draw(park, source, seed, log)
        return [Visit.as_logged(stay) for stay in read_log(log, site)]


def _day_first(text: str) -> datetime:
    day, month, rest = text.split(".")
    year, time = rest.split()
    return datetime.fromisoformat(f"{year}-{month}-{day}T{time:0>5}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=("week", "rush"))
    parser.add_argument("source", type=Path, help="norway_charging_reports.csv")
    parser.add_argument("log", type=Path, help="the charging log to write")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    write_draw(arguments.kind, arguments.source, arguments.seed, arguments.log)


if __name__ == "__main__":
    main()
