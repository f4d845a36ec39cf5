"""Updates every master and slave during a replayed log, and says what that costs the cars."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.firmware.signing import Signer
from benchmarks.firmware.simulation import SimulatedUpdates
from edge.planning.policies import POLICIES, make_policy
from edge.site.firmware import FirmwareSettings
from edge.site.reader import read_site
from hil.devices import master, slave
from hil.logs.charging_log import read_log
from hil.model.visit import Visit
from hil.referee.figures import Figures, figures
from hil.simulation.simulator import Simulation, simulate

_MASTER_BYTES, _SLAVE_BYTES = 128 * 1024, 48 * 1024


def _line(result: Figures) -> str:
    return (
        f"{result.delivered_kwh} kWh delivered, {result.missing_kwh} kWh missing, "
        f"{result.pauses} pauses, at most {result.peak_cars_on_a_line} of "
        f"{result.limit_cars_on_a_line} cars on a line, "
        f"out of balance for at most {result.longest_imbalance_s} s"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path, metavar="CSV")
    parser.add_argument("--config", type=Path, required=True, metavar="SITE")
    parser.add_argument("--policy", choices=POLICIES, default="plan")
    parser.add_argument("--after-h", type=float, default=10, help="from the first arrival")
    parser.add_argument("--window", help="adds a second roll-out, with this window")
    arguments, is_whole = parser.parse_args(), True
    with TemporaryDirectory() as folder:
        signer = Signer(Path(folder))
        site = replace(
            read_site(arguments.config), firmware=FirmwareSettings(keys=(signer.public,))
        )
        visits = [Visit.as_logged(stay) for stay in read_log(arguments.log, site)]
        images = [
            signer.sign("2.0.0", master.HARDWARE, body_bytes=_MASTER_BYTES),
            signer.sign("2.0.0", slave.HARDWARE, body_bytes=_SLAVE_BYTES),
        ]
        base = simulate(site, visits, make_policy(arguments.policy, site.planner)).figures
        print(f"No roll-out: {_line(base)}", flush=True)
        for window in dict.fromkeys((None, arguments.window)):
            park = Simulation(site, visits, make_policy(arguments.policy, site.planner))
            updates = SimulatedUpdates(park)
            park.run(visits[0].arrival_s + arguments.after_h * 3600)
            estimated_s = updates.order(*images, window=window)["estimated_s"]
            park.run()
            updated = [n for n, one in updates.updaters.items() if one.running_image in images]
            is_whole &= len(updated) == len(updates.updaters)
            slaves = sum("/" in name for name in updated)
            result = figures(site, visits, park.flows())
            rise = (result.missing_kwh - base.missing_kwh) / result.delivered_kwh
            print(
                f"Window {window or 'none'}: {_line(result)}\n"
                f"  {len(updated) - slaves} masters and {slaves} slaves updated in "
                f"{(updates.audit[-1].time_s - updates.audit[0].time_s) / 3600:.2f} h "
                f"(estimated {estimated_s / 3600:.2f} h without waiting); "
                f"missing energy rose by {rise:.2%} of that delivered",
                flush=True,
            )
    return 0 if is_whole else 1


if __name__ == "__main__":
    sys.exit(main())
