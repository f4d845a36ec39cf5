"""The processor time of one plan for a full park, in which every car is waiting."""

import argparse
import random
import time
from statistics import median

from edge.model.plan import Car, LimitStep, PastStay, Snapshot
from edge.planning.policies import make_policy
from edge.site.model import LINES, PlannerSettings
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


def plan_time_s(policy: str, snapshot: Snapshot, *, pausing: bool) -> float:
    planner = make_policy(policy, PlannerSettings(pausing=pausing), realtime=True)
    began_s = time.process_time()
    planner.plan(snapshot)
    return time.process_time() - began_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2, help="for each shape of park")
    arguments = parser.parse_args()
    print("| cars | policy | median | slowest |\n|---|---|---|---|")
    for car_count in (180, 1800):
        parks = [full_park(s, car_count, n) for s in SHAPES for n in range(arguments.draws)]
        for policy in ("plan", "mdd"):
            times_s = [
                plan_time_s(policy, park, pausing=pausing)
                for park in parks
                for pausing in (False, True)
            ]
            print(f"| {car_count} | {policy} | {median(times_s):.3f} s | {max(times_s):.3f} s |")


if __name__ == "__main__":
    main()
