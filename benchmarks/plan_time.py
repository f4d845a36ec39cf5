"""The processor time of one plan for a full park, in which every car is waiting."""

import argparse
import random
import time
from itertools import product
from statistics import median

from edge.model.plan import (
    HISTORY_STAYS,
    Car,
    FinishedStay,
    LimitStep,
    PastStay,
    PriceStep,
    Snapshot,
)
from edge.planning.policies import make_policy
from edge.site.circuits import Circuit
from edge.site.model import LINES, PlannerSettings
from edge.site.ocpp import Charger
from hil.model.small_site import small_site

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
# The spaces' shares of the lines, then the line limit and the gap for 180 cars.
SHAPES = {
    "even": ((1, 1, 1), 20, 4),
    "tight": ((1, 1, 1), 6, 2),
    "uneven": ((6, 3, 1), 30, 18),
}


def full_park(shape: str, car_count: int, seed: int) -> Snapshot:
    """With four weeks of history, in which every space was used once a day."""
    chance = random.Random(seed)
    shares, limit, gap = SHAPES[shape]

    def stay(arrival_s: float) -> PastStay:
        needs_s = chance.uniform(1.3, 8.7) * HOUR_S
        stay_s = max(chance.gauss(10, 4) * HOUR_S, needs_s + HOUR_S / 2)
        return PastStay(chance.choices(LINES, shares)[0], arrival_s, arrival_s + stay_s, needs_s)

    site = small_site(cars=limit * car_count // 180, gap=gap, spaces=1)
    points = {point.lines[0]: point for point in site.points.values()}
    arrivals_s = sorted(chance.uniform(-28 * DAY_S, 0) for _ in range(28 * car_count))
    cars = tuple(
        Car(number, points[one.line], 0, one.due_s, one.requested_s, one.requested_s, 0, 0, 0)
        for number, one in enumerate(stay(0) for _ in range(car_count))
    )
    room = (LimitStep(0, site.line_limit_a),)
    return Snapshot(0, cars, site, (room,) * 3, 3, tuple(map(stay, arrivals_s)))


def full_garage(car_count: int, seed: int) -> Snapshot:
    """Three-phase chargers on sub-boards of twenty, with prices and a full history.

    Half of the drivers announce nothing, and the feeder has room for a fifth of the cars.
    """
    chance = random.Random(seed)
    circuits = tuple(Circuit(name=f"C{n}", limit_a=63) for n in range(car_count // 20))
    chargers = tuple(
        Charger(
            id=f"CP{n}",
            spaces=(f"P{n}",),
            lines=(*LINES[n % 3 :], *LINES[: n % 3]),
            max_current_a=32,
            circuit=f"C{n // 20}",
        )
        for n in range(car_count)
    )
    site = small_site(
        lines=(),
        chargers=chargers,
        circuits=circuits,
        line_limit_a=1.6 * car_count,
        max_imbalance_a=20,
        count_lines="seen",
    )
    cars, history = [], {}
    for number, point in enumerate(site.points.values()):
        phases, limit_a = chance.choice(((1, 16), (1, 32), (3, 16)))
        history[point.space] = tuple(
            FinishedStay(
                at_s := -day * DAY_S + chance.gauss(0, 2 * HOUR_S),
                at_s + chance.uniform(2, 16) * HOUR_S,
                chance.uniform(3, 25),
                has_filled=True,
                due_s=None,
                asked_kwh=None,
                phases=phases,
                own_limit_a=limit_a,
            )
            for day in range(HISTORY_STAYS, 0, -1)
        )
        needs_s = chance.uniform(3, 25) / point.max_kw * HOUR_S
        due_s = chance.uniform(2, 30) * HOUR_S
        cars.append(Car(number, point, 0, due_s, needs_s, needs_s, 0, 0, 0, False, number % 2 == 0))
    prices = [PriceStep(900 * n, chance.uniform(0.05, 0.3)) for n in range(120)]
    return Snapshot(
        0,
        tuple(cars),
        site,
        ((LimitStep(0, site.line_limit_a),),) * 3,
        3,
        prices=(*prices, PriceStep(900 * len(prices), None)),
        history=history,
    )


def plan_time_s(policy: str, snapshot: Snapshot, *, pausing: bool) -> float:
    planner = make_policy(policy, PlannerSettings(pausing=pausing), realtime=True)
    began_s = time.process_time()
    planner.plan(snapshot)
    return time.process_time() - began_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2, help="for each shape of park")
    arguments = parser.parse_args()
    print("| cars | points | policy | median | slowest |\n|---|---|---|---|---|")
    for car_count in (180, 1800):
        seeds = range(arguments.draws)
        kinds = {
            "on or off": [full_park(shape, car_count, n) for shape in SHAPES for n in seeds],
            "adjustable": [full_garage(car_count, n) for n in seeds],
        }
        for (kind, parks), policy in product(kinds.items(), ("plan", "mdd")):
            times_s = [
                plan_time_s(policy, park, pausing=pausing)
                for park in parks
                for pausing in (False, True)
            ]
            figures = f"{median(times_s):.3f} s | {max(times_s):.3f} s"
            print(f"| {car_count} | {kind} | {policy} | {figures} |")


if __name__ == "__main__":
    main()
