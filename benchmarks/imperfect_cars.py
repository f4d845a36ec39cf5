"""How much of the planner's lead over first come survives when drivers are wrong."""

import argparse
from pathlib import Path

from edge.site.reader import read_site
from hil.logs.charging_log import read_log
from hil.study.imperfect import Errors
from hil.study.replay import Variant
from hil.study.runner import Runner

_DRIVERS = {
    "exact": Errors(),
    "off by up to 25 %": Errors(due=0.25, energy=0.25),
    "off by up to 50 %": Errors(due=0.5, energy=0.5),
    "25 % say nothing": Errors(silent=0.25),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", type=Path, nargs="+", help="each has its site file beside it")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print("| park | drivers | planner, kWh | first come, kWh | lead that survives |")
    print("|---|---|---|---|---|")
    for log in arguments.logs:
        site = read_site(log.with_suffix(".toml"))
        stays = read_log(log, site)
        leads_kwh = []
        for drivers, errors in _DRIVERS.items():
            run = Runner([errors.visit(stay, arguments.seed) for stay in stays], arguments.seed)
            plan, fcfs = (
                r.overdue_kwh for r in run([Variant(site, "plan"), Variant(site, "fcfs")])
            )
            leads_kwh.append(fcfs - plan)
            survives = f"{100 * leads_kwh[-1] / leads_kwh[0]:.0f} %" if leads_kwh[0] > 0 else "none"
            print(f"| {site.name} | {drivers} | {plan:.0f} | {fcfs:.0f} | {survives} |", flush=True)


if __name__ == "__main__":
    main()
