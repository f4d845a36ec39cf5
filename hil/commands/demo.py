"""`chargepark demo`: the rig and the real daemon, joined by a pseudo-terminal."""

import argparse
import json
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.console import Console

from edge.errors import InputError, WorkError
from edge.planning.policies import make_policy
from edge.signals import ENDING, SignalFlag
from edge.site.model import PlannerSettings, Site
from edge.site.reader import read_site
from edge.text import counted
from hil.commands.options import add_rig_options
from hil.commands.outputs import check_outputs, write_flows
from hil.demo.drivers import Drivers
from hil.demo.evening import demo_evening, demo_site
from hil.demo.page import PageAddress
from hil.demo.screen import Screen
from hil.logs.charging_log import read_log
from hil.model.visit import Visit
from hil.realtime.daemon_process import DaemonProcess
from hil.realtime.rig import Rig
from hil.referee.figures import Figures, figures
from hil.simulation.simulator import simulate

_FAIR_SPEED = 20
_ROWS = {
    "short_or_late": "Drivers short or late",
    "tardiness_h": "Hours late, in all",
    "missing_kwh": "Energy missing, kWh",
    "delivered_kwh": "Energy delivered, kWh",
    "pauses": "Pauses",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_rig_options(parser, required=False, speed=600)
    parser.add_argument("--state-dir", type=Path, metavar="DIR", help="keep the daemon's records")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    if arguments.sessions and not arguments.config:
        raise InputError("--sessions needs --config, the site that the log belongs to")
    site = read_site(arguments.config) if arguments.config else demo_site()
    stays = read_log(arguments.sessions, site) if arguments.sessions else demo_evening(site)
    visits = [Visit.as_logged(stay) for stay in stays]
    check_outputs(arguments, arguments.config, arguments.sessions)
    rig = _play(site, visits, arguments)
    flows = rig.flows()
    write_flows(arguments, flows, site.zone)
    if not rig.park.is_done:
        raise WorkError("the demo was stopped before the last car was charged")
    ours = figures(site, visits, flows)
    first_come = simulate(site, visits, make_policy("fcfs", PlannerSettings())).figures
    if arguments.json:
        print(json.dumps(asdict(ours) | {"fcfs": asdict(first_come)}))
    else:
        print(_summary(site, ours, first_come))
        if (site.wallboxes or site.chargers) and arguments.speed > _FAIR_SPEED:
            print(
                f"\n{'Wallboxes' if site.wallboxes else 'Chargers'} take real seconds to answer, "
                "and each cost the daemon "
                f"{arguments.speed:g} s of the evening.\n"
                f"For a fair comparison, use --speed {_FAIR_SPEED} or `chargepark simulate`."
            )
    return 0


def _play(site: Site, visits: Sequence[Visit], arguments: argparse.Namespace) -> Rig:
    ending = SignalFlag(*ENDING)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="chargepark-")))
        rig = stack.enter_context(closing(Rig(site, visits, folder, arguments.speed)))
        rig.announce()
        state_dir = arguments.state_dir or folder / "state"
        daemon = DaemonProcess(rig.site_file, state_dir, folder / "daemon.log")
        stack.callback(daemon.close)
        page = stack.enter_context(closing(PageAddress(state_dir)))
        stack.enter_context(closing(Drivers(rig.park, state_dir)))
        console = Console(file=sys.stderr if arguments.json else sys.stdout)
        caption = f"the real daemon, emulated cars, {arguments.speed:g} times as fast"
        screen = stack.enter_context(closing(Screen(rig.park, console, caption)))

        def should_stop() -> bool:
            screen.refresh(page.url)
            if daemon.has_ended:
                raise WorkError(f"the daemon ended early:\n{daemon.log().strip()}")
            return ending.raised

        rig.serve_all_cars(should_stop)
    return rig


def _summary(site: Site, ours: Figures, first_come: Figures) -> str:
    limit, peak = f"{site.line_limit_a:g} A", {"peak_line_a": "Most amperes on a line"}
    if site.has_equal_points:
        limit, peak = (
            counted(site.cars_per_line, "car"),
            {"peak_cars_on_a_line": "Most cars on a line"},
        )
    heading = f"{counted(ours.stays, 'stay')}, {limit} a line"
    rows = [(heading, "chargepark", "first come, first served")]
    for key, label in (_ROWS | peak).items():
        rows.append((label, getattr(ours, key), getattr(first_come, key)))
    return "".join(f"\n{label:<28}{left:>10}{right:>27}" for label, left, right in rows)
