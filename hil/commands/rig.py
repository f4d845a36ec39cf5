"""`chargepark hil`: the rig alone, for a daemon that is started apart."""

import argparse
import shlex
import sys
from contextlib import closing
from pathlib import Path

from edge.outputs import check_output
from edge.signals import ENDING, SignalFlag
from edge.site.reader import read_site
from hil.commands.options import add_rig_options
from hil.commands.outputs import check_outputs, write_flows
from hil.faults.reader import read_faults
from hil.logs.building_load import describe_gap, read_building
from hil.logs.charging_log import read_log
from hil.model.visit import Visit
from hil.realtime.rig import Rig
from hil.realtime.serial_endpoint import adapters_of


def configure(parser: argparse.ArgumentParser) -> None:
    add_rig_options(parser, required=True, speed=1)
    parser.add_argument("--dir", type=Path, required=True, help="gets the ports and site.toml")
    parser.add_argument(
        "--building", type=Path, metavar="CSV", help="what the rest of the building draws"
    )
    parser.add_argument("--faults", type=Path, metavar="TOML", help="things that go wrong")
    parser.add_argument(
        "--serial",
        action="append",
        default=[],
        metavar="[BUS=]DEVICE",
        help="play a bus on this serial adapter, to a daemon on another computer; may repeat",
    )


def run(arguments: argparse.Namespace) -> int:
    site = read_site(arguments.config)
    stays = read_log(arguments.sessions, site)
    visits = [Visit.as_logged(stay) for stay in stays]
    faults = read_faults(arguments.faults, site) if arguments.faults else []
    demands = read_building(arguments.building, site) if arguments.building else []
    if gap := describe_gap(demands, stays, site.zone):
        print(f"Warning: {gap}", file=sys.stderr)
    if arguments.dir.is_dir():
        check_output(arguments.dir / "site.toml", arguments.config)
    adapters = adapters_of(arguments.serial, site)
    ending = SignalFlag(*ENDING)
    with closing(Rig(site, visits, arguments.dir, arguments.speed, adapters)) as rig:
        check_outputs(
            arguments, arguments.faults, arguments.config, arguments.sessions, arguments.building
        )
        rig.inject(faults)
        rig.park.building.follow(demands)
        rig.announce()
        command = f"chargepark run --config {shlex.quote(str(rig.site_file))}"
        how = "Copy that file to the daemon's computer first." if adapters else ""
        print(f"The rig is ready. Drive it with: {command}\n{how}".strip(), file=sys.stderr)
        rig.serve_all_cars(lambda: ending.raised)
    write_flows(arguments, rig.flows(), site.zone)
    return 0
